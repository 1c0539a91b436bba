#pragma once

#include <algorithm>
#include <vector>

#include "cistern/core/model.hpp"
#include "cistern/storage/site.hpp"

namespace cistern {

/// The inputs of a Fleet.
struct FleetParts {
  std::vector<Battery> stores{};       ///< The batteries, from 1 to 16 of them.
  double import_limit_mw = unlimited;  ///< The limit on the fleet's net import, in MW.
  double export_limit_mw = unlimited;  ///< The limit on the fleet's net export, in MW.
  double step_hours = 1;               ///< The time between decisions, in hours.
  double discount_per_hour = 0.995;    ///< The discount factor for one hour, below 1.
  /// The price per MWh: one Markov chain for each phase, as `discretise` returns them.
  std::vector<Chain> price{};
};

/// Several batteries that trade through one grid connection.
///
/// The action x holds each battery's change in state of charge, in MWh. Battery i then draws g(i) =
/// x(i) / charge_efficiency from the grid when charging, and x(i) * discharge_efficiency, which is
/// negative, when discharging. At price p,
///
///     reward = sum_i (-p g(i) - wear_per_mwh(i) max(-g(i), 0)),
///     -export_limit_mw <= sum_i g(i) / step_hours <= import_limit_mw.
///
/// Only that limit couples the batteries. The model satisfies the Simulated concept with continuous
/// states of charge, because a joint grid would be too large. FleetDecomposition solves it
/// approximately.
///
/// @code
/// const cistern::PriceProcess process{.noise = {0.8, 0.2}, .season = {4.0}};
/// const cistern::Fleet fleet({.stores = {{4, 1, 1}, {2, 2, 2}},  // MWh, MW in and MW out.
///                             .import_limit_mw = 2,
///                             .export_limit_mw = 2,
///                             .price = cistern::discretise("price", process, 21, 3)});
/// @endcode
class Fleet {
 public:
  using Action = Point;  ///< Each battery's change in state of charge, in MWh.

  /// A state, before or after the decision.
  struct State {
    int phase = 0;       ///< The time step within the cycle, from 0.
    int price = 0;       ///< The index of the price chain's state.
    Point levels_mwh{};  ///< Each battery's state of charge, in MWh.
  };

  /// Builds the model.
  /// @param parts the batteries, the grid connection, the price and the discount factor.
  /// @throws ArgumentError if a field is out of range, a battery uses a field that is only for
  /// backtests (see Battery), or the price chains are absent or differ in size.
  /// @throws ModelError if a price chain has an invalid value or transition matrix.
  explicit Fleet(FleetParts parts);

  /// The inputs that the model was built from.
  [[nodiscard]] const FleetParts& parts() const { return parts_; }
  /// The number of batteries.
  [[nodiscard]] int size() const { return detail::count(parts_.stores); }
  /// The price in a state, per MWh.
  [[nodiscard]] double price(const State& state) const {
    return parts_.price[state.phase].values[state.price];
  }

  /// The changes in state of charge, in MWh, that battery `i` could make without the grid limit.
  [[nodiscard]] Interval moves(const State& state, int i) const {
    const Battery& store = parts_.stores[i];
    return {
        std::max(-store.max_fall_mwh(parts_.step_hours), store.min_level_mwh - state.levels_mwh[i]),
        std::min(store.max_rise_mwh(parts_.step_hours), store.highest_mwh() - state.levels_mwh[i])};
  }

  /// @name The members of a Simulated model
  /// @{
  /// The discount factor for one step.
  [[nodiscard]] double discount() const {
    return std::pow(parts_.discount_per_hour, parts_.step_hours);
  }
  /// The number of steps in the cycle.
  [[nodiscard]] int phases() const { return detail::count(parts_.price); }
  /// The state's time step within the cycle.
  [[nodiscard]] static int phase(const State& state) { return state.phase; }

  /// The initial state: phase 0, the middle price state, and each initial state of charge.
  [[nodiscard]] State start() const {
    State state{0, parts_.price[0].size() / 2, Point(size())};
    for (int i = 0; i < size(); ++i) {
      state.levels_mwh[i] = parts_.stores[i].start_mwh();
    }
    return state;
  }

  /// Whether an action respects every battery's limits and the grid limit, to within 1e-9 MWh.
  [[nodiscard]] bool allows(const State& state, const Point& moves_mwh) const {
    constexpr double slack = 1e-9;
    bool within = moves_mwh.size() == size();
    double draw = 0;
    for (int i = 0; i < size() && within; ++i) {
      const Interval range = moves(state, i);
      within = moves_mwh[i] >= range.low - slack && moves_mwh[i] <= range.high + slack;
      draw += detail::draw_of(parts_.stores[i], moves_mwh[i]);
    }
    return within && draw <= parts_.import_limit_mw * parts_.step_hours + slack &&
           -draw <= parts_.export_limit_mw * parts_.step_hours + slack;
  }

  /// The revenue from sales, less the cost of purchases and degradation.
  [[nodiscard]] double reward(const State& state, const Point& moves_mwh) const {
    double sum = 0;
    for (int i = 0; i < size(); ++i) {
      sum += LoadServing{price(state)}.reward(parts_.stores[i], moves_mwh[i]);
    }
    return sum;
  }

  /// The post-decision state.
  [[nodiscard]] State post(State state, const Point& moves_mwh) const {
    for (int i = 0; i < size(); ++i) {
      const Battery& store = parts_.stores[i];
      state.levels_mwh[i] =
          std::clamp(state.levels_mwh[i] + moves_mwh[i], store.min_level_mwh, store.highest_mwh());
    }
    return state;
  }

  /// Draws the next pre-decision state.
  [[nodiscard]] State next(const State& post, Random& random) const {
    return {(post.phase + 1) % phases(), samplers_[post.phase].draw(post.price, random),
            post.levels_mwh};
  }
  /// @}

 private:
  FleetParts parts_;
  std::vector<detail::ChainSampler> samplers_;
};

namespace detail {

/// A state's column in the tables of a fleet's values and Lagrange multipliers.
inline int cell_of(const Fleet& fleet, const Fleet::State& state) {
  return state.phase * fleet.parts().price[0].size() + state.price;
}

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/fleet.ipp"
#endif
