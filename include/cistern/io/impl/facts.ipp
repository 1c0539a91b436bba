#pragma once

#include "cistern/io/facts.hpp"

namespace cistern::detail {

inline std::string limit_text(double value, std::string_view unit) {
  return value == unlimited ? "none" : fmt::format("{:g} {}", value, unit);
}

CISTERN_INLINE TextRows facts(const Battery& battery, const Site& site) {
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
      {"in any one day", limit_text(battery.daily_cycle_limit, "cycles")},
      {"taper", battery.taper ? fmt::format("from {:g} of the capacity, to {:g} of the power",
                                            battery.taper->from, battery.taper->share)
                              : "none"},
      {"end value", fmt::format("{:g} per MWh left", battery.end_value_per_mwh)},
      {"import limit", limit_text(site.import_limit_mw, "MW")},
      {"export limit", limit_text(site.export_limit_mw, "MW")},
      {"import fee", fmt::format("{:g} per MWh", site.import_fee_per_mwh)},
      {"export price", site.export_price_per_mwh
                           ? fmt::format("{:g} per MWh", *site.export_price_per_mwh)
                           : "the price, or its own column"},
      {"demand charge", fmt::format("{:g} per MW of each month's peak", site.demand_charge_per_mw)},
      {"the battery may",
       fmt::format("charge from {}, and {}", site.grid_charging ? "the grid" : "generation alone",
                   site.battery_export ? "export" : "serve only the load")},
      {"lost load", fmt::format("{:g} per MWh", site.lost_load_per_mwh)}};
}

CISTERN_INLINE std::string rules_text(const MarketRules& rules) {
  if (rules.auction) {
    return "a day-ahead auction: quantities are fixed at 12:00 for the next day";
  }
  if (rules == MarketRules{}) {
    return "instant bids: a new curve of any shape just before each interval";
  }
  return fmt::format(
      "{}, for {}, with {}",
      rules.gate_closure_minutes > 0
          ? fmt::format("a curve fixed {} minutes ahead", rules.gate_closure_minutes)
          : "a curve with no gate closure",
      rules.bid_period_minutes > 0 ? fmt::format("{} minutes", rules.bid_period_minutes)
                                   : "each interval",
      rules.bid_steps > 0 ? "at most " + counted(rules.bid_steps, "step") : "any number of steps");
}

CISTERN_INLINE TextRows facts(const BatteryPolicy& policy) {
  const PriceModelSettings& settings = policy.settings();
  return {
      {"method",
       std::string(to_string(policy.method())) +
           (policy.rules().auction ? ", which in an auction plans on a forecast, like every method"
                                   : "")},
      {"rules", rules_text(policy.rules())},
      {"day-ahead prices", policy.uses_day_ahead() ? "used from 13:00 the day before" : "not used"},
      {"refitting", settings.refit ? "daily, on the past" : "off"},
      {"regimes", fmt::format("{}, with a half-life of {:g} hours", settings.regimes,
                              settings.regime_half_life_hours)},
      {"half-lives", fmt::format("{:g} days for the profile, {:g} for the counts",
                                 settings.profile_half_life_days, settings.memory_half_life_days)}};
}

CISTERN_INLINE std::string period_text(const Series& series) {
  return fmt::format("{} to {}, {} intervals of {:g} minutes",
                     format_time(series.starts.front(), series.utc),
                     format_time(series.starts.back() + series.step, series.utc), series.size(),
                     60 * series.step_hours());
}

CISTERN_INLINE TextRows facts(const FileReading& file) {
  const std::string separator =
      file.separator == '\t' ? "tabs" : fmt::format("'{}'", file.separator);
  const bool was_text = !is_any(file.encoding, {"xlsx", "JSON", "ENTSO-E XML"});
  return {{"file", file.base_name},
          {"format", fmt::format("{}{}, {} rows{}{}", file.encoding,
                                 was_text ? ", separated by " + separator : "", file.rows,
                                 file.source.empty() ? "" : "; ", file.source)},
          {"times", fmt::format("{}{}{}{}", shown(file.time_columns),
                                file.marks_ends ? ", at the interval's end" : "",
                                file.time_zone.empty() ? "" : "; local time is ", file.time_zone)},
          {"values", shown(file.column)}};
}

/// Returns a profit's nonzero sources in words, or "none".
inline std::string sources_text(const ProfitSources& sources) {
  std::vector<std::string> parts;
  for (const auto& [name, money] : {std::pair{"exports", sources.exports},
                                    {"imports", sources.imports},
                                    {"demand charge", sources.demand_charge},
                                    {"lost load", sources.lost_load},
                                    {"wear", sources.wear},
                                    {"end value", sources.end_value}}) {
    if (money != 0) {
      parts.push_back(fmt::format("{} {:+.2f}", name, money));
    }
  }
  return parts.empty() ? "none" : joined(parts);
}

CISTERN_INLINE TextRows facts(const Backtest& result) {
  const auto money = [&](double profit) {
    return result.capture ? fmt::format("{:.2f} ({:.1f}% of the bound)", profit,
                                        100 * profit / result.best.profit)
                          : fmt::format("{:.2f}", profit);
  };
  const std::string interval =
      result.capture_interval
          ? fmt::format(" (95% interval {:.1f} to {:.1f}, from resampling days)",
                        result.capture_interval->first, result.capture_interval->second)
          : "";
  TextRows rows{
      {"profit", fmt::format("{:.2f}{}", result.schedule.profit,
                             result.rules == MarketRules{} ? ", with instant bids" : "")},
      {"by source", sources_text(result.sources)},
      {"bound", fmt::format("{:.2f}, with every price known", result.best.profit)},
      {"capture", result.capture ? fmt::format("{:.1f}%{}", *result.capture, interval)
                                 : "none, as the bound is not above 0"},
      {"cycles",
       fmt::format("{:.1f} (the bound takes {:.1f})", result.schedule.cycles, result.best.cycles)},
      {result.rules.auction ? "last day's prices" : "a simple rule", money(result.rule_profit)}};
  if (result.meter_profit) {
    rows.push_back({"follow the meter", money(*result.meter_profit)});
  }
  if (result.instant_profit) {
    rows.push_back({"instant bidding",
                    fmt::format("{}, so the rules cost {:.2f}", money(*result.instant_profit),
                                *result.instant_profit - result.schedule.profit)});
  }
  if (result.capture_interval && result.schedule.profit > 0) {
    rows.push_back(
        {"the best ten days", fmt::format("{:.0f}% of the profit",
                                          100 * result.best_ten_days / result.schedule.profit)});
  }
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
