#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/learn/tune_lookahead.hpp"

namespace cistern::detail {

CISTERN_INLINE TuningBudget tuning_budget(const LookaheadSettings& settings, int parameters,
                                          double path_work) {
  constexpr double affordable_work = 3e9;  // 10 to 20 seconds.
  // Pairs of paths are counted for each of d + 4 terms, as a gradient's variance grows so.
  constexpr double ample_pairs = 2500;
  constexpr double scarce_pairs = 20;
  constexpr int usual_iterations = 2500;
  constexpr int fewest_pairs = 50;
  constexpr int pairs_for_a_trial = 20;
  constexpr int fewest_trials = 20;
  constexpr double step_for_one_parameter = 0.1;

  require_at_least("iterations", settings.iterations, 0);
  require_at_least("batch", settings.batch, 0);
  require_non_negative("step", settings.step);
  require_positive("smoothing", settings.smoothing);
  const double terms = parameters + 4;
  const int pairs =
      std::max(static_cast<int>(std::min(ample_pairs * terms, affordable_work / (2 * path_work))),
               fewest_pairs);
  TuningBudget budget;
  SangSettings& sang = budget.sang;
  sang.batch = settings.batch > 0 ? settings.batch : std::max(pairs / usual_iterations, 1);
  sang.iterations = settings.iterations > 0 ? settings.iterations : std::max(pairs / sang.batch, 1);
  sang.step = settings.step > 0 ? settings.step : step_for_one_parameter * std::sqrt(parameters);
  sang.smoothing = settings.smoothing;
  sang.seed = settings.seed;
  sang.replication = settings.replication;
  sang.executor = settings.executor;
  const double drawn = std::min(1.0 * sang.iterations * sang.batch, ample_pairs * terms);
  budget.trial_paths = std::max(static_cast<int>(drawn / pairs_for_a_trial), fewest_trials);
  if (settings.iterations == 0 && pairs < scarce_pairs * terms) {
    budget.warnings.push_back(fmt::format(
        "plans are so much work that tuning stopped at {} pairs of paths, which is few for {} "
        "parameters: set `iterations` to {}, or plan on fewer levels or leads",
        pairs, parameters, std::ceil(scarce_pairs * terms / sang.batch)));
  }
  return budget;
}

/// The totals on trial paths. Each `round` has its own.
inline std::vector<double> trial_totals(const NoisyFunction& total, const Vector& theta, int round,
                                        const TuningBudget& budget) {
  const Random trials = training_stream(budget.sang.seed, budget.sang.replication)
                            .child(stream_id::trial_paths)
                            .child(round);
  const auto on = [&](int path) { return total(theta, trials.child(path)); };
  return over_paths({.paths = budget.trial_paths, .executor = budget.sang.executor}, on).totals;
}

CISTERN_INLINE Vector best_start(const NoisyFunction& total, const Parameterisation& all,
                                 const TuningBudget& budget) {
  const std::vector<double> neutral = trial_totals(total, all.neutral, 0, budget);
  Vector best = all.neutral;
  double most = 0;
  for (const double shift : {-0.25, 0.25, -0.5, 0.5}) {
    const Vector theta = all.bounds.clamp(all.neutral + shift * all.scales);
    if (const double gain = sure_lead(trial_totals(total, theta, 0, budget), neutral);
        gain > most) {
      best = theta;
      most = gain;
    }
  }
  return best;
}

CISTERN_INLINE Warnings doubt_gain(const NoisyFunction& total, const Vector& neutral,
                                   const Vector& tuned, const TuningBudget& budget) {
  const Estimate gain = estimate_difference(trial_totals(total, tuned, 1, budget),
                                            trial_totals(total, neutral, 1, budget));
  if (gain.mean > gain.ci95 / 2) {
    return {};
  }
  return {fmt::format(
      "tuning gained {:.3g} on trial paths, so the forecasts are left as they are: this family has "
      "little to correct, or needs more `iterations`",
      gain)};
}

}  // namespace cistern::detail
