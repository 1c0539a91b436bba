#pragma once

// Information relaxation for a Fleet. docs/bounds.md shows why it is a true bound.

#include "cistern/evaluate/gap.hpp"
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

/// Estimates a fleet policy's value, a bound on the optimum, and the gap between them. A
/// FleetPolicy keeps too little for a bound, so FleetCorrection is trained for one on its defaults.
/// If you have its `values`, pass them as the third argument instead.
/// @param fleet the fleet to bound.
/// @param policy the policy to evaluate.
/// @param settings the precision to aim at, and the time to allow after the training.
/// @return the value, the bound and the gap.
/// @throws ArgumentError if a setting is out of range.
OptimalityGap optimality_gap(const Fleet& fleet, const FleetPolicy& policy,
                             const GapSettings& settings = {});

namespace detail {

/// The pre-decision value less the post-decision one before it, which is its exact expectation.
template <>
class Control<View<Fleet>, FleetValues> {
 public:
  Control(const View<Fleet>& model, const FleetValues& values)
      : fleet_(model.model()), values_(values) {
    validate(values.relaxed, fleet_);
  }

  double operator()(const Random& /*path*/, int /*t*/, const Fleet::State& post,
                    const Fleet::State& next) const {
    return values_.states.at(cell_of(fleet_, next), next.levels_mwh) -
           values_.posts.at(cell_of(fleet_, post), post.levels_mwh);
  }

 private:
  const Fleet& fleet_;
  const FleetValues& values_;
};

/// Its inner effort is the number of subgradient steps.
template <>
class Relaxation<View<Fleet>, FleetValues> {
 public:
  using V = View<Fleet>;

  Relaxation(const V& model, const FleetValues& values, const SimulationSettings& given,
             int iterations);

  [[nodiscard]] const SimulationSettings& settings() const { return settings_; }
  [[nodiscard]] FleetPolicy policy() const;
  [[nodiscard]] Relaxed solve(const RevealedPath<V>& path) const;

 private:
  const V& model_;
  const FleetValues& values_;
  FleetValue last_;  // Bounds the value after a path's last step.
  SimulationSettings settings_;
  int iterations_;
};

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/fleet_bound.ipp"
#endif
