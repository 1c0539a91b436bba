#pragma once

// What the program prints and the report shows, in words.

#include <string>

#include "cistern/io/page.hpp"
#include "cistern/io/read_series.hpp"
#include "cistern/storage/backtest.hpp"

namespace cistern::detail {

inline std::string limit_text(double value, std::string_view unit) {
  return value == unlimited ? "none" : fmt::format("{:g} {}", value, unit);
}

inline TextRows facts(const Battery& battery, const Site& site) {
  return {
      {"energy", fmt::format("{:g} MWh", battery.energy_mwh)},
      {"power", fmt::format("{:g} MW charging, {:g} MW discharging", battery.charge_power_mw,
                            battery.discharge_power_mw)},
      {"efficiency", fmt::format("{:g} charging, {:g} discharging", battery.charge_efficiency,
                                 battery.discharge_efficiency)},
      {"wear", fmt::format("{:g} per MWh delivered", battery.wear_per_mwh)},
      {"range of charge",
       fmt::format("{:g} to {:g} MWh", battery.min_level_mwh, battery.highest_mwh())},
      {"start level", fmt::format("{:g} MWh", battery.start_mwh())},
      {"end level",
       battery.end_level_mwh ? fmt::format("at least {:g} MWh", *battery.end_level_mwh) : "free"},
      {"self-discharge", fmt::format("{:g} of the level an hour", battery.self_discharge_per_hour)},
      {"cycle limit", limit_text(battery.max_cycles_per_day, "a day")},
      {"import limit", limit_text(site.import_limit_mw, "MW")},
      {"export limit", limit_text(site.export_limit_mw, "MW")},
      {"import fee", fmt::format("{:g} per MWh", site.import_fee_per_mwh)},
      {"lost load", fmt::format("{:g} per MWh", site.lost_load_per_mwh)}};
}

inline TextRows facts(const BatteryPolicy& policy) {
  const PriceModelSettings& settings = policy.settings();
  return {
      {"day-ahead prices", policy.uses_day_ahead() ? "used from 13:00 the day before" : "not used"},
      {"refitting", settings.refit ? "daily, on the past" : "off"},
      {"regimes", fmt::format("{}, with a half-life of {:g} hours", settings.regimes,
                              settings.regime_half_life_hours)},
      {"half-lives", fmt::format("{:g} days for the profile, {:g} for the counts",
                                 settings.profile_half_life_days, settings.memory_half_life_days)}};
}

inline std::string period_text(const Series& series) {
  return fmt::format("{} to {}, {} intervals of {:g} minutes",
                     format_time(series.starts.front(), series.utc),
                     format_time(series.starts.back() + series.step, series.utc), series.size(),
                     60 * series.step_hours());
}

inline TextRows facts(const FileReading& file) {
  const std::string separator =
      file.separator == '\t' ? "tabs" : fmt::format("'{}'", file.separator);
  const bool was_text = !is_any(file.encoding, {"xlsx", "JSON", "ENTSO-E XML"});
  return {{"file", file.name},
          {"format", fmt::format("{}{}, {} rows{}{}", file.encoding,
                                 was_text ? ", separated by " + separator : "", file.rows,
                                 file.source.empty() ? "" : "; ", file.source)},
          {"times", fmt::format("{}{}{}{}", shown(file.time_columns),
                                file.marks_ends ? ", at the interval's end" : "",
                                file.time_zone.empty() ? "" : "; local time is ", file.time_zone)},
          {"values", shown(file.column)}};
}

inline TextRows facts(const Backtest& result) {
  const auto money = [&](double profit) {
    return result.capture ? fmt::format("{:.2f} ({:.1f}% of the bound)", profit,
                                        100 * profit / result.best.profit)
                          : fmt::format("{:.2f}", profit);
  };
  TextRows rows{{"profit", fmt::format("{:.2f}", result.schedule.profit)},
                {"bound", fmt::format("{:.2f}, with every price known", result.best.profit)},
                {"capture", result.capture ? fmt::format("{:.1f}%", *result.capture)
                                           : "none, as the bound is not above 0"},
                {"cycles", fmt::format("{:.1f} (the bound takes {:.1f})", result.schedule.cycles,
                                       result.best.cycles)},
                {"a simple rule", money(result.rule_profit)}};
  if (result.day_ahead_profit) {
    rows.push_back({"a day-ahead plan", money(*result.day_ahead_profit)});
  }
  if (result.schedule.curtailed_mwh + result.schedule.unserved_mwh > 1e-9) {
    rows.push_back({"curtailed", fmt::format("{:.2f} MWh", result.schedule.curtailed_mwh)});
    rows.push_back({"load not served", fmt::format("{:.2f} MWh", result.schedule.unserved_mwh)});
  }
  return rows;
}

}  // namespace cistern::detail
