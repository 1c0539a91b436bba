#pragma once

// Approximate dynamic programming (ADP) with a lookup table, with and without the monotone
// projection (Jiang, Pham, Powell, Salas and Scott 2014, Figure 5).

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "cistern/core/huge_pages.hpp"
#include "cistern/learn/order.hpp"
#include "cistern/learn/paired_rollouts.hpp"
#include "cistern/learn/settling.hpp"
#include "cistern/learn/step_size.hpp"
#include "cistern/policy/greedy.hpp"

namespace cistern {

/// A lookup table with a value for each numbered post-decision state.
struct LookupValue {
  Vector values{};  ///< The values, indexed by the state's number.

  /// The value of a post-decision state.
  template <class V>
  double operator()(const V& model, const typename V::Post& post) const {
    return model.post_split(post).blend(values.data());
  }
};

/// Settings of MonotoneAdp and LookupAdp. "The paper" is Jiang et al. (2014).
struct LookupSettings {
  /// The number of paths to simulate. The paper takes 5,000,000. 0 means enough for 2,000 updates
  /// of the average state, held between 100,000 and 1,000,000. With a horizon and any
  /// `first_observations`, 0 means 10,000.
  long iterations = 0;
  int path_length = 100;  ///< Steps of a path, for a model without a horizon.
  /// The step size, as a function of the number of a state's updates. The delay keeps one noisy
  /// observation from dragging all its neighbours. A scale of 0 means one from 3 to 20 that suits
  /// the model, and a delay of 0 is then chosen to suit it too.
  HarmonicStep step{0};
  /// The probability that a step takes a random action instead of the greedy one.
  double exploration = 0.3;
  /// The probability that a path begins at a random post-decision state. The default is 0 with a
  /// horizon, and 0.5 without.
  std::optional<double> random_starts{};
  /// Whether to update a path from its end, so that one path carries a value all the way back. The
  /// paper updates as it steps forward.
  bool backward = true;
  /// Whether to stratify the random draws that follow each state, so that they cover its outcomes
  /// evenly (see `Random::stratum`).
  bool stratified = true;
  /// Whether to subtract the running mean error of each cell, or else of each phase, from every
  /// observation. Decisions rest on differences within such a group, which are otherwise swamped
  /// while states climb from zero at their own pace. Values are then right up to a constant for
  /// each group. The groups are cells if the model is Leveled and its order does not compare cells.
  /// Cells that differ only in their mode are one group. Nothing is subtracted if the order
  /// compares phases.
  bool centred = true;
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent runs of one seed.
  /// How often to observe every state, from the last phase to the first, before any path. A state
  /// that paths seldom visit otherwise stays near zero, which keeps them away from it. The paper
  /// has no such observations. The default is none without a horizon. With one it is 15 million in
  /// all, and from 10 to 1,000 for each state.
  std::optional<int> first_observations{};
  Executor executor{};  ///< Threads for the first observations. Paths are walked one by one.
  /// Whether to run the paper's Figure 5, which turns off `backward`, `stratified`, `centred` and
  /// the first observations. It gives no step size, so the default is then 3 / (n + 2).
  bool as_printed = false;
};

namespace detail {

template <class V, bool Monotone>
class LookupLearner;

/// Approximate value iteration on a table, with or without the monotone projection.
template <bool Monotone>
class LookupIteration {
 public:
  /// Checks and keeps the settings.
  /// @throws ArgumentError if `path_length` is below 1, `step` or `first_observations` is negative,
  /// a probability is outside 0 to 1, or `as_printed` comes with first observations.
  explicit LookupIteration(LookupSettings settings = {}) : settings_(std::move(settings)) {
    require_at_least("path_length", settings_.path_length, 1);
    require_non_negative("step.scale", settings_.step.scale);
    require_non_negative("step.delay", settings_.step.delay);
    require_share("exploration", settings_.exploration);
    require_at_least("first_observations", settings_.first_observations.value_or(0), 0);
    require_share("random_starts", settings_.random_starts.value_or(0));
    if (settings_.as_printed) {
      require(settings_.first_observations.value_or(0) == 0, "first_observations",
              settings_.first_observations.value_or(0), "left out with `as_printed`");
      settings_.first_observations = 0;
      settings_.backward = settings_.stratified = settings_.centred = false;
    }
  }

  /// Learns a policy, starting from values of zero.
  /// @param model an Indexed model. For MonotoneAdp it must also declare an order.
  /// @param observer is called as `observer(progress)` or `observer(progress, policy)`, and returns
  /// false to cancel.
  /// @return a Learned GreedyPolicy with a LookupValue. Its summary names the algorithm. It is not
  /// `ok()` if the order is false and costs the policy, or if training ended far from settled, or
  /// below the myopic policy.
  /// @throws ArgumentError if `iterations` is negative, `path_length` is set under a horizon, a
  /// cell or phase is out of range, or the table does not fit in memory.
  /// @throws ModelError if a state has no feasible action, or a reward is not finite. MonotoneAdp
  /// also throws it if the order puts no state above another.
  template <class M, class Observer = decltype(unobserved)>
  auto train(const M& model, const Observer& observer = unobserved) const {
    const auto viewed = view(model);
    require(!viewed.has_horizon || settings_.path_length == LookupSettings{}.path_length,
            "path_length", settings_.path_length, "left out, as paths run to the model's horizon");
    const double steps = viewed.has_horizon ? viewed.phases() : settings_.path_length;
    constexpr int first_pass_budget = 15'000'000;  // Observations, over all states.
    constexpr double visits_per_state = 2000;
    const int observations = settings_.first_observations.value_or(
        viewed.has_horizon ? std::clamp(first_pass_budget / std::max(viewed.posts(), 1), 10, 1000)
                           : 0);
    const long usual =
        viewed.has_horizon && observations > 0
            ? 10'000
            : std::lround(std::clamp(visits_per_state * viewed.posts() / steps, 1e5, 1e6));
    Training training(settings_.iterations != 0 ? settings_.iterations : usual, observer);
    require_room("post-decision states", viewed.posts(), Monotone ? 60 : 12);
    LookupLearner<ViewOf<M>, Monotone> learner(viewed, settings_);
    training.name_algorithm(algorithm(observations));
    const double work =
        steps * static_cast<double>(training.iterations()) + 1.0 * observations * viewed.posts();
    SettlingCheck check(viewed, learner.policy(), work,
                        training_stream(settings_.seed, settings_.replication));
    learner.sweep(observations);
    const auto judge_order = [&] {
      if constexpr (Monotone) {
        if (learner.observations_break_order() &&
            check.is_beaten_by(unordered_policy(viewed, observations, training.iterations()))) {
          return Verdict{
              Status::assumption_failed,
              {"the value falls in the order that the model declares, and a table without that "
               "order earns more: correct `monotone_in` or `above`, or use LookupAdp"}};
        }
      }
      return Verdict{};
    };
    check.train(
        training, learner.policy(), [&] { learner.learn_from_path(training.done()); }, judge_order);
    return training.result(std::move(learner.policy()));
  }

  /// Replaces the seed and the replication of its settings, as `experiment` does.
  void reseed(std::uint64_t seed, int replication) {
    settings_.seed = seed;
    settings_.replication = replication;
  }

 private:
  [[nodiscard]] std::string algorithm(int observations) const {
    if (observations > 0) {
      return "the variant with first observations";
    }
    return settings_.backward || settings_.stratified || settings_.centred
               ? "the variant on paths alone"
               : "the paper's algorithm, as printed";
  }

  /// What the same training learns without the projection. A table that is still rough can break a
  /// true order, and a false one may do no harm, so only this shows that the order is at fault.
  template <class V>
  [[nodiscard]] auto unordered_policy(const V& model, int observations, long paths) const {
    constexpr long most_paths = 100'000;
    LookupLearner<V, false> rival(model, settings_);
    rival.sweep(observations);
    for (long path = 0; path < std::min(paths, most_paths); ++path) {
      rival.learn_from_path(path);
    }
    return std::move(rival.policy());
  }

  LookupSettings settings_;
};

}  // namespace detail

/// Monotone approximate dynamic programming (Monotone-ADP): a lookup table that is kept monotone in
/// a partial order which the model declares.
///
/// Each visit to a post-decision state p updates V(p) as LookupAdp does, and then projects:
///
///     V(q) = max(V(q), V(p))  for every q above p
///     V(q) = min(V(q), V(p))  for every q below p
///
/// The projection is that of Jiang, Pham, Powell, Salas and Scott (2014, Figure 5). LookupSettings
/// describes where the defaults depart from their algorithm.
///
/// `train` returns a Learned whose policy is a GreedyPolicy with a LookupValue.
/// @code
/// const auto learned = MonotoneAdp({.iterations = 100'000}).train(model);
/// const Vector values = learned.policy.value().values;
/// @endcode
struct MonotoneAdp : detail::LookupIteration<true> {
  using LookupIteration::LookupIteration;
};

/// Approximate dynamic programming (ADP) with a lookup table, for any Indexed model.
///
/// It simulates paths. At each post-decision state p it draws the next state s, and updates
///
///     v    = max over a of  reward(s, a) + discount V(post(s, a))
///     V(p) = (1 - step) V(p) + step v
///
/// This is the approximate value iteration of Jiang, Pham, Powell, Salas and Scott (2014, Figure
/// 5), without the projection that MonotoneAdp adds.
///
/// `train` returns a Learned whose policy is a GreedyPolicy with a LookupValue.
/// @code
/// const auto learned = LookupAdp({.exploration = 0.5}).train(model);
/// const Vector values = learned.policy.value().values;
/// @endcode
struct LookupAdp : detail::LookupIteration<false> {
  using LookupIteration::LookupIteration;
};

namespace detail {

template <class V, bool Monotone>
class LookupLearner {
 public:
  LookupLearner(const V& model, const LookupSettings& settings)
      : model_(model),
        settings_(settings),
        stream_(training_stream(settings.seed, settings.replication)),
        draws_(stream_.child(stream_id::lookup_draws)),
        policy_(model, LookupValue{large_zeros<Vector>(model.posts())}),
        updates_(large_zeros<std::vector<int>>(model.posts())) {
    if constexpr (Monotone) {
      order_ = Order(model);
    }
    if constexpr (Leveled<typename V::Model>) {
      by_cell_ = settings.centred && !order_compares_groups();
      if (by_cell_) {
        mean_errors_.resize(model.model().cells() / modes_of(model));
      }
    }
    if (settings.centred && !by_cell_ && !order_compares_groups()) {
      mean_errors_.resize(model.phases());
    }
    step_ = step_or(settings.step, usual_step());
  }

  [[nodiscard]] GreedyPolicy<V, LookupValue>& policy() { return policy_; }

  void learn_from_path(long number) {
    Random random = stream_.child(number + 1);
    auto post = random.uniform() < settings_.random_starts.value_or(V::has_horizon ? 0 : 0.5)
                    ? model_.random_post(random)
                    : decide(model_.start(random), random);
    path_.clear();
    while (V::has_horizon ? !model_.is_last(post) : count(path_) < settings_.path_length) {
      const int at = settle(post, random);
      if constexpr (Monotone) {
        order_.prefetch(at);
      }
      path_.push_back(visit(post, at, random.child(path_.size())));
      if (!settings_.backward) {
        update(path_.back());
      }
      post = decide(path_.back().next, random);
    }
    for (int t = count(path_) - 1; settings_.backward && t >= 0; --t) {
      if constexpr (Monotone) {
        order_.prefetch_around(policy_.value().values, path_[std::max(t - 2, 0)].post);
      }
      update(path_[t]);
    }
  }

  /// Starts each state at the mean of this many observations.
  void sweep(int observations) {
    std::vector<std::vector<int>> by_phase(observations > 0 ? model_.phases() : 0);
    for (int at = 0; at < model_.posts() && observations > 0; ++at) {
      by_phase[checked_phase(model_, model_.post_at(at))].push_back(at);
    }
    for (int phase = count(by_phase) - (V::has_horizon ? 2 : 1); phase >= 0; --phase) {
      const std::vector<int>& states = by_phase[phase];
      const Random draws = draws_.child(phase);
      std::vector<double> means(states.size());
      in_batches(settings_.executor, count(states), 64, [&](int i) {
        const auto post = model_.post_at(states[i]);
        for (int n = 0; n < observations; ++n) {
          means[i] += observe(visit(post, states[i], draws.child(n)).next) / observations;
        }
      });
      for (int i = 0; i < count(states); ++i) {
        change(states[i], means[i] - policy_.value().values[states[i]]);
      }
    }
    // These observations use common random numbers across the states of a phase, so differences
    // between states have little noise. A path's observations do not, and get far less weight.
    constexpr double value_of_one = 1000;
    const bool own_step = settings_.step.scale > 0 || settings_.step.delay > 0;
    if (V::has_horizon && !own_step) {
      step_.delay += value_of_one * observations;
    }
  }

  /// Whether fresh observations contradict the order. Random neighbours are observed under
  /// common random numbers. One draw picks the pairs that seem reversed, and a second is summed
  /// over those, so the sum is positive only by noise unless the order fails.
  [[nodiscard]] bool observations_break_order() const {
    constexpr int states = 2000;
    constexpr int draws_per_state = 4;
    Random random = stream_.child(stream_id::order_check);
    double excess = 0;
    double squares = 0;
    for (int n = 0; n < states; ++n) {
      const auto post = model_.post_at(random.below(model_.posts()));
      if (model_.is_last(post)) {
        continue;
      }
      for (const auto& higher : model_.above(post)) {
        const auto reversal = [&](int first_draw) {
          double sum = 0;
          for (int k = first_draw; k < first_draw + draws_per_state; ++k) {
            const Random draws = random.child(n).child(k);
            sum += observe_after(post, draws) - observe_after(higher, draws);
          }
          return sum;
        };
        if (!model_.is_last(higher) && reversal(0) > 0) {
          const double again = reversal(draws_per_state);
          excess += again;
          squares += square(again);
        }
      }
    }
    return excess > 3 * std::sqrt(squares);
  }

 private:
  struct Visit {
    int post;
    int group;
    int count;
    typename V::State next;
  };

  struct RunningMean {
    double value = 0;
    int count = 0;

    /// The plain mean at first, and then that of about the last hundred.
    double add(double x) {
      count = std::min(count + 1, 100);
      return value += (x - value) / count;
    }
  };

  /// Without a horizon value travels further, and early observations must fade sooner. A delay
  /// slows every state's first steps, but the projection needs one where noise can build up.
  [[nodiscard]] HarmonicStep usual_step() const {
    if (settings_.as_printed) {
      return {3, 0};
    }
    if (Monotone && !by_cell_) {
      return {V::has_horizon ? 3 : 10, 30};
    }
    return V::has_horizon ? HarmonicStep{3, 0} : HarmonicStep{20, Monotone ? 100.0 : 20.0};
  }

  /// No action changes a state's exogenous cell or phase, so values may be off by a constant in
  /// each.
  [[nodiscard]] int group_of(const typename V::Post& post) const {
    if constexpr (Leveled<typename V::Model>) {
      if (by_cell_) {
        require_between("cell(post)", model_.model().cell(post), 0, model_.model().cells() - 1);
        return exogenous_cell(model_, post);
      }
    }
    return checked_phase(model_, post);
  }

  [[nodiscard]] bool order_compares_groups() const {
    if constexpr (Monotone) {
      for (int i = 0; i < model_.posts(); ++i) {
        const auto post = model_.post_at(i);
        for (const auto& higher : model_.above(post)) {
          if (group_of(higher) != group_of(post)) {
            return true;
          }
        }
      }
    }
    return false;
  }

  /// The number of `post`. If it lies between two numbered states, one of them is drawn first.
  int settle(typename V::Post& post, Random& random) const {
    const Split split = model_.post_split(post);
    if (split.share == 0) {
      return split.lower;
    }
    const int drawn = random.uniform() < split.share ? split.upper : split.lower;
    post = model_.post_at(drawn);
    return drawn;
  }

  typename V::Post decide(const typename V::State& state, Random& random) const {
    const bool explores = random.uniform() < settings_.exploration;
    if (explores) {
      return model_.post(state, random_action(model_, state, random));
    }
    // Each step is in another part of the tables, and mostly waits for memory.
    const auto later = [&](const auto& post) {
      const Split split = model_.post_split(post);
      prefetch(&updates_[split.lower]);
      return split.blend(policy_.value().values.data());
    };
    return model_.post(state, best_action(model_, state, later).action);
  }

  /// Draws the state that follows the post-decision state numbered `at`.
  Visit visit(const typename V::Post& post, int at, const Random& unstratified) {
    Random draws = settings_.stratified ? draws_.child(model_.phase(post)).stratum(updates_[at])
                                        : unstratified;
    return {at, group_of(post), ++updates_[at], model_.next(post, draws)};
  }

  [[nodiscard]] double observe(const typename V::State& state) const {
    const auto later = [&](const auto& post) { return policy_.value()(model_, post); };
    return best_action(model_, state, later).value;
  }

  [[nodiscard]] double observe_after(const typename V::Post& post, Random draws) const {
    return observe(model_.next(post, draws));
  }

  /// Observes a value, smooths it into the table, and projects onto the order (steps 2a to 2c in
  /// Figure 5 of Jiang et al. 2014).
  void update(const Visit& visit) {
    double error = observe(visit.next) - policy_.value().values[visit.post];
    if (!mean_errors_.empty()) {
      error -= mean_errors_[visit.group].add(error);
    }
    change(visit.post, step_(visit.count) * error);
  }

  void change(int at, double by) {
    policy_.value().values[at] += by;
    if constexpr (Monotone) {
      order_.project(policy_.value().values, at, by > 0);
    }
  }

  const V& model_;
  const LookupSettings& settings_;
  HarmonicStep step_;
  Random stream_;
  Random draws_;
  GreedyPolicy<V, LookupValue> policy_;
  std::vector<int> updates_;
  std::vector<RunningMean> mean_errors_;  // By group. Empty unless errors are centred.
  bool by_cell_ = Leveled<typename V::Model>;
  std::vector<Visit> path_;
  Order order_;
};

}  // namespace detail
}  // namespace cistern
