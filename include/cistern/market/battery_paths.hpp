#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "cistern/learn/lsmc.hpp"
#include "cistern/market/hindsight.hpp"
#include "cistern/paths/model.hpp"
#include "cistern/storage/continuous_storage.hpp"

namespace cistern {

/// A battery as a PathStore, for regression Monte Carlo on price paths. The price is the first
/// entry of an observation, and the store's level is the state of charge in MWh.
class BatteryStore {
 public:
  /// Makes the store for a finite horizon.
  /// @param battery The battery.
  /// @param step_hours The time between decisions, in hours.
  /// @param steps The number of decisions.
  /// @param site Its grid limits and import fee.
  /// @param levels The number of grid points for the state of charge. 0 chooses from 41 to 401, so
  /// that a step at full power spans nearly a whole number of grid steps.
  /// @throws ArgumentError if a field is invalid, if `step_hours` is not positive, or for a term
  /// that a store on paths cannot obey: a limit on cycles, a taper, an end value, an export price,
  /// a demand charge, a bar on grid charging or on exports, or a start outside the range of charge.
  BatteryStore(const Battery& battery, double step_hours, int steps, const Site& site = {},
               int levels = 0);

  /// @name The members of a PathStore
  /// @{

  /// The number of decisions.
  [[nodiscard]] int horizon() const { return steps_; }
  /// The grid of states of charge, in MWh.
  [[nodiscard]] Grid levels() const {
    return {battery_.min_level_mwh, battery_.highest_mwh(), levels_};
  }
  /// The initial state of charge, in MWh.
  [[nodiscard]] double start_level() const { return battery_.start_mwh(); }
  /// The share of the stored energy that self-discharge leaves after one step.
  [[nodiscard]] double kept(int /*t*/) const { return kept_; }
  /// The rate limits: the least and the greatest change of the state of charge in a step, in MWh.
  [[nodiscard]] Interval moves(int /*t*/, double /*level*/) const { return moves_; }

  /// The bounds on the state of charge after decision `t`, in MWh. Only the last can bind.
  [[nodiscard]] Interval limits(int t) const {
    return {t + 1 == steps_ ? battery_.end_level_mwh.value_or(0) : 0, unlimited};
  }

  /// The cost of storing one MWh and the revenue from releasing one, after losses, fee and wear.
  [[nodiscard]] Quote quote(int /*t*/, const Point& observed) const {
    return {(observed[0] + fee_) / battery_.charge_efficiency,
            (observed[0] - battery_.wear_per_mwh) * battery_.discharge_efficiency};
  }
  /// @}

 private:
  Battery battery_;
  double fee_;
  int steps_;
  double kept_;
  Interval moves_;
  int levels_ = 0;
};

/// What a battery earns on price paths that its policy has not seen.
struct [[nodiscard]] BatteryValue {
  Estimate value{};  ///< The mean profit on the test paths.
  /// The profit of the best fixed schedule on the training paths' mean prices.
  double intrinsic = 0;
  Estimate hindsight{};  ///< The mean perfect-foresight profit on the test paths: a loose bound.
  std::vector<double> profits{};  ///< The profit on each test path.
  /// The state of charge in MWh, with a row for each step and a column for each of up to 1,000 test
  /// paths.
  Matrix levels_mwh{};
  int training_paths = 0;           ///< The number of paths used for training.
  std::string regression{};         ///< The regression that was chosen, in words.
  Summary summary{};                ///< The warnings, and the seconds that all the work took.
  std::vector<int> test_columns{};  ///< The column of each test path, from 0, as in `profits`.
};

/// Values a battery on price paths by least-squares Monte Carlo (Lsmc).
///
/// A random half of the paths chooses the regression and trains a policy. The other half estimates
/// that policy's expected profit, which is a lower bound on the optimal one. The order of the
/// columns changes nothing.
///
/// @code
/// const PathTable paths = read_paths(Table::read("paths.csv"));
/// const BatteryValue found = value_battery(paths.values, paths.mean.step, battery);
/// fmt::print("{:.0f} +- {:.0f}\n", found.value.mean, found.value.ci95);
/// @endcode
///
/// @param prices Prices per MWh, with a row for each step and a column for each path.
/// @param step The length of a step, in seconds.
/// @param battery The battery to value.
/// @param site Its grid limits and import fee.
/// @param executor Runs the work, in parallel if it can.
/// @param monitor Receives progress reports, and may cancel.
/// @param seed Draws the two halves.
/// @return The value out of sample, beside the intrinsic value and the perfect-foresight bound.
/// @throws DataError if there are fewer than four paths, or a price is not finite.
/// @throws ArgumentError as BatteryStore and `on_paths` do.
/// @throws NumericalError if `monitor` cancels.
BatteryValue value_battery(const Matrix& prices, Seconds step, const Battery& battery,
                           const Site& site = {}, const Executor& executor = {},
                           const Monitor& monitor = {}, std::uint64_t seed = 1);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/battery_paths.ipp"
#endif
