#pragma once

#include <utility>

#include "cistern/io/reader/times/zone.hpp"
#include "cistern/io/saved_battery_policy.hpp"
#include "cistern/io/saved_market_models.hpp"

namespace cistern {
namespace detail {

/// Saves an enumerator as its number, of which there are `size`.
template <class Enum>
void describe_choice(auto& field, const char* name, Enum& x, int size) {
  const int before = static_cast<unsigned char>(x);
  int number = before;
  field(name, number);
  require_between(name, number, 0, size - 1);
  if (number != before) {
    x = static_cast<Enum>(number);
  }
}

template <>
struct Describe<std::pair<std::string, std::string>> {
  static void fields(auto& field, std::pair<std::string, std::string>& x) {
    field("column", x.first);
    field("value", x.second);
  }
};

/// The year and the date are those of one file, and are not saved. Nor is the quantity.
template <>
struct Describe<ReadSettings> {
  static void fields(auto& field, ReadSettings& x) {
    field("column", x.column);
    field("time_column", x.time_column);
    field("time_format", x.time_format);
    field("time_zone", x.time_zone);
    field("where", x.where);
    field("fill_gaps", x.fill_gaps);
    field("day_ahead_column", x.day_ahead_column);
    field("generation_column", x.generation_column);
    field("load_column", x.load_column);
    field("step_minutes", x.step_minutes);
    field("encoding", x.encoding);
    field("sheet", x.sheet);
    field("convert_units", x.convert_units);
    field("export_price_column", x.export_price_column);
    field("forecast_column", x.forecast_column);
    field("generation_forecast_column", x.generation_forecast_column);
    field("load_forecast_column", x.load_forecast_column);
    describe_choice(field, "date_order", x.date_order, 3);
    describe_choice(field, "stamps", x.stamps, 3);
    describe_choice(field, "decimal", x.decimal, 128);
  }
};

template <>
struct Describe<BatteryKnowledge> {
  static void fields(auto& field, BatteryKnowledge& x) {
    field("battery", x.battery);
    field("site", x.site);
    field("price_model", x.market.prices);
    field("uses_day_ahead", x.market.uses_day_ahead);
    field("last_interval", x.market.last);
    field("recent_prices", x.market.recent_prices);
    field("prices_today", x.market.seen_today);
    field.added("recent_generation", x.market.recent_generation);
    field.added("recent_load", x.market.recent_load);
    field.added("site_model", x.market.site);
    field.added("rules", x.rules);
    field.added("shape", x.shape);
    field.added("regression", x.regression);
    field.added("table", x.table);
    field.added("auction", x.auction);
    field.added("needs_generation", x.needs_generation);
    field.added("needs_load", x.needs_load);
    field.added("needs_export_price", x.needs_export_price);
  }
};

/// What format 3 adds: what the training files said of their market.
inline void describe_origin(auto& field, BatteryKnowledge& x) {
  field("currency", x.origin.currency);
  field("price_factor", x.origin.price_factor);
  field("power_factor", x.origin.power_factor);
  field("time_zone", x.origin.time_zone);
  field("lacks_clock", x.origin.lacks_clock);
  field("utc", x.utc);
  field("rules_override_files", x.rules.overrides_files);
  field("predates_origin", x.predates_origin);
}

/// Formats 1 and 2 have only the zone that was given for reading, and whether units were converted,
/// but not from what.
inline void migrate_origin(const std::optional<ReadSettings>& reading, BatteryKnowledge& known) {
  known.origin.time_zone = reading ? reading->time_zone : "";
  known.utc = !known.origin.time_zone.empty() || known.market.last.clock != known.market.last.start;
  known.origin.price_factor = reading && reading->convert_units ? 0 : 1;
  known.predates_origin = true;
}

/// Builds the site model from a file of format version 1, which has only a profile of the
/// generation and one of the load.
inline void migrate_site(const Loader& field, BatteryKnowledge& known) {
  MarketModel& market = known.market;
  const int slots = market.prices.slots();
  SiteModel& site = market.site = SiteModel(slots, market.has_few_states());
  field("generation", site.generation);
  field("load", site.load);
  expect_profile(site.generation, slots, "generation");
  expect_profile(site.load, slots, "load");
  site.days = 1;
  site.capacity = site.most_generation = to_eigen(site.generation.means).maxCoeff();
  known.needs_generation = has_any_power(site.generation.sums);
  known.needs_load = has_any_power(site.load.sums);
  for (int ago = count(market.recent_prices) - 1; ago >= 0; --ago) {
    const int slot = slot_of(market.last.clock - ago * market.prices.step, market.prices.step);
    market.recent_generation.push_back(site.generation.means[slot]);
    market.recent_load.push_back(site.load.means[slot]);
  }
}

inline void validate(const BatteryKnowledge& known) {
  const MarketModel& market = known.market;
  validate(known.battery);
  validate(known.site);
  validate(market.site, market.prices.slots());
  static_cast<void>(Timing(known.rules, market.prices.step));
  require_non_negative("last_interval.generation_mw", market.last.generation_mw);
  require_non_negative("last_interval.load_mw", market.last.load_mw);
  require_between("prices_today", market.seen_today, 0, count(market.recent_prices));
  Loader::expect(market.recent_generation.size() == market.recent_prices.size() &&
                     market.recent_load.size() == market.recent_prices.size(),
                 "recent_load", "as long as recent_prices");
  Loader::expect(known.auction.has_value() == known.rules.auction &&
                     (known.method != Method::regression || known.regression || known.auction),
                 "policy", "complete for its method and rules");
  if (known.regression) {
    validate(*known.regression, market.prices.step);
  }
  if (known.table) {
    validate(*known.table, market.prices);
  }
  if (known.auction) {
    validate(*known.auction, market.prices.slots());
  }
}

CISTERN_INLINE SavedBatteryPolicy battery_policy_from(const Json& json, unsigned permissions) {
  BatteryKnowledge known;
  Loader::load(json, known, "policy");
  validate(known.market.prices);
  known.market.prices.learning = known.market.prices.settings.refit;
  const Loader field(json, "policy");
  std::optional<ReadSettings> reading;
  if (json.contains("method")) {
    std::string method;
    field("method", method);
    field("reading", reading);
    known.method = method_named(method);
  } else {
    migrate_site(field, known);
  }
  if (json.contains("origin")) {
    const Loader origin(json["origin"], "policy.origin");
    describe_origin(origin, known);
  } else {
    migrate_origin(reading, known);
  }
  if (!known.origin.time_zone.empty()) {
    known.origin.utc_offset = utc_offsets_in(known.origin.time_zone);
  }
  known.origin.permissions = permissions;
  validate(known);
  return {BatteryPolicy(std::move(known)), std::move(reading)};
}

CISTERN_INLINE std::string terms_as_json(const Battery& battery, const Site& site,
                                         const MarketRules& rules) {
  return Json{
      {"battery", Saver::save(battery)}, {"site", Saver::save(site)}, {"rules", Saver::save(rules)}}
      .dump();
}

}  // namespace detail

CISTERN_INLINE void save_policy(const std::filesystem::path& path, const BatteryPolicy& policy,
                                const std::optional<ReadSettings>& reading) {
  detail::Json json = detail::Saver::save(policy.knowledge());
  json["method"] = to_string(policy.method());
  json["reading"] = detail::Saver::save(reading);
  detail::Saver origin;
  // The description only reads when its archive is a Saver.
  detail::describe_origin(origin, const_cast<detail::BatteryKnowledge&>(policy.knowledge()));
  json["origin"] = origin.json;
  detail::write_file(path, detail::sealed("battery", json, 3),
                     policy.knowledge().origin.permissions);
}

CISTERN_INLINE SavedBatteryPolicy load_saved_battery_policy(const std::filesystem::path& path) {
  return detail::load_policy(path, "battery", [&](const detail::Json& json) {
    return detail::battery_policy_from(json, permissions_from(path));
  });
}

}  // namespace cistern
