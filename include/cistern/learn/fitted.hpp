#pragma once

// Approximate policy iteration with any regressor (Jiang, Pham, Powell, Salas and Scott 2014,
// Figures 2 and 3).

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cistern/learn/paired_rollouts.hpp"
#include "cistern/learn/settling.hpp"
#include "cistern/regression/basis.hpp"
#include "cistern/regression/polynomial.hpp"

namespace cistern {

/// The value function that FittedIteration learns: a regression for each phase, on coordinates
/// scaled to run from -1 to 1.
template <class Fit>
struct FittedValue {
  std::vector<detail::Centred> inputs{};  ///< The coordinates that the fits take.
  /// The fit of each phase. Without one, the value is zero.
  std::vector<std::optional<Fit>> fits{};
  /// For a small Indexed model, the prediction at every post-decision state, so that each is
  /// computed only once. It is empty otherwise.
  Vector table{};

  /// The scaled coordinates of a post-decision state.
  template <class V>
  [[nodiscard]] Point scaled(const V& model, const typename V::Post& post) const {
    const Point raw = model.locate(post);
    Point point(detail::count(inputs));
    std::transform(inputs.begin(), inputs.end(), point.data(), [&](auto& in) { return in(raw); });
    return point;
  }

  /// The value of a post-decision state.
  template <class V>
  double operator()(const V& model, const typename V::Post& post) const {
    if constexpr (Indexed<typename V::Model>) {
      if (table.size() > 0) {
        return model.post_split(post).blend(table.data());
      }
    }
    const std::optional<Fit>& fit = fits[model.phase(post)];
    return fit ? (*fit)(scaled(model, post)) : 0;
  }
};

/// Where fitted policy iteration observes values.
enum class Sampling {
  uniform,  ///< At random post-decision states in every phase.
  /// Along the policy's paths from random states of the first phase, as in Figure 2 of Jiang et al.
  /// (2014).
  along_paths,
  /// In groups of eight states whose rollouts use common random numbers. In a Leveled model a group
  /// is one typical cell at eight levels.
  paired,
};

/// Settings of FittedIteration. "The paper" is Jiang et al. (2014).
struct FittedSettings {
  /// The number of states to observe in each phase. 0 means 200 for each term of a quadratic in the
  /// inputs, or fewer if there are many phases, but at least the paper's eighth of the states. That
  /// number is held between 100 and 2,000. Paired sampling observes each state up to eight times
  /// in a pass, if it is noisy.
  int samples = 0;
  /// The number of passes over the phases; the paper takes 10. Under paired sampling, and under
  /// uniform sampling with a horizon, later passes observe the same states again, and average.
  int iterations = 10;
  /// The most steps simulated for one observation, after which the latest fit stands for the rest.
  /// The paper runs to the horizon. 0 means 1 / (1 - discount), as far as a limit on work allows.
  /// Unpaired rollouts are noisier, so they take only enough steps for the passes together to look
  /// that far ahead.
  int rollout_steps = 0;
  /// Whether to improve the policy phase by phase, from the last. If not, a whole pass evaluates
  /// the policy of the pass before, as in the paper's Figure 3, which calls for long rollouts.
  bool backward = true;
  Sampling sampling = Sampling::paired;    ///< Where to observe.
  std::vector<std::string> coordinates{};  ///< The regressor's inputs. Empty means all.
  std::uint64_t seed = 1;                  ///< With `replication`, selects the random stream.
  int replication = 0;                     ///< Numbers independent runs of one seed.
  Executor executor{};                     ///< Threads for rollouts and predictions.
  /// Whether to fit with the regressor's `approximate()` version if it has one, as Loess and
  /// GaussianProcess do. Above 200 samples that is several times quicker.
  bool approximate_fits = true;
};

namespace detail {

template <class V, class R>
class FittedLearner {
 public:
  using Fit = decltype(some<R>().fit(Matrix{}, Vector{}));
  using FittedPolicy = GreedyPolicy<V, FittedValue<Fit>>;
  using Posts = std::vector<std::vector<typename V::Post>>;  // By phase.

  FittedLearner(const V& model, const R& regressor, const FittedSettings& settings)
      : model_(model),
        regressor_(regressor),
        approximate_(approximate_version(regressor)),
        settings_(settings),
        policy_(model, {}) {
    FittedValue<Fit>& value = policy_.value();
    value.inputs = centred(model.coordinates(), settings.coordinates);
    std::erase_if(value.inputs, [](const Centred& input) { return input.name == "phase"; });
    value.fits.resize(model.phases());
    targets_.resize(model.phases());
    shortfalls_.resize(model.phases());
    constexpr int samples_per_term = 200;
    constexpr int samples_per_pass = 50'000;
    constexpr int states_per_sample = 8;  // As in Jiang et al. (2014).
    constexpr int fewest_if_continuous = 1000;
    constexpr int fewest_samples = 100;
    constexpr int most_samples = 2000;
    samples_ = std::min(samples_per_term * terms(), samples_per_pass / model.phases());
    if constexpr (Indexed<typename V::Model>) {
      samples_ = std::max(samples_, model.posts() / model.phases() / states_per_sample);
      list_posts();
    } else {
      samples_ = std::max(samples_, fewest_if_continuous);
    }
    usual_samples_ = std::clamp(samples_, fewest_samples, most_samples);
    samples_ = settings.samples > 0 ? settings.samples : usual_samples_;
  }

  [[nodiscard]] FittedPolicy& policy() { return policy_; }

  /// The number of decisions that one pass may simulate, which depends on the cost of a prediction.
  [[nodiscard]] double most_decisions() const {
    constexpr double with_table = 4e6;
    constexpr double with_polynomial = 1e6;
    constexpr double with_other_fit = 2e4;
    return !numbers_.empty()               ? with_table
           : std::same_as<Fit, Polynomial> ? with_polynomial
                                           : with_other_fit;
  }

  [[nodiscard]] std::vector<Posts> paired_groups(const Random& stream) const {
    std::vector<Posts> groups(model_.phases());
    const Posts anywhere = uniform_posts(stream.child(stream_id::uniform_states));
    if constexpr (Leveled<typename V::Model>) {
      Random random = stream.child(stream_id::group_levels);
      const Posts typical = typical_posts(model_, (samples_ + group_size - 1) / group_size,
                                          stream.child(stream_id::group_cells));
      for (int phase = 0; phase < model_.phases(); ++phase) {
        for (int n = 0, kept = 0; kept < samples_ && n < count(anywhere[phase]); ++n) {
          // A few cells are drawn uniformly, so that the fit stays sane outside the typical ones.
          const bool usual = (n + 1) % uniform_cell_period != 0 && !typical[phase].empty();
          const auto& post = usual ? typical[phase][n % typical[phase].size()] : anywhere[phase][n];
          kept +=
              count(groups[phase].emplace_back(across_levels(model_, post, group_size, random)));
        }
      }
    } else {
      for (int phase = 0; phase < model_.phases(); ++phase) {
        for (int n = 0; n < count(anywhere[phase]); ++n) {
          groups[phase].resize(n / group_size + 1);
          groups[phase].back().push_back(anywhere[phase][n]);
        }
      }
    }
    return groups;
  }

  [[nodiscard]] Posts uniform_posts(Random random) const {
    Posts posts(model_.phases());
    const long wanted = long{samples_} * model_.phases();
    for (long drawn = 0, kept = 0; kept < wanted && drawn < 2 * wanted; ++drawn) {
      const auto post = model_.random_post(random);
      if (auto& list = posts[phase_of(post)]; count(list) < samples_) {
        list.push_back(post);
        ++kept;
      }
    }
    return posts;
  }

  /// The states that `guide` visits, from the model's start or from anywhere in the first phase.
  template <class Guide>
  [[nodiscard]] Posts visited_posts(const Guide& guide, bool from_start, Random random) const {
    Posts posts(model_.phases());
    const Posts anywhere =
        from_start ? Posts{} : uniform_posts(random.child(stream_id::uniform_states));
    constexpr int path_steps = 100;
    const int cycles = V::has_horizon ? 1 : std::max(1, path_steps / model_.phases());
    const auto keep = [&](int, const auto&, const auto&, double, const auto& post) {
      posts[phase_of(post)].push_back(post);
    };
    for (int path = 0; path * cycles < (from_start ? samples_ : count(anywhere[0])); ++path) {
      const int steps = cycles * model_.phases();
      if (from_start) {
        follow(model_, guide, model_.start(random), steps, random.child(path + 1), keep);
      } else if (const auto& first = posts[0].emplace_back(anywhere[0][path]); steps > 1) {
        follow(model_, guide, model_.next(first, random), steps - 1, random.child(path + 1), keep);
      }
    }
    return posts;
  }

  /// Fits the phases from last to first. `earlier` passes have observed these same states.
  void improve(const Posts& posts, const Random& stream, int earlier) {
    const int steps = unpaired_steps();
    for_each_phase([&](int phase, const FittedPolicy& policy) {
      const auto& list = posts[phase];
      Vector& targets = targets_[phase];
      if (earlier == 0) {
        targets.setZero(count(list));
      }
      in_batches(settings_.executor, count(list), 128, [&](int n) {
        const double seen = observe_value(policy, list[n], steps, stream.child(phase).child(n));
        targets[n] += (seen - targets[n]) / (earlier + 1);
      });
      refit(phase, list);
    });
  }

  /// Fits the phases from paired rollouts of `groups`, which every pass observes again. Later
  /// passes get more weight in the averaged targets.
  void improve(const std::vector<Posts>& groups, const Random& stream, int earlier) {
    if constexpr (!V::has_horizon) {
      shortfalls_.assign(model_.phases(), measure_shortfall(stream.child(model_.phases())));
    }
    const double step = 2.0 / (earlier + 2);
    Tally pass;
    for_each_phase([&](int phase, const FittedPolicy& policy) {
      std::vector<typename V::Post> list;
      std::vector<int> first;
      for (const auto& group : groups[phase]) {
        first.push_back(count(list));
        list.insert(list.end(), group.begin(), group.end());
      }
      Vector seen(count(list));
      std::vector<Tally> tallies(first.size());
      in_batches(settings_.executor, count(first), 8, [&](int g) {
        seen.segment(first[g], count(groups[phase][g])) =
            observe_group(policy, groups[phase][g], stream.child(phase).child(g), tallies[g]);
      });
      if constexpr (DerivedFromFactored<typename V::Model> && !V::has_horizon) {
        pool_by_cell(groups[phase], seen);
      }
      Vector& targets = targets_[phase];
      targets = earlier == 0 ? seen : Vector(targets + step * (seen - targets));
      refit(phase, list);
      if (settings_.backward) {
        shortfalls_[phase] *= 1 - step;
      }
      std::for_each(tallies.begin(), tallies.end(), [&](const Tally& tally) { pass += tally; });
    });
    choose_repeats(pass);
  }

 private:
  static constexpr int group_size = 8;

  /// The sums of squares within groups, and the work done.
  struct Tally {
    double noise = 0;
    double signal = 0;
    double decisions = 0;

    void operator+=(const Tally& other) {
      *this = {noise + other.noise, signal + other.signal, decisions + other.decisions};
    }
  };

  [[nodiscard]] int terms() const {
    return static_cast<int>(monomial_count(count(policy_.value().inputs), 2));
  }

  template <class Observe>
  void for_each_phase(const Observe& observe) {
    const auto frozen = settings_.backward ? std::nullopt : std::optional(policy_);
    for (int phase = model_.phases() - (V::has_horizon ? 2 : 1); phase >= 0; --phase) {
      observe(phase, frozen ? *frozen : policy_);
    }
  }

  Fit fit_to(const Matrix& inputs, const Vector& targets) {
    if constexpr (!std::is_null_pointer_v<decltype(approximate_)>) {
      if (settings_.approximate_fits) {
        return approximate_.fit(inputs, targets);
      }
    }
    return regressor_.fit(inputs, targets);
  }

  void refit(int phase, const std::vector<typename V::Post>& list) {
    if (list.empty()) {
      return;
    }
    FittedValue<Fit>& value = policy_.value();
    Matrix inputs(count(list), count(value.inputs));
    for (int n = 0; n < count(list); ++n) {
      inputs.row(n) = value.scaled(model_, list[n]).transpose();
    }
    const Fit& fit = value.fits[phase].emplace(fit_to(inputs, targets_[phase]));
    if constexpr (Indexed<typename V::Model>) {
      in_batches(settings_.executor, numbers_.empty() ? 0 : count(numbers_[phase]), 128,
                 [&](int n) {
                   const int number = numbers_[phase][n];
                   value.table[number] = fit(value.scaled(model_, model_.post_at(number)));
                 });
    }
  }

  [[nodiscard]] int phase_of(const typename V::Post& post) const {
    return checked_phase(model_, post);
  }

  void list_posts() {
    constexpr int most_per_phase = 50'000;  // Each refit predicts at all of them.
    constexpr int most_in_all = 20'000'000;
    if (model_.posts() / model_.phases() > most_per_phase || model_.posts() > most_in_all) {
      return;
    }
    numbers_.resize(model_.phases());
    for (int i = 0; i < model_.posts(); ++i) {
      numbers_[phase_of(model_.post_at(i))].push_back(i);
    }
    policy_.value().table = Vector::Zero(model_.posts());
  }

  /// More samples than usual buy more work, and do not shorten the rollouts.
  [[nodiscard]] int affordable_steps() const {
    constexpr double fewest_steps_per_pass = 20;
    const double steps = most_decisions() / std::min(samples_, usual_samples_) / model_.phases();
    return static_cast<int>(std::max(steps, std::ceil(fewest_steps_per_pass / model_.phases())));
  }

  [[nodiscard]] int paired_steps() const {
    return settings_.rollout_steps > 0 ? settings_.rollout_steps
                                       : std::min(effective_horizon(model_), affordable_steps());
  }

  /// A backward pass carries value through a whole cycle, however short its rollouts are.
  [[nodiscard]] int unpaired_steps() const {
    if (settings_.rollout_steps > 0 || V::has_horizon) {
      return std::max(settings_.rollout_steps, 1);
    }
    constexpr int passes_per_horizon = 5;
    constexpr int shortest = 20;
    constexpr int longest = 200;
    const int steps_ahead =
        std::clamp(effective_horizon(model_) / passes_per_horizon, shortest, longest);
    return std::min((steps_ahead - 1) / model_.phases() + 1, affordable_steps());
  }

  /// How far the fits lie below the policy's true values, where rollouts stop. Without a horizon a
  /// pass closes only the share of that gap which its rollouts discount away, so a few long
  /// rollouts measure it. What cannot be told from their noise is left out.
  [[nodiscard]] double measure_shortfall(Random random) const {
    constexpr int fewest_rollouts = 8;
    constexpr int most_rollouts = 200;
    const int budget = static_cast<int>(most_decisions() / 2);
    const int steps = std::min(effective_horizon(model_), budget / fewest_rollouts);
    const auto follow_from = [&](const typename V::Post& post, int length, const Random& path) {
      return paired_rollouts(model_, policy_, {post}, length, path, false)[0];
    };
    std::vector<typename V::Post> starts;
    for (int n = 0; n < std::clamp(budget / steps / 8, fewest_rollouts, most_rollouts); ++n) {
      starts.push_back(model_.random_post(random));
    }
    std::vector<double> gaps(starts.size());
    settings_.executor.for_each(count(starts), [&](int n) {
      const auto stop = follow_from(starts[n], paired_steps(), random.child(2 * n)).last;
      const auto after = follow_from(stop, steps, random.child(2 * n + 1));
      const double seen = after.earned + after.weight * policy_.value()(model_, after.last);
      gaps[n] = (seen - policy_.value()(model_, stop)) / (1 - after.weight);
    });
    const Estimate gap = estimate_mean(gaps);
    return std::abs(gap.mean) > gap.ci95 ? gap.mean - square(gap.ci95) / gap.mean : 0;
  }

  void choose_repeats(const Tally& pass) {
    if (pass.decisions > 0) {
      // About half of the passes count in the average of the targets.
      const double groups = 0.5 * settings_.iterations * samples_ / group_size;
      const double wanted = groups_for_noise(terms(), pass.noise, pass.signal) / groups;
      const double budget = most_decisions() * samples_ / usual_samples_;
      const double affordable = repeats_ * budget / pass.decisions;
      constexpr double most_repeats = 8;
      repeats_ =
          static_cast<int>(std::clamp(std::min(std::ceil(wanted), affordable), 1.0, most_repeats));
    }
  }

  /// Observes the values of a group's states. The noise that they share moves no decision, so the
  /// tally leaves it out.
  [[nodiscard]] Vector observe_group(const FittedPolicy& policy,
                                     const std::vector<typename V::Post>& group,
                                     const Random& stream, Tally& tally) const {
    Vector fitted(count(group));
    std::transform(group.begin(), group.end(), fitted.data(),
                   [&](const auto& post) { return policy.value()(model_, post); });
    // With a horizon, only a backward pass has fitted the phases in which a group might stop.
    const bool until_met = settings_.backward || !V::has_horizon;
    Vector mean = Vector::Zero(count(group));
    Vector seen(count(group));
    for (int repeat = 0; repeat < repeats_; ++repeat) {
      const auto rollouts =
          paired_rollouts(model_, policy, group, paired_steps(), stream.child(repeat), until_met);
      for (int i = 0; i < count(group); ++i) {
        const auto& [last, earned, weight, decisions] = rollouts[i];
        seen[i] = earned;
        if (weight > 0) {
          seen[i] += weight * (policy.value()(model_, last) + shortfalls_[phase_of(last)]);
        }
        tally.decisions += decisions;
      }
      const Vector residual = seen - fitted;
      tally.noise += (residual.array() - residual.mean()).square().sum();
      tally.signal += (fitted.array() - fitted.mean()).square().sum();
      mean += seen / repeats_;
    }
    return mean;
  }

  /// Groups of one cell differ in their mean residual only by noise, which a flexible regressor
  /// would take for a reason to smooth. So each is given the mean of them all.
  void pool_by_cell(const Posts& groups, Vector& seen) const {
    std::map<int, std::vector<std::pair<int, int>>> cells;  // The first row and size of each group.
    Vector residual = seen;
    int row = 0;
    for (const auto& group : groups) {
      cells[model_.model().cell(group[0])].emplace_back(row, count(group));
      for (const auto& post : group) {
        residual[row++] -= policy_.value()(model_, post);
      }
    }
    for (const auto& [cell, spans] : cells) {
      double pooled = 0;
      for (const auto& [first, size] : spans) {
        pooled += residual.segment(first, size).mean() / count(spans);
      }
      for (const auto& [first, size] : spans) {
        seen.segment(first, size).array() += pooled - residual.segment(first, size).mean();
      }
    }
  }

  /// The rewards that follow `post`, and then the fitted value of where the rollout stops.
  [[nodiscard]] double observe_value(const FittedPolicy& policy, const typename V::Post& post,
                                     int steps, Random random) const {
    if (V::has_horizon) {
      steps = std::min(steps, model_.phases() - 1 - model_.phase(post));
    }
    double rest = 0;
    const auto at_end = [&](int t, const auto& state, const auto&, double, const auto& last) {
      if (t + 1 == steps && !model_.is_last(state)) {
        rest = std::pow(model_.discount(), steps) * policy.value()(model_, last);
      }
    };
    const double earned = follow(model_, policy, model_.next(post, random), steps, random, at_end);
    return earned + rest;
  }

  const V& model_;
  const R& regressor_;
  decltype(approximate_version(some<R>())) approximate_;
  const FittedSettings& settings_;
  FittedPolicy policy_;
  std::vector<std::vector<int>> numbers_;  // The post-decision states of each phase.
  std::vector<Vector> targets_;            // By phase.
  std::vector<double> shortfalls_;         // By phase: see `measure_shortfall`.
  int samples_ = 0;
  int usual_samples_ = 0;
  int repeats_ = 1;
};

}  // namespace detail

/// Approximate policy iteration with any Regressor: evaluates each policy by simulation and
/// regression.
///
/// Each pass samples post-decision states p, and rolls the greedy policy out from each for n steps:
///
///     target(p) = sum over t < n of discount^t reward[t]  +  discount^n V(post[n-1])
///     V         = the regression of the targets on the coordinates of p, for each phase
///
/// The targets estimate the values themselves, so a regressor may rely on what is known of those.
///
/// The algorithm is that of Jiang, Pham, Powell, Salas and Scott (2014, Figures 2 and 3). By
/// default the rollouts use common random numbers, and the phases are improved from the last to the
/// first: see FittedSettings.
///
/// `train` returns a Learned whose policy is a GreedyPolicy with a FittedValue.
/// @code
/// const FittedIteration method(LinearRegression{}, {.samples = 2000});
/// const auto learned = method.train(model);
/// @endcode
template <Regressor R>
class FittedIteration {
 public:
  /// Keeps the regressor, which makes every fit, and the settings.
  /// @throws ArgumentError if `samples` or `rollout_steps` is negative.
  explicit FittedIteration(R regressor, FittedSettings settings = {})
      : regressor_(std::move(regressor)), settings_(std::move(settings)) {
    detail::require_at_least("samples", settings_.samples, 0);
    detail::require_at_least("rollout_steps", settings_.rollout_steps, 0);
  }

  /// Learns a policy, starting from values of zero. Exceptions from the regressor pass through.
  /// @param model a Sampled model.
  /// @param observer is called as `observer(progress)` or `observer(progress, policy)`, and returns
  /// false to cancel.
  /// @return a Learned GreedyPolicy with a FittedValue. Its summary is not `ok()` if training
  /// ended far from settled, or below the myopic policy.
  /// @throws ArgumentError if `iterations` is below 1, `coordinates` names one that the model
  /// lacks, or a phase is out of range.
  /// @throws ModelError if a state has no feasible action, or a reward is not finite.
  template <class M, class Observer = decltype(detail::unobserved)>
  auto train(const M& model, const Observer& observer = detail::unobserved) const {
    std::vector<std::vector<std::vector<typename ViewOf<M>::Post>>> groups;
    return run(view(model), observer, [&](auto& learner, const Random& stream, int pass) {
      if (settings_.sampling == Sampling::paired) {
        if (pass == 0) {
          groups = learner.paired_groups(stream.child(0).child(detail::stream_id::pass_states));
        }
        learner.improve(groups, stream.child(pass).child(detail::stream_id::pass_rollouts), pass);
      } else {
        const bool uniform = settings_.sampling == Sampling::uniform;
        observe_unpaired<M>(learner, stream, pass, [&](const Random& random) {
          return uniform ? learner.uniform_posts(random)
                         : learner.visited_posts(learner.policy(), false, random);
        });
      }
    });
  }

  /// Learns as `train` does, but observes only the states that another policy visits.
  ///
  /// With the optimal policy as guide, this is the study in section X of Jiang et al. (2014). That
  /// is a diagnostic, and not a fair way to learn.
  /// @param model a Sampled model.
  /// @param guide the policy to follow from the model's start.
  /// @param observer is called as `observer(progress)` or `observer(progress, policy)`, and returns
  /// false to cancel.
  /// @return a Learned GreedyPolicy with a FittedValue.
  /// @throws ArgumentError as `train` does.
  /// @throws ModelError as `train` does.
  template <class M, class Guide, class Observer = decltype(detail::unobserved)>
  auto train_along(const M& model, const Guide& guide,
                   const Observer& observer = detail::unobserved) const {
    return run(view(model), observer, [&](auto& learner, const Random& stream, int pass) {
      observe_unpaired<M>(learner, stream, pass, [&](const Random& random) {
        return learner.visited_posts(guide, true, random);
      });
    });
  }

 private:
  template <class M, class Learner, class Draw>
  void observe_unpaired(Learner& learner, const Random& stream, int pass, const Draw& draw) const {
    const bool averages =
        ViewOf<M>::has_horizon && settings_.backward && settings_.sampling != Sampling::along_paths;
    learner.improve(draw(stream.child(averages ? 0 : pass).child(detail::stream_id::pass_states)),
                    stream.child(pass).child(detail::stream_id::pass_rollouts),
                    averages ? pass : 0);
  }

  template <class V, class Observer, class Pass>
  auto run(const V& model, const Observer& observer, const Pass& make_pass) const {
    detail::Training training(settings_.iterations, observer);
    detail::FittedLearner<V, R> learner(model, regressor_, settings_);
    const Random stream = detail::training_stream(settings_.seed, settings_.replication);
    detail::SettlingCheck check(model, learner.policy(), learner.most_decisions(), stream);
    if (V::has_horizon && settings_.backward) {
      check.accept_one_pass();
    }
    check.train(training, learner.policy(),
                [&] { make_pass(learner, stream, static_cast<int>(training.done())); });
    return training.result(std::move(learner.policy()));
  }

  R regressor_;
  FittedSettings settings_;
};

}  // namespace cistern
