#pragma once

// Optional component: link cistern::clp. It writes a Fleet as a linear model, for stochastic dual
// dynamic programming (SDDP; Pereira and Pinto 1991).

#include <utility>

#include "cistern/linear/sddp.hpp"
#include "cistern/storage/fleet_correction.hpp"

namespace cistern {

/// Writes a fleet as a cycle of linear stage programs, for Sddp. A battery may then charge and
/// discharge at once. That can only raise the value, so SDDP's bound holds for the fleet.
/// @param fleet the fleet to convert.
/// @return a model with a stage for each phase and a store for each battery.
/// @throws ArgumentError if the fleet's discount factor is 0.
CyclicLinearModel linear_fleet(const Fleet& fleet);

/// Builds initial cuts for `linear_fleet(fleet)` from tangents to the decomposition's values, which
/// lie above the true ones. They spare SDDP the many cycles that a crude first bound takes to fade.
///
/// The cuts bound the Fleet, but not what the linear model gains by wasting energy at negative
/// prices, so simulate a FleetSddpPolicy on the Fleet itself.
///
/// @param fleet the fleet to bound.
/// @param relaxed the result of FleetDecomposition on that fleet.
/// @return eight cuts for each phase and price state.
/// @throws ArgumentError if `relaxed` belongs to another fleet, or as `linear_fleet` does.
Cuts first_cuts(const Fleet& fleet, const LagrangianFleet& relaxed);

/// Adapts a policy for `linear_fleet(fleet)` to the Fleet itself.
class FleetSddpPolicy {
 public:
  /// Wraps `policy`, which must have been trained on `linear_fleet(fleet)`. That is not checked.
  FleetSddpPolicy(Fleet fleet, SddpPolicy policy)
      : fleet_(std::move(fleet)), policy_(std::move(policy)) {}

  /// Solves the stage program, and returns each battery's net change in state of charge, in MWh.
  /// The changes are cut back if they would break a battery's limits or the grid limit.
  Point operator()(const Fleet::State& state) const;

 private:
  Fleet fleet_;
  SddpPolicy policy_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/fleet_sddp.ipp"
#endif
