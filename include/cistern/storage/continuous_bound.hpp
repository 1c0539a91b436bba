#pragma once

// Information relaxation for a ContinuousStorage. docs/methods.md shows why it is a true bound.

#include <cmath>
#include <vector>

#include "cistern/evaluate/relaxed_paths.hpp"
#include "cistern/storage/grid_value.hpp"

namespace cistern {
namespace detail {

/// The martingale increment of one step: the value after the random draw less its conditional
/// expectation, for consecutive states of charge on the grid. Its mean is zero whatever the values
/// are, because the expectation is exact.
class Surprise {
 public:
  using State = ContinuousStorage::State;

  Surprise(const ContinuousStorage& model, const GridValue& value);

  const Vector& operator()(const State& before, const State& after, int first, int levels);

 private:
  const ContinuousStorage& model_;
  const GridValue& value_;
  std::array<std::vector<double>, 3> weights_;
  Vector sum_;
};

}  // namespace detail

/// Estimates an upper bound on the optimal value of a ContinuousStorage from its initial state, by
/// information relaxation (Brown, Smith and Sun 2010).
///
/// Each sample path is solved with perfect foresight, less a penalty of mean zero that is built
/// from an approximate value function V:
///
///     bound = E max over actions of sum_t discount^t (reward(t) - discount * penalty(t)),
///     penalty(t) = V(state(t + 1)) - E[V(state(t + 1)) | post-decision state at t].
///
/// A poor V gives a loose bound, never an invalid one. The bound holds for the infinite horizon and
/// for any run of `settings.steps` or more.
///
/// @param model the model to bound.
/// @param value V, such as `policy.value()` from GridSolver.
/// @param settings selects the same paths as it does in `simulate`.
/// @return the bound of each path, and their mean with a confidence interval.
/// @throws ArgumentError if a setting is out of range, the discount factor is 1, or `value` is not
/// finite or does not match the model's phases, processes and operating range.
Simulation upper_bound(const ContinuousStorage& model, const GridValue& value,
                       const SimulationSettings& settings = {});

/// Evaluates a policy as `simulate` does, with the penalty of `upper_bound` as a control variate.
/// The expectation is unchanged, and good values remove nearly all of the variance.
/// @param model the model to simulate.
/// @param policy maps a state to a change in the state of charge, in MWh.
/// @param value the approximate value function, such as `policy.value()` from GridSolver.
/// @param settings the number, length and seed of the paths.
/// @return the controlled total of each path, and their mean with a confidence interval.
/// @throws ArgumentError as `upper_bound` does.
/// @throws ModelError if the policy takes an infeasible action.
template <class P>
Simulation simulate_with_control(const ContinuousStorage& model, const P& policy,
                                 const GridValue& value, const SimulationSettings& settings = {}) {
  const auto viewed = view(model);
  return detail::over_paths(settings, [&](int number) {
    detail::Surprise surprise(model, value);
    ContinuousStorage::State before;
    double weight = 1;
    double luck = 0;
    const auto visit = [&](int t, const auto& state, double, double, const auto& post) {
      if (t > 0) {
        const Split level = value.levels.split(state.level_mwh);
        const Vector& pair = surprise(before, state, level.lower, level.upper - level.lower + 1);
        luck += weight * std::lerp(pair[0], pair[pair.size() - 1], level.share);
      }
      before = post;
      weight *= viewed.discount();
    };
    const double total =
        run_path(viewed, policy, detail::path_stream(settings, number), settings.steps, visit);
    return total - luck;
  });
}

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/continuous_bound.ipp"
#endif
