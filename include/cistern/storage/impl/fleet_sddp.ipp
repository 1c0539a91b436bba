#pragma once

#include <algorithm>

#include "cistern/storage/fleet_sddp.hpp"

namespace cistern {

CISTERN_INLINE CyclicLinearModel linear_fleet(const Fleet& fleet) {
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

CISTERN_INLINE Cuts first_cuts(const Fleet& fleet, const LagrangianFleet& relaxed) {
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

CISTERN_INLINE Point FleetSddpPolicy::operator()(const Fleet::State& state) const {
  const FleetParts& parts = fleet_.parts();
  const Vector decision = policy_({state.phase, state.price, 0, state.levels_mwh});
  Point moves(fleet_.size());
  double draw = 0;
  for (int i = 0; i < fleet_.size(); ++i) {
    const Interval range = fleet_.moves(state, i);
    moves[i] = std::clamp(decision[fleet_.size() + i] - state.levels_mwh[i], range.low, range.high);
    draw += detail::draw_of(parts.stores[i], moves[i]);
  }
  const double limit =
      (draw > 0 ? parts.import_limit_mw : parts.export_limit_mw) * parts.step_hours;
  return std::abs(draw) > limit ? Point(limit / std::abs(draw) * moves) : moves;
}

}  // namespace cistern
