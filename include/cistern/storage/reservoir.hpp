#pragma once

// The hydropower producer of Foss and Høst (2011), chapter 3.

#include <cmath>
#include <vector>

#include "cistern/core/memory.hpp"
#include "cistern/core/model.hpp"
#include "cistern/core/progress.hpp"

namespace cistern {

/// A group of hours in a week, during which the turbine runs throughout or not at all.
struct ProductionBlock {
  double hours = 0;         ///< The number of hours.
  double price_factor = 1;  ///< Their mean price divided by the week's mean price.
};

/// The turbine's power, in MW, as a function of the fill, which is the reservoir's content as a
/// fraction of its capacity:
///
///     power = constant_mw + linear_mw * fill + quadratic_mw * fill^2.
struct HeadCurve {
  double constant_mw = 0;   ///< The power when the reservoir is empty, in MW.
  double linear_mw = 0;     ///< The coefficient of the fill, in MW.
  double quadratic_mw = 0;  ///< The coefficient of the fill's square, in MW.

  /// Solves q = power(fill - q * drawdown) for the power q at a week's mean fill (Foss and Høst
  /// 2011, equation C.4). It takes the root that tends to the linear case, in a form that avoids
  /// cancellation as the curvature vanishes.
  /// @param fill the week's mean fill if nothing were produced.
  /// @param drawdown the fall in the mean fill for each MW of power.
  /// @return q in MW, or NaN if there is no real root.
  [[nodiscard]] double power_mw(double fill, double drawdown) const {
    const double level = constant_mw + (linear_mw + quadratic_mw * fill) * fill;
    const double damping = 1 + (linear_mw + 2 * quadratic_mw * fill) * drawdown;
    const double bend = quadratic_mw * drawdown * drawdown;
    return 2 * level / (damping + std::sqrt(damping * damping - 4 * bend * level));
  }
};

/// One week of a plant's year.
struct HydroWeek {
  std::vector<ProductionBlock> blocks{};      ///< The blocks, from the highest price to the lowest.
  std::vector<Outcome<double>> inflow_mwh{};  ///< The distribution of the inflow, in MWh.
  Chain price{};  ///< The week's mean price per MWh, and its transition matrix to the next week.
};

/// A plant with one reservoir and one turbine.
struct HydroPlant {
  double capacity_mwh = 0;         ///< The reservoir's capacity, in MWh.
  int levels = 50;                 ///< The number of evenly spaced levels from empty to full.
  HeadCurve head{};                ///< The turbine's power.
  std::vector<HydroWeek> weeks{};  ///< The weeks of the cycle, usually 52.
  /// The scale of the extreme-value shock to each action's profit, in money.
  double shock_scale = 1;
  double discount = 0.99;  ///< The discount factor for one week, which can be estimated.
  double cost = 0;         ///< The cost of producing one MWh, which can be estimated.
  /// What was assumed in building it, or is doubtful in its file. Every estimate repeats these, and
  /// no file keeps them.
  Warnings notes{};
};

/// The weekly scheduling problem of a hydropower producer (Foss and Høst 2011, chapter 3).
///
/// In week w, at reservoir level s and price p, the producer runs the n highest-priced blocks. They
/// yield q(n) MWh, which may not exceed s. The inflow arrives afterwards, and any excess is
/// spilled:
///
///     reward = p * (sum over the n blocks of price_factor * energy) - cost * q(n),
///     s' = min(s - q(n) + inflow, capacity).
///
/// Each action's reward also has an extreme-value shock, so choices follow a logit model. The model
/// satisfies the Factored and Parametric concepts. The phase is the week, counted from 0, the
/// exogenous state is the price, and the parameters are `discount` and `cost`.
///
/// @code
/// const cistern::Reservoir reservoir = cistern::problems::hydro();
/// const auto optimum = cistern::solve_logit(reservoir);
/// const cistern::Matrix per_mwh = cistern::water_values(reservoir, optimum.values);
/// @endcode
class Reservoir {
 public:
  /// Builds the model, and tabulates the production of each action.
  /// @param plant the reservoir, the turbine and the data of each week.
  /// @throws ArgumentError if the capacity, a block's hours or the head curve's power is not
  /// positive; an inflow is negative; there are no weeks or fewer than 2 levels; or the states do
  /// not fit in memory.
  /// @throws ModelError if a week's inflow probabilities are negative or do not sum to one.
  explicit Reservoir(HydroPlant plant);

  /// The plant that the model was built from.
  [[nodiscard]] const HydroPlant& plant() const { return plant_; }

  /// The production, in MWh, of running this many blocks. That number must be feasible.
  [[nodiscard]] double production_mwh(const FactoredState& state, int blocks) const {
    return runs(state)[blocks].mwh;
  }

  /// Computes the production of each feasible action from a level that need not be on the grid.
  /// @param week the week, counted from 0.
  /// @param level_mwh the reservoir's content at the week's start.
  /// @return the MWh that 0, 1, 2, ... blocks produce, for as many blocks as the water allows.
  /// @throws std::out_of_range if the plant has no such week.
  /// @throws ArgumentError if the head curve's power is not positive at that level.
  [[nodiscard]] std::vector<double> productions_mwh(int week, double level_mwh) const {
    std::vector<double> amounts;
    for (const Run& run : feasible_runs(plant_.weeks.at(week), level_mwh, mean_inflow_mwh(week))) {
      amounts.push_back(run.mwh);
    }
    return amounts;
  }

  /// @name The members of a Factored and Parametric model
  /// @{
  /// The number of weeks in the cycle.
  [[nodiscard]] int phases() const { return detail::count(plant_.weeks); }
  /// The grid of reservoir levels, in MWh.
  [[nodiscard]] Grid levels() const { return {0, plant_.capacity_mwh, plant_.levels}; }
  /// The Markov chain of the week's price, which is the only exogenous factor.
  [[nodiscard]] std::vector<Chain> world(int week) const { return {plant_.weeks[week].price}; }
  /// The scale of the extreme-value shocks, in money.
  [[nodiscard]] double shock_scale() const { return plant_.shock_scale; }

  /// The initial state: the first week, a half-full reservoir and the middle price state.
  [[nodiscard]] FactoredState start() const {
    return {0, plant_.levels / 2, {plant_.weeks[0].price.size() / 2}};
  }

  /// The feasible numbers of blocks: from 0 to as many as the water allows.
  [[nodiscard]] IntRange actions(const FactoredState& state) const {
    return {0, detail::count(runs(state)) - 1};
  }

  /// The level after production, as a fractional grid index. Its probability is split between the
  /// two neighbouring grid points.
  [[nodiscard]] double landing(const FactoredState& state, int blocks) const {
    return state.level - levels().index(production_mwh(state, blocks));
  }

  /// The distribution of the level after the week's inflow, as fractional grid indices.
  [[nodiscard]] std::vector<Outcome<double>> drift(int week, int level) const {
    std::vector<Outcome<double>> after = plant_.weeks[week].inflow_mwh;
    for (auto& outcome : after) {
      outcome.state = level + levels().index(outcome.state);
    }
    return after;
  }

  /// The parameters `discount` and `cost`, in that order, with the plant's values.
  [[nodiscard]] std::vector<Parameter> parameters() const {
    return {{"discount", plant_.discount, 0, 1}, {"cost", plant_.cost}};
  }

  /// The discount factor for one week, under the parameters `theta`.
  template <class T>
  [[nodiscard]] T discount(const std::vector<T>& theta) const {
    return theta[0];
  }

  /// The revenue from running this many blocks, less the cost of production.
  template <class T>
  [[nodiscard]] T reward(const FactoredState& state, int blocks,
                         const std::vector<T>& theta) const {
    const Run& run = runs(state)[blocks];
    return run.weighted_mwh * plant_.weeks[state.phase].price.values[state.world[0]] -
           run.mwh * theta[1];
  }

  /// Lists the choices at an observed state that lies off the grid. Continuation values are
  /// interpolated linearly between the grid's prices, and extrapolated for up to two grid steps.
  /// @param nearest the nearest state on the grid, which gives the week.
  /// @param place the level in MWh, then the price.
  /// @param theta the parameters.
  /// @return each feasible action, with its reward and its weighted post-decision states.
  /// @throws ModelError if the level is outside the reservoir, or the price is not finite.
  template <class T>
  [[nodiscard]] std::vector<OffGridChoice<T>> choices_off_grid(const FactoredState& nearest,
                                                               const std::vector<double>& place,
                                                               const std::vector<T>& theta) const {
    const int week = nearest.phase;
    const double level = place.at(0);
    const double price = place.at(1);
    if (!(level >= 0 && level <= plant_.capacity_mwh) || !std::isfinite(price)) {
      detail::fail<ModelError>("a plant of {} MWh cannot have a level of {} at a price of {}",
                               plant_.capacity_mwh, level, price);
    }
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

  /// Finds the two prices on either side of `price`, or else the two nearest. `prices` may be in
  /// any order.
  [[nodiscard]] static Split around(const std::vector<double>& prices, double price);

  [[nodiscard]] const std::vector<Run>& runs(const FactoredState& state) const {
    return runs_[state.phase * plant_.levels + state.level];
  }

  [[nodiscard]] double mean_inflow_mwh(int week) const;

  [[nodiscard]] std::vector<Run> feasible_runs(const HydroWeek& week, double level_mwh,
                                               double inflow_mwh) const;

  HydroPlant plant_;
  std::vector<std::vector<Run>> runs_;  // The run of each feasible action, by week and level.
};

/// Computes water values: the marginal value of one more MWh in the reservoir. They are averaged
/// over prices by the stationary distribution of each week's chain.
/// @param reservoir the model.
/// @param values the value of each state, from a solver.
/// @return money per MWh, with a row for each week and a column for each interval between
/// neighbouring levels.
/// @throws ArgumentError if `values` does not have one entry for each state.
/// @throws ModelError if a price chain is invalid.
Matrix water_values(const Reservoir& reservoir, const Vector& values);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/reservoir.ipp"
#endif
