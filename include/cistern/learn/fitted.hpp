#pragma once

// Approximate policy iteration with any regressor (Jiang, Pham, Powell, Salas and Scott 2014,
// Figures 2 and 3).

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cistern/core/statistics.hpp"
#include "cistern/learn/fitted_paired.hpp"
#include "cistern/learn/fitted_twins.hpp"
#include "cistern/learn/fitted_unpaired.hpp"
#include "cistern/learn/fitted_value.hpp"
#include "cistern/learn/settling.hpp"
#include "cistern/regression/polynomial.hpp"

namespace cistern {

/// Where fitted policy iteration observes values.
enum class Sampling {
  uniform,  ///< At random post-decision states in every phase.
  /// Along the policy's paths from random states of the first phase, as in Figure 2 of Jiang et al.
  /// (2014).
  along_paths,
  /// In groups of eight states whose rollouts use common random numbers. In a Leveled model a group
  /// is one typical cell at eight levels. Where decisions move several coordinates, it is where
  /// eight paths near the policy's own have led, unless the model is Indexed and small.
  paired,
};

/// Settings of FittedIteration. "The paper" is Jiang et al. (2014).
struct FittedSettings {
  /// The number of states to observe in each phase. 0 means 200 for each term of a quadratic in the
  /// inputs, or fewer if there are many phases, but at least the paper's eighth of the states. That
  /// number is held between 100 and 2,000. Paired sampling observes each state up to eight times
  /// in a pass, if it is noisy, and up to 21 times where decisions move several coordinates.
  int samples = 0;
  /// The number of passes over the phases; the paper takes 10. Under paired sampling, and under
  /// uniform sampling with a horizon, later passes observe the same states again, and average.
  int iterations = 10;
  /// The most steps simulated for one observation, after which the latest fit stands for the rest.
  /// The paper runs to the horizon. 0 means 1 / (1 - discount), as far as a limit on work allows.
  /// Unpaired rollouts are noisier, so they take only enough steps for the passes together to look
  /// that far ahead, as do those where decisions move several coordinates.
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
class FittedLearner;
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
/// Where decisions move several coordinates, as with several stores, the default is a variant. It
/// samples near the policy's own paths. A LinearRegression then fits only what is left by a concave
/// piecewise-linear function of those coordinates and their sums, which the value includes.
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
    using V = ViewOf<M>;
    const V viewed = view(model);
    detail::Training training(settings_.iterations, observer);
    detail::FittedLearner<V, R> learner(viewed, regressor_, settings_);
    if (settings_.sampling == Sampling::paired) {
      if constexpr (!Leveled<typename V::Model>) {
        if (settings_.backward && !learner.has_table()) {
          detail::TwinPasses twins(viewed, learner, stream(0, detail::stream_id::pass_states));
          if (twins.applies()) {
            return run(viewed, learner, training, [&](int pass) {
              twins.improve(stream(pass, detail::stream_id::pass_rollouts), pass);
            });
          }
        }
      }
      detail::PairedPasses passes(viewed, learner, stream(0, detail::stream_id::pass_states));
      return run(viewed, learner, training, [&](int pass) {
        passes.improve(stream(pass, detail::stream_id::pass_rollouts), pass);
      });
    }
    return run_unpaired(viewed, learner, training, [&](const auto& passes, const Random& random) {
      return settings_.sampling == Sampling::uniform
                 ? learner.uniform_posts(random)
                 : passes.visited_posts(learner.policy(), false, random);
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
    using V = ViewOf<M>;
    const V viewed = view(model);
    detail::Training training(settings_.iterations, observer);
    detail::FittedLearner<V, R> learner(viewed, regressor_, settings_);
    return run_unpaired(viewed, learner, training, [&](const auto& passes, const Random& random) {
      return passes.visited_posts(guide, true, random);
    });
  }

  /// Replaces the seed and the replication of its settings, as `experiment` does.
  void reseed(std::uint64_t seed, int replication) {
    settings_.seed = seed;
    settings_.replication = replication;
  }

 private:
  [[nodiscard]] Random stream(int pass, std::uint64_t use) const {
    return detail::training_stream(settings_.seed, settings_.replication).child(pass).child(use);
  }

  template <class V, class Learner, class Training, class Draw>
  auto run_unpaired(const V& model, Learner& learner, Training& training, const Draw& draw) const {
    const bool averages =
        V::has_horizon && settings_.backward && settings_.sampling != Sampling::along_paths;
    detail::UnpairedPasses passes(model, learner);
    return run(model, learner, training, [&](int pass) {
      const int earlier = averages ? pass : 0;
      passes.improve(draw(passes, stream(pass - earlier, detail::stream_id::pass_states)),
                     stream(pass, detail::stream_id::pass_rollouts), earlier);
    });
  }

  template <class V, class Learner, class Training, class Pass>
  auto run(const V& model, Learner& learner, Training& training, const Pass& make_pass) const {
    detail::SettlingCheck check(model, learner.policy(), learner.most_decisions(),
                                detail::training_stream(settings_.seed, settings_.replication));
    if (V::has_horizon && settings_.backward) {
      check.accept_one_pass();
    }
    check.train(training, learner.policy(), [&] { make_pass(static_cast<int>(training.done())); });
    return training.result(std::move(learner.policy()));
  }

  R regressor_;
  FittedSettings settings_;
};

namespace detail {

/// The policy that is being learned, and what both kinds of pass need to refit it.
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
    choose_inputs(value, model, settings.coordinates);
    value.fits.resize(model.phases());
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
    if (value.knots > 0) {
      samples_ = most_samples;
    }
    usual_samples_ = std::clamp(samples_, fewest_samples, most_samples);
    samples_ = settings.samples > 0 ? settings.samples : usual_samples_;
  }

  [[nodiscard]] FittedPolicy& policy() { return policy_; }
  [[nodiscard]] const FittedSettings& settings() const { return settings_; }
  [[nodiscard]] int samples() const { return samples_; }
  [[nodiscard]] int usual_samples() const { return usual_samples_; }
  [[nodiscard]] bool has_table() const { return !numbers_.empty(); }

  /// The number of decisions that one pass may simulate, which depends on the cost of a prediction.
  [[nodiscard]] double most_decisions() const {
    constexpr double with_table = 4e6;
    constexpr double with_polynomial = 1e6;
    constexpr double with_other_fit = 2e4;
    constexpr double share_with_polytope = 0.5;  // Its greedy step makes many more predictions.
    const double most = has_table()                     ? with_table
                        : std::same_as<Fit, Polynomial> ? with_polynomial
                                                        : with_other_fit;
    return HasPolytope<typename V::Model> ? share_with_polytope * most : most;
  }

  [[nodiscard]] Posts uniform_posts(Random random) const {
    Posts posts(model_.phases());
    const long wanted = long{samples_} * model_.phases();
    for (long drawn = 0, kept = 0; kept < wanted && drawn < 2 * wanted; ++drawn) {
      const auto post = model_.random_post(random);
      if (auto& list = posts[checked_phase(model_, post)]; count(list) < samples_) {
        list.push_back(post);
        ++kept;
      }
    }
    return posts;
  }

  [[nodiscard]] int terms() const {
    return static_cast<int>(monomial_count(policy_.value().width(), 2));
  }

  template <class Observe>
  void for_each_phase(const Observe& observe) {
    const auto frozen = settings_.backward ? std::nullopt : std::optional(policy_);
    for (int phase = model_.phases() - (V::has_horizon ? 2 : 1); phase >= 0; --phase) {
      observe(phase, frozen ? *frozen : policy_);
    }
  }

  void refit(int phase, const std::vector<typename V::Post>& list, const Vector& targets) {
    if (list.empty()) {
      return;
    }
    FittedValue<Fit>& value = policy_.value();
    Matrix inputs(count(list), value.width());
    for (int n = 0; n < count(list); ++n) {
      inputs.row(n) = value.scaled(model_, list[n]).transpose();
    }
    const Fit& fit = value.fits[phase].emplace(fit_to(inputs, targets));
    if constexpr (Indexed<typename V::Model>) {
      in_batches(
          settings_.executor, numbers_.empty() ? 0 : count(numbers_[phase]), 128, [&](int n) {
            const int number = numbers_[phase][n];
            value.table[number] =
                value_at(fit, value.scaled(model_, model_.post_at(number)), "the regressor's fit");
          });
    }
  }

  /// More samples than usual buy more work, and do not shorten the rollouts.
  [[nodiscard]] int affordable_steps() const {
    constexpr double fewest_steps_per_pass = 20;
    const double steps = most_decisions() / std::min(samples_, usual_samples_) / model_.phases();
    return static_cast<int>(std::max(steps, std::ceil(fewest_steps_per_pass / model_.phases())));
  }

  /// A backward pass carries value through a whole cycle, however short its rollouts are.
  [[nodiscard]] int short_rollout() const {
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

  /// How far the fits lie below the policy's true values, where rollouts of this length stop.
  /// Without a horizon a pass closes only the share of that gap which its rollouts discount away,
  /// so a few long rollouts measure it. What cannot be told from their noise is left out.
  [[nodiscard]] double shortfall(int rollout_steps, Random random) const {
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
      const auto stop = follow_from(starts[n], rollout_steps, random.child(2 * n)).last;
      const auto after = follow_from(stop, steps, random.child(2 * n + 1));
      const double seen = after.earned + after.weight * policy_.value()(model_, after.last);
      gaps[n] = (seen - policy_.value()(model_, stop)) / (1 - after.weight);
    });
    const Estimate gap = estimate_mean(gaps);
    return std::abs(gap.mean) > gap.ci95 ? gap.mean - square(gap.ci95) / gap.mean : 0;
  }

  Fit fit_to(const Matrix& inputs, const Vector& targets) {
    if constexpr (!std::is_null_pointer_v<decltype(approximate_)>) {
      if (settings_.approximate_fits) {
        return approximate_.fit(inputs, targets);
      }
    }
    return regressor_.fit(inputs, targets);
  }

 private:
  void list_posts() {
    constexpr int most_per_phase = 50'000;  // Each refit predicts at all of them.
    constexpr int most_in_all = 20'000'000;
    if (model_.posts() / model_.phases() > most_per_phase || model_.posts() > most_in_all) {
      return;
    }
    numbers_.resize(model_.phases());
    for (int i = 0; i < model_.posts(); ++i) {
      numbers_[checked_phase(model_, model_.post_at(i))].push_back(i);
    }
    policy_.value().table = Vector::Zero(model_.posts());
  }

  const V& model_;
  const R& regressor_;
  decltype(approximate_version(some<R>())) approximate_;
  const FittedSettings& settings_;
  FittedPolicy policy_;
  std::vector<std::vector<int>> numbers_;  // The post-decision states of each phase.
  int samples_ = 0;
  int usual_samples_ = 0;
};

}  // namespace detail
}  // namespace cistern
