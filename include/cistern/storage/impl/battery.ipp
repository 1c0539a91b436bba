#pragma once

#include "cistern/storage/battery.hpp"

namespace cistern::detail {

CISTERN_INLINE void validate(const Battery& battery) {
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

CISTERN_INLINE void validate_for_model(const Battery& battery) {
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

}  // namespace cistern::detail
