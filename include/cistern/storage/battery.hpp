#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "cistern/core/types.hpp"

namespace cistern {

/// A charging limit that falls linearly with the level at an interval's start.
struct Taper {
  double from = 1;   ///< Up to this share of the capacity, all of the power can be used.
  double share = 1;  ///< The share of the power that can be used when full.

  /// Compares both parts.
  bool operator==(const Taper&) const = default;
};

/// A battery. Power is measured at its terminals, on the grid's side of its losses.
struct Battery {
  double energy_mwh = 0;                  ///< Its capacity.
  double charge_power_mw = 0;             ///< The most it can take.
  double discharge_power_mw = 0;          ///< The most it can deliver.
  double charge_efficiency = 0.9;         ///< Storing x takes x / this.
  double discharge_efficiency = 0.9;      ///< Releasing x delivers this * x.
  double wear_per_mwh = 0;                ///< A cost on each MWh delivered.
  double min_level_mwh = 0;               ///< It never discharges below this.
  std::optional<double> max_level_mwh{};  ///< It never charges above this; by default the capacity.
  /// By default the lowest level. From outside the range it may only move toward the range.
  std::optional<double> start_level_mwh{};
  std::optional<double> end_level_mwh{};  ///< The least that it must hold at the end.
  double self_discharge_per_hour = 0;     ///< The share of its level that it loses in an hour.
  /// A limit on the average over the whole run. A cycle releases the range of charge once.
  double max_cycles_per_day = unlimited;
  double daily_cycle_limit = unlimited;  ///< The most cycles in any one local day.
  std::optional<Taper> taper{};          ///< By default it charges at full power to the top.
  double end_value_per_mwh = 0;          ///< What each MWh that is left at the end is worth.

  /// Compares every field.
  bool operator==(const Battery&) const = default;

  /// The top of the range of charge.
  [[nodiscard]] double highest_mwh() const { return max_level_mwh.value_or(energy_mwh); }
  /// The size of the range of charge.
  [[nodiscard]] double usable_mwh() const { return highest_mwh() - min_level_mwh; }
  /// The level at the start.
  [[nodiscard]] double start_mwh() const { return start_level_mwh.value_or(min_level_mwh); }
  /// The most that charging adds to the level in this time.
  [[nodiscard]] double max_rise_mwh(double hours) const {
    return charge_power_mw * hours * charge_efficiency;
  }
  /// The most that discharging takes from the level in this time.
  [[nodiscard]] double max_fall_mwh(double hours) const {
    return discharge_power_mw * hours / discharge_efficiency;
  }
  /// The most that it can take in an interval that begins at this level.
  [[nodiscard]] double charge_power_at(double level_mwh) const {
    const double beyond =
        taper ? std::max(level_mwh / energy_mwh - taper->from, 0.0) / (1 - taper->from) : 0;
    return charge_power_mw * (1 - (taper ? 1 - taper->share : 0) * beyond);
  }
  /// The share of the level that self-discharge leaves after this time.
  [[nodiscard]] double kept(double hours) const {
    return std::pow(1 - self_discharge_per_hour, hours);
  }
};

namespace detail {

inline void validate(const Battery& battery) {
  require_positive("energy_mwh", battery.energy_mwh);
  require_non_negative("charge_power_mw", battery.charge_power_mw);
  require_non_negative("discharge_power_mw", battery.discharge_power_mw);
  require_positive_share("charge_efficiency", battery.charge_efficiency);
  require_positive_share("discharge_efficiency", battery.discharge_efficiency);
  require_non_negative("wear_per_mwh", battery.wear_per_mwh);
  const auto require_within = [](std::string_view field, double level, double most) {
    require(level >= 0 && level <= most, field, level, fmt::format("from 0 to {}", most));
  };
  require_within("max_level_mwh", battery.highest_mwh(), battery.energy_mwh);
  require_within("min_level_mwh", battery.min_level_mwh, battery.energy_mwh);
  require(battery.usable_mwh() > 0, "min_level_mwh", battery.min_level_mwh,
          fmt::format("below the highest level, {}", battery.highest_mwh()));
  require_within("start_level_mwh", battery.start_mwh(), battery.energy_mwh);
  require_within("end_level_mwh", battery.end_level_mwh.value_or(0), battery.highest_mwh());
  require(battery.self_discharge_per_hour >= 0 && battery.self_discharge_per_hour < 1,
          "self_discharge_per_hour", battery.self_discharge_per_hour, "at least 0 and below 1");
  require_limit("max_cycles_per_day", battery.max_cycles_per_day);
  require_limit("daily_cycle_limit", battery.daily_cycle_limit);
  require_finite("end_value_per_mwh", battery.end_value_per_mwh);
  if (battery.taper) {
    require(battery.taper->from >= 0 && battery.taper->from < 1, "taper.from", battery.taper->from,
            "at least 0 and below 1");
    require_share("taper.share", battery.taper->share);
  }
}

/// The models of an endless future have no use for some fields, and must not ignore them quietly.
inline void validate_for_model(const Battery& battery) {
  validate(battery);
  if (battery.end_level_mwh || battery.self_discharge_per_hour > 0 ||
      battery.daily_cycle_limit != unlimited || battery.taper || battery.end_value_per_mwh != 0 ||
      battery.max_cycles_per_day != unlimited || battery.start_mwh() < battery.min_level_mwh ||
      battery.start_mwh() > battery.highest_mwh()) {
    throw ArgumentError(
        "end_level_mwh, end_value_per_mwh, self_discharge_per_hour, taper, limits on cycles and a "
        "start outside the range "
        "of charge are for backtests and bounds: a storage model cannot take them");
  }
}

}  // namespace detail

/// Throws an ArgumentError that begins with the name of the first field to break its rule.
inline void check_fields(const Battery& battery) { detail::validate(battery); }

/// One step of the site of Moazeni, Scott and Powell (2019): a load is billed at the grid's price
/// and served by wind first. Surplus wind charges the battery for free, and is otherwise spilled.
struct LoadServing {
  double price = 0;     ///< Per MWh.
  double wind_mwh = 0;  ///< Over the step.
  double load_mwh = 0;  ///< Over the step.

  /// The wind that the load does not need.
  [[nodiscard]] double surplus_mwh() const { return std::max(wind_mwh - load_mwh, 0.0); }

  /// What the site earns if the battery's level changes by `move_mwh`.
  [[nodiscard]] double reward(const Battery& battery, double move_mwh) const {
    const double served = price * std::min(wind_mwh, load_mwh);
    if (move_mwh < 0) {
      return served - (price - battery.wear_per_mwh) * battery.discharge_efficiency * move_mwh;
    }
    return served - price * std::max(move_mwh / battery.charge_efficiency - surplus_mwh(), 0.0);
  }
};

}  // namespace cistern
