#pragma once

#include <algorithm>
#include <utility>

#include "cistern/storage/fleet_policy.hpp"

namespace cistern {
namespace detail {

/// A segment of a battery's feasible move, over which its value has one slope.
struct LevelStretch {
  double bid;  // The marginal value of one MWh drawn from the grid.
  double draw;
  double level_per_draw;
  int store;
};

inline void add_stretches(const Fleet& fleet, const ConcaveValue& value, double tilt,
                          const Fleet::State& state, int i, std::vector<LevelStretch>& stretches) {
  const Battery& store = fleet.parts().stores[i];
  const double* column = &value.values(0, cell_of(fleet, state));
  const double level = state.levels_mwh[i];
  const double discount = fleet.discount();
  const Interval range = fleet.moves(state, i);
  double cap = unlimited;
  const auto add = [&](double from, double to, double level_per_draw, double wear) {
    for (int k = value.levels.split(from).lower;
         k + 1 < value.levels.points && value.levels.at(k) < to; ++k) {
      const double length =
          std::min(to, value.levels.at(k + 1)) - std::max(from, value.levels.at(k));
      const double slope =
          discount * (column[k + 1] - column[k]) / value.levels.step() + discount * tilt;
      if (length > 0) {
        // Bids must fall within a battery, or a later segment could fill before an earlier one.
        cap = std::min(cap, slope * level_per_draw + wear);
        stretches.push_back({cap, length / level_per_draw, level_per_draw, i});
      }
    }
  };
  add(level + range.low, level, 1 / store.discharge_efficiency, store.wear_per_mwh);
  add(level, level + range.high, store.charge_efficiency, 0);
}

/// Allocates the connection in merit order. Every battery begins at its fastest discharge. Energy
/// then goes to the segments that bid most for it, for as long as they beat the price or the export
/// limit forces it, and until the import limit binds. The cross terms are linearised at the states
/// of charge `around`.
inline Point share_connection(const Fleet& fleet, const FleetValue& value,
                              const Fleet::State& state, const Point& around) {
  const FleetParts& parts = fleet.parts();
  const Point tilt = value.tilt(cell_of(fleet, state), around);
  thread_local std::vector<LevelStretch> stretches;
  stretches.clear();
  Point moves(fleet.size());
  double draw = 0;
  for (int i = 0; i < fleet.size(); ++i) {
    moves[i] = fleet.moves(state, i).low;
    draw += draw_of(parts.stores[i], moves[i]);
    add_stretches(fleet, value.stores[i], tilt[i], state, i, stretches);
  }
  std::stable_sort(stretches.begin(), stretches.end(),
                   [](const LevelStretch& a, const LevelStretch& b) { return a.bid > b.bid; });
  for (const LevelStretch& stretch : stretches) {
    const double limit_mw =
        stretch.bid > fleet.price(state) ? parts.import_limit_mw : -parts.export_limit_mw;
    const double taken = std::clamp(limit_mw * parts.step_hours - draw, 0.0, stretch.draw);
    draw += taken;
    moves[stretch.store] += taken * stretch.level_per_draw;
  }
  return moves;
}

CISTERN_INLINE Best<Point> greedy_moves(const Fleet& fleet, const FleetValue& value,
                                        const Fleet::State& state) {
  const auto valued = [&](const Point& moves) {
    const double later = value.at(cell_of(fleet, state), state.levels_mwh + moves);
    return Best<Point>{moves, fleet.reward(state, moves) + fleet.discount() * later};
  };
  const Point first = share_connection(fleet, value, state, state.levels_mwh);
  Best<Point> best = valued(first);
  if (value.cross.size() > 0) {
    const Point second = share_connection(fleet, value, state, state.levels_mwh + first);
    for (const Point& moves : {second, Point((first + second) / 2)}) {
      const Best<Point> other = valued(moves);
      if (other.value > best.value && fleet.allows(state, moves)) {
        best = other;
      }
    }
  }
  return best;
}

}  // namespace detail

CISTERN_INLINE Point FleetValue::tilt(int cell, const Point& levels_mwh) const {
  const Eigen::Index size = levels_mwh.size();
  return cross.size() == 0
             ? Point(Point::Zero(size))
             : Point(Eigen::Map<const Matrix>(&cross(0, cell), size, size).lazyProduct(levels_mwh));
}

CISTERN_INLINE FleetPolicy::FleetPolicy(Fleet fleet, std::vector<ConcaveValue> values, Matrix cross)
    : fleet_(std::move(fleet)), value_{std::move(values), std::move(cross)} {
  const long cells = long{fleet_.phases()} * fleet_.parts().price[0].size();
  const auto fits = [&](const ConcaveValue& value) {
    return value.values.cols() == cells && value.values.rows() == value.levels.points &&
           value.levels.points > 1;
  };
  const auto& stores = value_.stores;
  detail::require(
      detail::count(stores) == fleet_.size() && std::all_of(stores.begin(), stores.end(), fits),
      "the number of values", stores.size(),
      "one for each store, with a cell for each phase and price");
  detail::require(
      value_.cross.size() == 0 || (value_.cross.cols() == cells &&
                                   value_.cross.rows() == long{fleet_.size()} * fleet_.size()),
      "the number of cross terms", value_.cross.size(),
      "0, or one for each two stores in each cell");
}

}  // namespace cistern
