#pragma once

// The hydropower producer of Foss and Høst (2011), chapter 3.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "cistern/core/memory.hpp"
#include "cistern/core/model.hpp"

namespace cistern {

/// Hours of a week that are run together or not at all.
struct ProductionBlock {
  double hours = 0;         ///< Their number.
  double price_factor = 1;  ///< Their mean price over the week's.
};

/// Power by how full the reservoir is: constant + linear * fill + quadratic * fill^2, in MW.
struct HeadCurve {
  double constant_mw = 0;   ///< The power when empty.
  double linear_mw = 0;     ///< The weight of the fill, from 0 to 1.
  double quadratic_mw = 0;  ///< The weight of its square.

  /// The power q at the mean fill of a week, `fill - q * drawdown` (eq. C.4). The root is the one
  /// that tends to the linear case, in the form that does not cancel as the curvature vanishes.
  [[nodiscard]] double power_mw(double fill, double drawdown) const {
    const double level = constant_mw + (linear_mw + quadratic_mw * fill) * fill;
    const double damping = 1 + (linear_mw + 2 * quadratic_mw * fill) * drawdown;
    const double bend = quadratic_mw * drawdown * drawdown;
    return 2 * level / (damping + std::sqrt(damping * damping - 4 * bend * level));
  }
};

/// One week of a plant's year.
struct HydroWeek {
  std::vector<ProductionBlock> blocks{};      ///< Dearest first.
  std::vector<Outcome<double>> inflow_mwh{};  ///< What may flow in.
  Chain price{};                              ///< The week's mean price, and its move to the next.
};

/// A plant with one reservoir and one turbine.
struct HydroPlant {
  double capacity_mwh = 0;         ///< Of the reservoir.
  int levels = 50;                 ///< Even levels from empty to full.
  HeadCurve head{};                ///< The turbine's power.
  std::vector<HydroWeek> weeks{};  ///< The cycle, usually 52.
  double shock_scale = 1;          ///< Of the shock on each action's profit, in money.
  double discount = 0.99;          ///< For one week. A parameter.
  double cost = 0;                 ///< Of producing one MWh. A parameter.
};

/// A HydroPlant as a Factored and Parametric model. The phase is the week from 0, the one factor is
/// the price, and an action is the number of blocks to run.
class Reservoir {
 public:
  /// Checks the plant, and works out what each action produces.
  explicit Reservoir(HydroPlant plant) : plant_(std::move(plant)) {
    detail::require_positive("capacity_mwh", plant_.capacity_mwh);
    detail::require_at_least("levels", plant_.levels, 2);
    detail::require_at_least("the number of weeks", phases(), 1);
    detail::require_room("states", 1.0 * phases() * plant_.levels * plant_.weeks[0].price.size(),
                         400);
    for (int week = 0; week < phases(); ++week) {
      const double inflow = mean_inflow_mwh(week);
      for (int level = 0; level < plant_.levels; ++level) {
        runs_.push_back(feasible_runs(plant_.weeks[week], levels().at(level), inflow));
      }
    }
  }

  /// What it was made of.
  [[nodiscard]] const HydroPlant& plant() const { return plant_; }

  /// What running this many blocks produces. They must be feasible.
  [[nodiscard]] double production_mwh(const FactoredState& state, int blocks) const {
    return runs(state)[blocks].mwh;
  }

  /// What 0, 1, 2, ... blocks produce from any level, for as many as the water allows.
  /// @param week from 0.
  /// @param level_mwh at the week's start.
  [[nodiscard]] std::vector<double> productions_mwh(int week, double level_mwh) const {
    std::vector<double> amounts;
    for (const Run& run : feasible_runs(plant_.weeks.at(week), level_mwh, mean_inflow_mwh(week))) {
      amounts.push_back(run.mwh);
    }
    return amounts;
  }

  /// @name The members of a Factored and Parametric model
  /// @{
  /// The number of weeks.
  [[nodiscard]] int phases() const { return detail::count(plant_.weeks); }
  /// The grid of levels.
  [[nodiscard]] Grid levels() const { return {0, plant_.capacity_mwh, plant_.levels}; }
  /// The week's price chain.
  [[nodiscard]] std::vector<Chain> world(int week) const { return {plant_.weeks[week].price}; }
  /// In money.
  [[nodiscard]] double shock_scale() const { return plant_.shock_scale; }

  /// Half full, in the first week.
  [[nodiscard]] FactoredState start() const {
    return {0, plant_.levels / 2, {plant_.weeks[0].price.size() / 2}};
  }

  /// As many blocks as the water allows.
  [[nodiscard]] IntRange actions(const FactoredState& state) const {
    return {0, detail::count(runs(state)) - 1};
  }

  /// The level after producing, which is a lottery over its neighbours.
  [[nodiscard]] double landing(const FactoredState& state, int blocks) const {
    return state.level - levels().index(production_mwh(state, blocks));
  }

  /// The level after the inflow.
  [[nodiscard]] std::vector<Outcome<double>> drift(int week, int level) const {
    std::vector<Outcome<double>> after = plant_.weeks[week].inflow_mwh;
    for (auto& outcome : after) {
      outcome.state = level + levels().index(outcome.state);
    }
    return after;
  }

  /// `discount` and `cost`.
  [[nodiscard]] std::vector<Parameter> parameters() const {
    return {{"discount", plant_.discount, 0, 1}, {"cost", plant_.cost}};
  }

  /// For one week.
  template <class T>
  [[nodiscard]] T discount(const std::vector<T>& theta) const {
    return theta[0];
  }

  /// Sales, less the cost of producing.
  template <class T>
  [[nodiscard]] T reward(const FactoredState& state, int blocks,
                         const std::vector<T>& theta) const {
    const Run& run = runs(state)[blocks];
    return run.weighted_mwh * plant_.weeks[state.phase].price.values[state.world[0]] -
           run.mwh * theta[1];
  }

  /// The choices at a `place` that is a level in MWh and a price. Later values are linear between
  /// the grid's prices, and for two of its steps beyond them.
  template <class T>
  [[nodiscard]] std::vector<OffGridChoice<T>> choices_off_grid(const FactoredState& nearest,
                                                               const std::vector<double>& place,
                                                               const std::vector<T>& theta) const {
    const int week = nearest.phase;
    const double level = place.at(0);
    const double price = place.at(1);
    const Split prices = around(plant_.weeks[week].price.values, price);
    std::vector<OffGridChoice<T>> choices;
    for (const Run& run : feasible_runs(plant_.weeks[week], level, mean_inflow_mwh(week))) {
      const double left = levels().index(level - run.mwh);
      choices.push_back({detail::count(choices),
                         T(run.weighted_mwh * price - run.mwh * theta[1]),
                         {{{week, left, {prices.lower}}, 1 - prices.share},
                          {{week, left, {prices.upper}}, prices.share}}});
    }
    return choices;
  }
  /// @}

 private:
  struct Run {
    double mwh = 0;
    double weighted_mwh = 0;  // Each block's energy times its price factor.
  };

  /// The two prices on either side, or else the two nearest. They may be listed in any order.
  [[nodiscard]] static Split around(const std::vector<double>& prices, double price) {
    std::vector<int> order(prices.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](int a, int b) { return prices[a] < prices[b]; });
    int k = 0;
    while (k + 2 < detail::count(order) && prices[order[k + 1]] <= price) {
      ++k;
    }
    const int lower = order[k];
    const int upper = order[std::min(k + 1, detail::count(order) - 1)];
    const double step = prices[upper] - prices[lower];
    return {lower, upper, step > 0 ? std::clamp((price - prices[lower]) / step, -2.0, 3.0) : 0};
  }

  [[nodiscard]] const std::vector<Run>& runs(const FactoredState& state) const {
    return runs_[state.phase * plant_.levels + state.level];
  }

  [[nodiscard]] double mean_inflow_mwh(int week) const {
    double mean = 0;
    detail::ChanceSum sum;
    for (const auto& [inflow, chance] : plant_.weeks[week].inflow_mwh) {
      detail::require_non_negative("an inflow", inflow);
      mean += chance * inflow;
      sum.add(chance);
    }
    sum.verify([&] { return fmt::format("the inflow of week {}", week + 1); });
    return mean;
  }

  [[nodiscard]] std::vector<Run> feasible_runs(const HydroWeek& week, double level_mwh,
                                               double inflow_mwh) const {
    std::vector<Run> all(1);
    double hours = 0;
    double weighted_hours = 0;
    for (const ProductionBlock& block : week.blocks) {
      detail::require_positive("a block's hours", block.hours);
      hours += block.hours;
      weighted_hours += block.hours * block.price_factor;
      const double power = plant_.head.power_mw((level_mwh + inflow_mwh / 2) / plant_.capacity_mwh,
                                                hours / 2 / plant_.capacity_mwh);
      detail::require_positive("the power that the head curve gives", power);
      if (power * hours > level_mwh) {
        break;
      }
      all.push_back({power * hours, power * weighted_hours});
    }
    return all;
  }

  HydroPlant plant_;
  std::vector<std::vector<Run>> runs_;  // By week and level: one for each feasible action.
};

/// What one more MWh in the reservoir is worth: a row for each week, and a column for each step
/// from a level to the next. `values` are a solver's, and prices are weighted by the long-run
/// chances of the week's chain.
inline Matrix water_values(const Reservoir& reservoir, const Vector& values) {
  const int levels = reservoir.plant().levels;
  const long prices = reservoir.plant().weeks[0].price.size();
  detail::require(values.size() == reservoir.phases() * prices * levels, "the number of values",
                  values.size(), "the number of states");
  Matrix result = Matrix::Zero(reservoir.phases(), levels - 1);
  for (int week = 0; week < reservoir.phases(); ++week) {
    const Vector chances = stationary_chances(reservoir.plant().weeks[week].price);
    for (int price = 0; price < prices; ++price) {
      const auto row = values.segment((week * prices + price) * levels, levels);
      result.row(week) +=
          chances[price] * (row.tail(levels - 1) - row.head(levels - 1)).transpose();
    }
  }
  return result / reservoir.levels().step();
}

}  // namespace cistern
