#pragma once

#include <vector>

#include "cistern/learn/concave.hpp"
#include "cistern/storage/fleet.hpp"

namespace cistern {

/// A value function of a fleet's states of charge x. In each cell, whose index is phase * prices +
/// price, it is a piecewise-linear value for each battery plus cross terms:
///
///     V(x) = sum_i V_i(x_i) + x'Cx / 2.
struct FleetValue {
  std::vector<ConcaveValue> stores{};  ///< Each battery's V_i, with a column for each cell.
  /// The matrix C of each cell, flattened into a column. C is symmetric with a zero diagonal. This
  /// is empty if the value is separable.
  Matrix cross{};

  /// The gradient Cx of the cross terms in a cell, per MWh.
  [[nodiscard]] Point tilt(int cell, const Point& levels_mwh) const;

  /// The value V(x) in a cell.
  [[nodiscard]] double at(int cell, const Point& levels_mwh) const {
    double sum = tilt(cell, levels_mwh).dot(levels_mwh) / 2;
    for (int i = 0; i < levels_mwh.size(); ++i) {
      sum += stores[i].levels.split(levels_mwh[i]).blend(&stores[i].values(0, cell));
    }
    return sum;
  }
};

namespace detail {

/// Finds the greedy action. With cross terms it is the best of three: the action for their slopes
/// at the present state, the action for their slopes where that one leads, and the mean of the two.
Best<Point> greedy_moves(const Fleet& fleet, const FleetValue& value, const Fleet::State& state);

}  // namespace detail

/// A policy for a Fleet that acts greedily on a post-decision FleetValue, within the grid limit.
class FleetPolicy {
 public:
  /// Builds the policy.
  /// @param fleet the fleet to control.
  /// @param values each battery's post-decision value, as in FleetValue::stores.
  /// @param cross the cross terms, as in FleetValue::cross.
  /// @throws ArgumentError if the size of `values` or `cross` does not match the fleet.
  FleetPolicy(Fleet fleet, std::vector<ConcaveValue> values, Matrix cross = {});

  /// Returns each battery's change in state of charge, in MWh.
  Point operator()(const Fleet::State& state) const {
    return detail::greedy_moves(fleet_, value_, state).action;
  }

  /// The fleet that it acts in.
  [[nodiscard]] const Fleet& fleet() const { return fleet_; }
  /// The post-decision value function of each battery.
  [[nodiscard]] const std::vector<ConcaveValue>& values() const { return value_.stores; }
  /// The cross terms, as in FleetValue::cross.
  [[nodiscard]] const Matrix& cross() const { return value_.cross; }

 private:
  Fleet fleet_;
  FleetValue value_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/fleet_policy.ipp"
#endif
