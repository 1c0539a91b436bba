#pragma once

// Optional component: link cistern::clp. It writes a Fleet as a linear model, for stochastic dual
// dynamic programming (SDDP; Pereira and Pinto 1991).

#include <algorithm>
#include <utility>

#include "cistern/linear/sddp.hpp"
#include "cistern/storage/fleet_correction.hpp"

namespace cistern {

/// Writes a fleet as a cycle of linear stage programs, for Sddp. A battery may then charge and
/// discharge at once. That can only raise the value, so SDDP's bound holds for the fleet.
/// @param fleet the fleet to convert.
/// @return a model with a stage for each phase and a store for each battery.
/// @throws ArgumentError if the fleet's discount factor is 0.
inline CyclicLinearModel linear_fleet(const Fleet& fleet) {
  const FleetParts& parts = fleet.parts();
  LinearParts linear{.stages = fleet.phases(),
                     .chain = parts.price,
                     .first_chain_state = fleet.start().price,
                     .discount = fleet.discount()};
  for (const Battery& store : parts.stores) {
    linear.stores.push_back({fmt::format("store {}", linear.stores.size()), store.min_level_mwh,
                             store.highest_mwh(), store.start_mwh()});
  }
  const auto write = [&, stores = linear.stores](Stage& stage) {
    const LoadServing site{stage.chain_value()};
    LinearExpression draw;
    for (int i = 0; i < fleet.size(); ++i) {
      const Battery& store = parts.stores[i];
      const std::string& name = stores[i].name;
      const auto rise = stage.variable(name + " rise", 0, store.max_rise_mwh(parts.step_hours));
      const auto fall = stage.variable(name + " fall", 0, store.max_fall_mwh(parts.step_hours));
      const auto [before, after] = stage.store(name);
      stage.require(name + " balance", after == before + rise - fall);
      stage.earn(site.reward(store, 1) * rise + site.reward(store, -1) * fall);
      draw += detail::draw_of(store, 1) * rise + detail::draw_of(store, -1) * fall;
    }
    stage.require("connection", {draw, -parts.export_limit_mw * parts.step_hours,
                                 parts.import_limit_mw * parts.step_hours});
  };
  return {std::move(linear), write};
}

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
inline Cuts first_cuts(const Fleet& fleet, const LagrangianFleet& relaxed) {
  constexpr int tangents = 8;
  const FleetValue posts = detail::separate_values(fleet, relaxed).posts;
  Cuts cuts = empty_cuts(linear_fleet(fleet));
  for (int cell = 0; cell < detail::count(cuts.planes); ++cell) {
    Matrix& planes = cuts.planes[cell] = Matrix::Zero(tangents, fleet.size() + 1);
    for (int i = 0; i < fleet.size(); ++i) {
      const Grid& levels = posts.stores[i].levels;
      const auto values = posts.stores[i].values.col(cell);
      const Vector points = Vector::LinSpaced(levels.points, levels.low, levels.high);
      for (int k = 0; k < tangents; ++k) {
        const int at = k * (levels.points - 2) / (tangents - 1);
        const double slope = (values[at + 1] - values[at]) / levels.step();
        planes(k, 0) += (values - slope * points).maxCoeff();
        planes(k, i + 1) = slope;
      }
    }
  }
  return cuts;
}

/// Adapts a policy for `linear_fleet(fleet)` to the Fleet itself.
class FleetSddpPolicy {
 public:
  /// Wraps `policy`, which must have been trained on `linear_fleet(fleet)`. That is not checked.
  FleetSddpPolicy(Fleet fleet, SddpPolicy policy)
      : fleet_(std::move(fleet)), policy_(std::move(policy)) {}

  /// Solves the stage program, and returns each battery's net change in state of charge, in MWh.
  /// The changes are cut back if they would break a battery's limits or the grid limit.
  Point operator()(const Fleet::State& state) const {
    const FleetParts& parts = fleet_.parts();
    const Vector decision = policy_({state.phase, state.price, 0, state.levels_mwh});
    Point moves(fleet_.size());
    double draw = 0;
    for (int i = 0; i < fleet_.size(); ++i) {
      const Interval range = fleet_.moves(state, i);
      moves[i] =
          std::clamp(decision[fleet_.size() + i] - state.levels_mwh[i], range.low, range.high);
      draw += detail::draw_of(parts.stores[i], moves[i]);
    }
    const double limit =
        (draw > 0 ? parts.import_limit_mw : parts.export_limit_mw) * parts.step_hours;
    return std::abs(draw) > limit ? Point(limit / std::abs(draw) * moves) : moves;
  }

 private:
  Fleet fleet_;
  SddpPolicy policy_;
};

}  // namespace cistern
