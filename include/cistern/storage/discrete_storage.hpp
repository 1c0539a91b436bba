#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "cistern/core/model.hpp"
#include "cistern/storage/battery.hpp"

namespace cistern {

/// The inputs of a DiscreteStorage. Each list has one Markov chain for each phase of its own cycle,
/// as `discretise` and `count_chain` return them.
struct DiscreteStorageParts {
  Battery battery{};  ///< The battery.
  /// The number of evenly spaced states of charge. 0 selects 33, or more where a step at full power
  /// would then be only a few grid steps, and not a whole number of them.
  int levels = 0;
  double step_hours = 1;             ///< The time between decisions, in hours.
  double discount_per_hour = 0.999;  ///< The discount factor for one hour.
  std::vector<Chain> price{};        ///< The grid price, per MWh.
  std::vector<Chain> wind_mw{};      ///< The wind generation, in MW. Empty for none.
  std::vector<Chain> load_mw{};      ///< The load, in MW. Empty for none.
};

namespace detail {

/// A rate in grid steps, without the rounding error that would keep it from being whole.
inline double in_grid_steps(double mwh, double step_mwh) {
  const double steps = mwh / step_mwh;
  return std::abs(steps - std::round(steps)) < 1e-9 ? std::round(steps) : steps;
}

/// Checks the battery and the step, and fills in default levels. `most_delivered_mw` is any limit
/// on discharging besides the battery's own.
DiscreteStorageParts with_levels(DiscreteStorageParts parts, double most_delivered_mw = unlimited);

}  // namespace detail

/// A battery at a LoadServing site, as a finite Markov decision process (Moazeni, Scott and Powell
/// 2019).
///
/// The exogenous state w holds the states of independent Markov chains for price, wind and load, in
/// that order. The action x is the change in the state of charge s, in grid steps. With t the phase
/// of the cycle, P the transition matrix of w and r the reward of LoadServing,
///
///     V(t, s, w) = max over x of  r(t, w, x) + discount * sum_w' P(t, w, w') V(t + 1, s + x, w').
///
/// Where a rate limit is not a whole number of grid steps, the first move beyond it stops at the
/// limit, and lands on the two levels around that place with the probabilities that keep its mean.
///
/// The model satisfies the Factored concept, so the exact solvers accept it.
///
/// @code
/// const cistern::Battery battery{.energy_mwh = 4, .charge_power_mw = 1, .discharge_power_mw = 1};
/// const cistern::PriceProcess process{.noise = {0.8, 0.2}, .season = {4.0}};
/// const auto price = cistern::discretise("price", process, 21, 3);
/// const cistern::DiscreteStorage model({.battery = battery, .price = price});
/// const auto optimum = cistern::value_iteration(model);
/// @endcode
class DiscreteStorage {
 public:
  /// Builds the model. The transition matrices are checked later, when a solver or `view` reads
  /// them.
  /// @param parts the battery, the grid, the chains and the discount factor.
  /// @throws ArgumentError if a field is out of range; the battery uses a field that is only for
  /// backtests (see Battery); there is no price chain; a chain's size varies by phase; a cycle is
  /// neither a multiple nor a divisor of the others; or the default levels would be too many.
  explicit DiscreteStorage(DiscreteStorageParts parts);

  /// The inputs of the model, with the levels that it has. An absent wind or load appears as a
  /// chain with the single value 0.
  [[nodiscard]] const DiscreteStorageParts& parts() const { return parts_; }

  /// The price, and the wind and load in MWh, for a phase and an exogenous state.
  [[nodiscard]] LoadServing site(int phase, const World& world) const {
    const auto value = [&](int k) { return values_[k][phase * strides_[k] + world[k]]; };
    return {value(0), value(1), value(2)};
  }

  /// The change in the state of charge that an action makes in a phase and exogenous state, in MWh.
  [[nodiscard]] double move_mwh(int /*phase*/, const World& /*world*/, int move) const {
    return std::clamp<double>(move, rates_.low, rates_.high) * step_mwh_;
  }

  /// @name The members of a Factored model
  /// @{
  /// The number of steps in the longest cycle.
  [[nodiscard]] int phases() const { return phases_; }
  /// The moves of whole grid steps that are within the rate limits.
  [[nodiscard]] IntRange reach() const {
    return {static_cast<int>(rates_.low), static_cast<int>(rates_.high)};
  }
  /// The rate limits: the lowest and highest change in the state of charge, in grid steps.
  [[nodiscard]] Interval exact_reach(int /*phase*/, const World& /*world*/) const { return rates_; }

  /// The discount factor for one step.
  [[nodiscard]] double discount() const {
    return std::pow(parts_.discount_per_hour, parts_.step_hours);
  }

  /// The grid of states of charge, in MWh.
  [[nodiscard]] Grid levels() const {
    return {parts_.battery.min_level_mwh, parts_.battery.highest_mwh(), parts_.levels};
  }

  /// The Markov chains of price, wind and load in a phase.
  [[nodiscard]] std::vector<Chain> world(int phase) const {
    const auto in_phase = [&](const std::vector<Chain>& all) { return all[phase % all.size()]; };
    return {in_phase(parts_.price), in_phase(parts_.wind_mw), in_phase(parts_.load_mw)};
  }

  /// The initial state: phase 0, the grid point nearest to the battery's initial state of charge,
  /// and the middle state of each chain.
  [[nodiscard]] FactoredState start() const {
    return {0,
            static_cast<int>(std::lround(levels().index(parts_.battery.start_mwh()))),
            {sizes_[0] / 2, sizes_[1] / 2, sizes_[2] / 2}};
  }

  /// The reward of LoadServing for the action `move`.
  [[nodiscard]] double move_reward(int phase, const World& world, int move) const {
    return site(phase, world).reward(parts_.battery, move_mwh(phase, world, move));
  }

  /// The coordinates in which the value is non-decreasing. That is the state of charge, unless some
  /// price is negative, since an empty battery is then paid to charge.
  [[nodiscard]] std::vector<std::string> monotone_in() const {
    return lowest_price_ >= 0 ? std::vector<std::string>{"level"} : std::vector<std::string>{};
  }
  /// @}

 private:
  /// Stores a factor's values in one flat array, because learners ask for rewards in their inner
  /// loops.
  void add_factor(std::vector<Chain>& chains, const std::string& name, double scale);

  DiscreteStorageParts parts_;
  std::vector<std::vector<double>> values_;
  World sizes_{};
  World strides_{};
  int phases_ = 1;
  double step_mwh_ = 0;
  double lowest_price_ = 0;
  Interval rates_;
};

/// A DiscreteStorage that may not sell to the grid, which Moazeni, Scott and Powell (2019) give as
/// a variant. The battery delivers no more than the load that the wind leaves unserved.
class NoSellingStorage : public DiscreteStorage {
 public:
  /// Builds the model.
  /// @param given the same inputs as for a DiscreteStorage, with a load.
  /// @throws ArgumentError as DiscreteStorage does, or if the load is never above 0.
  explicit NoSellingStorage(const DiscreteStorageParts& given)
      : DiscreteStorage(detail::with_levels(given, highest_load_mw(given))) {}

  /// The rate limits in grid steps, of which the lower is at most what the load can take.
  [[nodiscard]] Interval exact_reach(int phase, const World& world) const {
    const LoadServing now = site(phase, world);
    const double taken_mwh =
        std::max(now.load_mwh - now.wind_mwh, 0.0) / parts().battery.discharge_efficiency;
    const Interval rates = DiscreteStorage::exact_reach(phase, world);
    return {std::max(rates.low, -detail::in_grid_steps(taken_mwh, levels().step())), rates.high};
  }

  /// The change in the state of charge that an action makes in a phase and exogenous state, in MWh.
  [[nodiscard]] double move_mwh(int phase, const World& world, int move) const {
    const Interval rates = exact_reach(phase, world);
    return std::clamp<double>(move, rates.low, rates.high) * levels().step();
  }

  /// The reward of LoadServing for the action `move`.
  [[nodiscard]] double move_reward(int phase, const World& world, int move) const {
    return site(phase, world).reward(parts().battery, move_mwh(phase, world, move));
  }

 private:
  static double highest_load_mw(const DiscreteStorageParts& parts) {
    double most = 0;
    for (const Chain& load : parts.load_mw) {
      for (const double mw : load.values) {
        most = std::max(most, mw);
      }
    }
    detail::require(most > 0, "the highest load", most,
                    "above 0, or the store could never discharge");
    return most;
  }
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/discrete_storage.ipp"
#endif
