#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "cistern/core/types.hpp"

namespace cistern {

/// A limit on charging power that falls linearly with the state of charge at an interval's start.
struct Taper {
  double from = 1;   ///< Full power is available up to this fraction of the capacity.
  double share = 1;  ///< The fraction of the charging power that is available when full.

  /// Compares both fields.
  bool operator==(const Taper&) const = default;
};

/// The ratings and operating limits of a battery.
///
/// Power is measured at the terminals, on the grid's side of the losses. Charging at c MW or
/// discharging at d MW for h hours changes the state of charge s, in MWh, as follows before any
/// self-discharge:
///
///     s' = s + charge_efficiency * c * h - d * h / discharge_efficiency,
///     0 <= c <= charge_power_mw,    0 <= d <= discharge_power_mw,
///     min_level_mwh <= s' <= highest_mwh().
///
/// The end conditions, self-discharge, cycle limits, taper and a start outside the operating range
/// are for backtests and bounds. DiscreteStorage, ContinuousStorage and Fleet reject them.
///
/// @code
/// const cistern::Battery battery{.energy_mwh = 4, .charge_power_mw = 1, .discharge_power_mw = 1};
/// cistern::check_fields(battery);
/// const double stored_mwh = battery.max_rise_mwh(0.25);  // 1 MW * 0.25 h * 0.9
/// @endcode
struct Battery {
  double energy_mwh = 0;              ///< The energy capacity, in MWh.
  double charge_power_mw = 0;         ///< The highest charging power, in MW.
  double discharge_power_mw = 0;      ///< The highest discharging power, in MW.
  double charge_efficiency = 0.9;     ///< Storing x MWh draws x / this.
  double discharge_efficiency = 0.9;  ///< Releasing x MWh delivers this * x.
  double wear_per_mwh = 0;            ///< The degradation cost of each MWh delivered.
  double min_level_mwh = 0;           ///< The lowest state of charge, in MWh.
  /// The highest state of charge, in MWh. The default is the capacity.
  std::optional<double> max_level_mwh{};
  /// The initial state of charge, in MWh. The default is `min_level_mwh`. From outside the
  /// operating range, the state of charge may only move toward that range.
  std::optional<double> start_level_mwh{};
  std::optional<double> end_level_mwh{};  ///< The lowest final state of charge, in MWh.
  double self_discharge_per_hour = 0;     ///< The fraction of the stored energy lost in an hour.
  /// A limit on the mean number of cycles a day over the whole run. One cycle releases
  /// `usable_mwh()` from storage.
  double max_cycles_per_day = unlimited;
  double daily_cycle_limit = unlimited;  ///< The most cycles in any one local day.
  std::optional<Taper> taper{};          ///< Without a taper, it charges at full power until full.
  double end_value_per_mwh = 0;          ///< The value of each MWh that is left at the end.

  /// Compares every field.
  bool operator==(const Battery&) const = default;

  /// The highest state of charge, in MWh.
  [[nodiscard]] double highest_mwh() const { return max_level_mwh.value_or(energy_mwh); }
  /// The width of the operating range, in MWh.
  [[nodiscard]] double usable_mwh() const { return highest_mwh() - min_level_mwh; }
  /// The initial state of charge, in MWh.
  [[nodiscard]] double start_mwh() const { return start_level_mwh.value_or(min_level_mwh); }
  /// The most that the state of charge can rise in `hours`, in MWh, ignoring any taper.
  [[nodiscard]] double max_rise_mwh(double hours) const {
    return charge_power_mw * hours * charge_efficiency;
  }
  /// The most that the state of charge can fall by discharging for `hours`, in MWh.
  [[nodiscard]] double max_fall_mwh(double hours) const {
    return discharge_power_mw * hours / discharge_efficiency;
  }
  /// The highest charging power, in MW, in an interval that begins at this state of charge.
  [[nodiscard]] double charge_power_at(double level_mwh) const {
    const double beyond =
        taper ? std::max(level_mwh / energy_mwh - taper->from, 0.0) / (1 - taper->from) : 0;
    return charge_power_mw * (1 - (taper ? 1 - taper->share : 0) * beyond);
  }
  /// The fraction of the stored energy that remains after `hours` of self-discharge.
  [[nodiscard]] double kept(double hours) const {
    return std::pow(1 - self_discharge_per_hour, hours);
  }
};

namespace detail {

void validate(const Battery& battery);

/// The infinite-horizon models cannot represent some fields, and reject them so that they are not
/// silently ignored.
void validate_for_model(const Battery& battery);

/// Checks that every field of a battery is within its range.
/// @throws ArgumentError whose message begins with the name of the first invalid field.
inline void check_fields(const Battery& battery) { validate(battery); }

}  // namespace detail

/// One time step at the site of Moazeni, Scott and Powell (2019).
///
/// A load is billed at the grid price and served by wind first. Surplus wind charges the battery
/// for free, and is otherwise curtailed. With price p, wind W, load D and a change x in the state
/// of charge, the reward is
///
///     p min(W, D) - (p - wear_per_mwh) * discharge_efficiency * x      if x < 0,
///     p min(W, D) - p max(x / charge_efficiency - max(W - D, 0), 0)    otherwise.
struct LoadServing {
  double price = 0;     ///< The grid price, per MWh.
  double wind_mwh = 0;  ///< The wind generation over the step, in MWh.
  double load_mwh = 0;  ///< The load over the step, in MWh.

  /// The wind in excess of the load, in MWh.
  [[nodiscard]] double surplus_mwh() const { return std::max(wind_mwh - load_mwh, 0.0); }

  /// The site's reward if the state of charge changes by `move_mwh`. Limits are not checked.
  [[nodiscard]] double reward(const Battery& battery, double move_mwh) const {
    const double served = price * std::min(wind_mwh, load_mwh);
    if (move_mwh < 0) {
      return served - (price - battery.wear_per_mwh) * battery.discharge_efficiency * move_mwh;
    }
    return served - price * std::max(move_mwh / battery.charge_efficiency - surplus_mwh(), 0.0);
  }
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/battery.ipp"
#endif
