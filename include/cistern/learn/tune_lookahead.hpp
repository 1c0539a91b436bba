#pragma once

// Tunes the parameters of a lookahead by SANG (Ghadimi and Powell 2022, section 5).

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "cistern/learn/tuning.hpp"
#include "cistern/policy/lookahead.hpp"

namespace cistern {

/// Settings of `tune_lookahead`. For SANG's other settings, give PolicyTuning a function that makes
/// the LookaheadPolicy.
struct LookaheadSettings {
  /// SANG's iterations. 0 chooses them from the number of parameters and the work of a plan.
  int iterations = 0;
  int batch = 0;            ///< Pairs of paths in one gradient. 0 chooses it with `iterations`.
  double step = 0;          ///< RMSProp's step scale b. 0 chooses it from the number of parameters.
  double smoothing = 0.05;  ///< The size eta of a perturbation, in the families' scales.
  /// The length of a path. 0 means the horizon, or without one twenty times a plan's length, unless
  /// the discount falls to a hundredth sooner.
  int steps = 0;
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent runs of one seed.
  Executor executor{};     ///< Threads, which share out each batch. They change no result.
};

namespace detail {

/// The tuning of a lookahead from `start`, or else from its families' neutral parameters. Their
/// bounds and scales apply unless the settings give their own.
template <class MakePolicy>
PolicyTuning<MakePolicy> tuning_of(MakePolicy make_policy,
                                   const std::vector<Adjustment>& adjustments,
                                   SangSettings settings, int steps = 0, const Vector& start = {}) {
  const Parameterisation all = joined_families(adjustments);
  if (!settings.bounds) {
    settings.bounds = all.bounds;
  }
  if (settings.scales.size() == 0) {
    settings.scales = all.scales;
  }
  return {std::move(make_policy), start.size() > 0 ? start : all.neutral, std::move(settings),
          steps};
}

/// How much searching and checking a tuning can afford.
struct TuningBudget {
  SangSettings sang;
  int trial_paths = 0;
  Warnings warnings;
};

/// `path_work` is that of one path, in evaluations of a simple reward.
TuningBudget tuning_budget(const LookaheadSettings& settings, int parameters, double path_work);

/// The neutral parameters, or all of them shifted together if that clearly earns more. A plan often
/// does not change at all until a margin is wide enough, and SANG cannot cross such flat ground.
Vector best_start(const NoisyFunction& total, const Parameterisation& all,
                  const TuningBudget& budget);

/// Nothing if `tuned` gains on trial paths by more than chance, and else why it is not kept.
Warnings doubt_gain(const NoisyFunction& total, const Vector& neutral, const Vector& tuned,
                    const TuningBudget& budget);

template <class V, class Planner>
int steps_to_tune(const V& model, const LookaheadPolicy<Planner>& policy, int given) {
  constexpr int plans_in_a_path = 20;
  const int steps = steps_to_simulate(model, given, 0.01);
  if constexpr (!V::has_horizon && HasInputs<Planner, typename V::State>) {
    if (given == 0) {
      Random random(0);
      const auto leads = static_cast<int>(policy.inputs(model.start(random)).rows());
      return std::min(steps, plans_in_a_path * leads);
    }
  }
  return steps;
}

/// The work of one path. It is counted and not timed, so that results do not vary by machine.
template <class V, class Planner>
double path_work(const V& model, const LookaheadPolicy<Planner>& policy, int steps) {
  constexpr double of_a_step = 300;
  constexpr double of_an_unknown_plan = 3000;
  double work = 0;
  const auto add = [&](int /*t*/, [[maybe_unused]] const auto& state, const auto&... /*rest*/) {
    if constexpr (requires { policy.planner().work(state, policy.inputs(state)); }) {
      work += of_a_step + policy.planner().work(state, policy.inputs(state));
    } else {
      work += of_a_step + of_an_unknown_plan;
    }
  };
  run_path(model, policy, Random(0, 0, stream_id::model_sample), steps, add);
  return work;
}

template <class T>
concept PlannerArgument =
    !std::same_as<T, Parameterisation> && !std::same_as<T, std::vector<Adjustment>>;

}  // namespace detail

/// Tunes a lookahead by the stochastic averaging numerical gradient method (SANG) of Ghadimi and
/// Powell (2022). It solves
///
///     maximise over theta:  E[total reward of LookaheadPolicy(planner, adjustments, theta)].
///
/// SANG starts from the families' neutral parameters, or from all of them shifted by a quarter or a
/// half of their scales if that clearly earns more. Unless the parameters found gain on trial paths
/// by more than a standard error, the neutral ones are returned, with a warning.
///
/// @param model the model to simulate.
/// @param planner a PathLookahead, a LinearLookahead, or any other planner of a LookaheadPolicy.
/// @param adjustments the inputs to change, and the parametric form of each change.
/// @param settings the length and the steps of the search.
/// @param observer is called as `observer(progress)` or `observer(progress, policy)`, and returns
/// false to cancel.
/// @return a PolicyTuning::Result, with the tuned `policy` and its parameters `theta`.
/// @throws ArgumentError if a setting is out of range, the neutral parameters are outside the
/// bounds, or as LookaheadPolicy does.
/// @throws ModelError as `simulate` and the planner do.
template <class M, detail::PlannerArgument Planner, class Observer = decltype(detail::unobserved)>
auto tune_lookahead(const M& model, const Planner& planner,
                    const std::vector<Adjustment>& adjustments,
                    const LookaheadSettings& settings = {},
                    const Observer& observer = detail::unobserved) {
  const detail::Stopwatch watch;
  const auto viewed = view(model);
  const auto policy_at = [&](const Vector& theta) {
    return LookaheadPolicy<Planner>(planner, adjustments, theta);
  };
  const Parameterisation all = detail::joined_families(adjustments);
  const Vector& neutral = all.neutral;
  const auto plain = policy_at(neutral);
  const int steps = detail::steps_to_tune(viewed, plain, settings.steps);
  const detail::TuningBudget budget = detail::tuning_budget(
      settings, detail::count(neutral), detail::path_work(viewed, plain, steps));
  const NoisyFunction total = detail::path_totals(viewed, policy_at, steps);
  const Vector start = detail::best_start(total, all, budget);
  auto tuned =
      detail::tuning_of(policy_at, adjustments, budget.sang, steps, start).search(viewed, observer);
  if (!tuned.summary.ok()) {
    return tuned;
  }
  const Warnings doubts = detail::doubt_gain(total, neutral, tuned.theta, budget);
  detail::append(tuned.summary.warnings, budget.warnings);
  detail::append(tuned.summary.warnings, doubts);
  tuned.summary.seconds = watch.seconds();
  if (!doubts.empty()) {
    return decltype(tuned){{plain, tuned.summary}, neutral, tuned.certificate};
  }
  return tuned;
}

/// Tunes a lookahead that adjusts its planner's first input by one family. It takes, returns and
/// throws what the form with a list of adjustments does.
///
/// @code
/// const cistern::PathLookahead planner(model, forecast);
/// const auto tuned = cistern::tune_lookahead(model, planner,
/// cistern::cyclic_parameterisation(24));
/// @endcode
template <class M, detail::PlannerArgument Planner, class Observer = decltype(detail::unobserved)>
auto tune_lookahead(const M& model, const Planner& planner, const Parameterisation& family,
                    const LookaheadSettings& settings = {},
                    const Observer& observer = detail::unobserved) {
  return tune_lookahead(model, planner, std::vector{Adjustment{0, family}}, settings, observer);
}

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/learn/impl/tune_lookahead.ipp"
#endif
