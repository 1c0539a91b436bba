#pragma once

// Information relaxation for a Fleet. docs/methods.md shows why it is a true bound.

#include "cistern/evaluate/relaxed_paths.hpp"
#include "cistern/storage/fleet_correction.hpp"

namespace cistern {

/// Estimates an upper bound on a fleet's optimal value, by information relaxation (Brown, Smith and
/// Sun 2010).
///
/// Each sample path is solved with perfect foresight, less a penalty of mean zero that is built
/// from `values`. On each path, Lagrange multipliers replace the grid limit, so that the batteries
/// can be solved separately.
///
/// @param fleet the fleet to bound.
/// @param values the approximate value functions, as FleetCorrection returns them.
/// @param settings selects the same paths as it does in `simulate`. With `steps` at 0, a path ends
/// when the discount has fallen to 0.01.
/// @param iterations the number of subgradient steps on each path's multipliers.
/// @return the bound of each path, and their mean with a confidence interval.
/// @throws ArgumentError if the values belong to another fleet, `iterations` is below 1, or a
/// setting is out of range.
Simulation upper_bound(const Fleet& fleet, const FleetValues& values,
                       const SimulationSettings& settings = {}, int iterations = 100);

/// Evaluates a policy as `simulate` does, with the penalty of `upper_bound` as a control variate.
/// With V and W the pre-decision and post-decision values, a path's total is
///
///     V(start) + sum_t discount^t (reward(t) + discount * W(post(t)) - V(state(t))).
///
/// @param fleet the fleet to simulate.
/// @param policy maps a state to each battery's change in state of charge, in MWh.
/// @param values V and W, as FleetCorrection returns them.
/// @param settings the paths. Leave `steps` at 0, because the policy's shortfall against V is not
/// counted after the last step.
/// @return the controlled total of each path, and their mean with a confidence interval.
/// @throws ArgumentError if the values belong to another fleet, or a setting is out of range.
/// @throws ModelError if the policy takes an infeasible action.
template <class P>
Simulation simulate_with_control(const Fleet& fleet, const P& policy, const FleetValues& values,
                                 const SimulationSettings& settings = {}) {
  detail::validate(values.relaxed, fleet);
  const auto viewed = view(fleet);
  return detail::over_paths(settings, [&](int number) {
    double total =
        values.states.at(detail::cell_of(fleet, fleet.start()), fleet.start().levels_mwh);
    double weight = 1;
    const auto visit = [&](int, const auto& state, const auto&, double reward, const auto& post) {
      const int cell = detail::cell_of(fleet, state);
      total += weight * (reward + viewed.discount() * values.posts.at(cell, post.levels_mwh) -
                         values.states.at(cell, state.levels_mwh));
      weight *= viewed.discount();
    };
    run_path(viewed, policy, detail::path_stream(settings, number), settings.steps, visit);
    return total;
  });
}

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/fleet_bound.ipp"
#endif
