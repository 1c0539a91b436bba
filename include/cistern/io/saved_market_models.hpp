#pragma once

// Describes how the parts of a BatteryPolicy are saved, and checks them when they are loaded.

#include <algorithm>
#include <functional>

#include "cistern/io/saved_fits.hpp"
#include "cistern/market/battery_policy.hpp"

namespace cistern::detail {

template <>
struct Describe<Taper> {
  static void fields(auto& field, Taper& x) {
    field("from", x.from);
    field("share", x.share);
  }
};

template <>
struct Describe<Battery> {
  static void fields(auto& field, Battery& x) {
    field("energy_mwh", x.energy_mwh);
    field("charge_power_mw", x.charge_power_mw);
    field("discharge_power_mw", x.discharge_power_mw);
    field("charge_efficiency", x.charge_efficiency);
    field("discharge_efficiency", x.discharge_efficiency);
    field("wear_per_mwh", x.wear_per_mwh);
    field("min_level_mwh", x.min_level_mwh);
    field("max_level_mwh", x.max_level_mwh);
    field("start_level_mwh", x.start_level_mwh);
    field("end_level_mwh", x.end_level_mwh);
    field("self_discharge_per_hour", x.self_discharge_per_hour);
    field.limit("max_cycles_per_day", x.max_cycles_per_day);
    field.added_limit("daily_cycle_limit", x.daily_cycle_limit);
    field.added("taper", x.taper);
    field.added("end_value_per_mwh", x.end_value_per_mwh);
  }
};

template <>
struct Describe<Site> {
  static void fields(auto& field, Site& x) {
    field.limit("import_limit_mw", x.import_limit_mw);
    field.limit("export_limit_mw", x.export_limit_mw);
    field("import_fee_per_mwh", x.import_fee_per_mwh);
    field("lost_load_per_mwh", x.lost_load_per_mwh);
    field.added("export_price_per_mwh", x.export_price_per_mwh);
    field.added("demand_charge_per_mw", x.demand_charge_per_mw);
    field.added("grid_charging", x.grid_charging);
    field.added("battery_export", x.battery_export);
  }
};

template <>
struct Describe<DailyProfile> {
  static void fields(auto& field, DailyProfile& x) {
    field("sums", x.sums);
    field("weights", x.weights);
    field("means", x.means);
  }
};

template <>
struct Describe<AdaptiveProfile> {
  static void fields(auto& field, AdaptiveProfile& x) {
    field("slow", x.slow);
    field("fast", x.fast);
    field("products", x.products);
    field("squares", x.squares);
    field("mean_lead", x.mean_lead);
    field("means", x.means);
  }
};

template <>
struct Describe<PriceModel::Step> {
  static void fields(auto& field, PriceModel::Step& x) {
    field("block", x.block);
    field("from", x.from);
    field("to", x.to);
    field("surprise", x.surprise);
  }
};

template <>
struct Describe<PriceModel> {
  static void fields(auto& field, PriceModel& x) {
    field("regimes", x.settings.regimes);
    field("regime_half_life_hours", x.settings.regime_half_life_hours);
    field("profile_half_life_days", x.settings.profile_half_life_days);
    field("memory_half_life_days", x.settings.memory_half_life_days);
    field("refit", x.settings.refit);
    field("step_seconds", x.step);
    field("borders", x.borders);
    field("regime_borders", x.regime_borders);
    field("profile", x.profile);
    field("level", x.level);
    field("scale", x.scale);
    field("moves", x.moves);
    field("regime_moves", x.regime_moves);
    field("surprises", x.surprises);
    field("visits", x.visits);
    field("today", x.today);
    field("mood", x.smoothed_surprise);
    field("state", x.state);
    field("open_day", x.open_day);
  }
};

template <>
struct Describe<MarketInterval> {
  static void fields(auto& field, MarketInterval& x) {
    field("start", x.start);
    field("clock", x.clock);
    field("price", x.price);
    field("day_ahead", x.day_ahead);
    field("generation_mw", x.generation_mw);
    field("load_mw", x.load_mw);
    field.added("export_price", x.export_price);
    field.added("generation_forecast_mw", x.forecasts.generation_mw);
    field.added("load_forecast_mw", x.forecasts.load_mw);
  }
};

template <>
struct Describe<MarketRules> {
  static void fields(auto& field, MarketRules& x) {
    field("gate_closure_minutes", x.gate_closure_minutes);
    field("bid_period_minutes", x.bid_period_minutes);
    field("bid_steps", x.bid_steps);
    field("auction", x.auction);
  }
};

template <>
struct Describe<BidShape> {
  static void fields(auto& field, BidShape& x) {
    field("offset", x.offset);
    field("margin", x.margin);
    field("slope", x.slope);
    field("persistence", x.persistence);
    field("momentum", x.momentum);
    field("trust", x.trust);
    field("drift", x.drift);
    field("reach", x.clearing_share);
  }
};

template <>
struct Describe<SiteReading> {
  static void fields(auto& field, SiteReading& x) {
    field("generation_mw", x.generation_mw);
    field("load_mw", x.load_mw);
    field("export_price", x.export_price);
  }
};

template <>
struct Describe<SiteModel> {
  static void fields(auto& field, SiteModel& x) {
    field("generation", x.generation);
    field("load", x.load);
    field("weekday_load", x.weekday_load);
    field("weekend_load", x.weekend_load);
    field("generation_error", x.generation_error);
    field("load_error", x.load_error);
    field("net_error", x.net_error);
    field("export_price", x.export_price);
    field("price", x.price);
    field("borders", x.borders);
    field("moves", x.moves);
    field("errors", x.errors);
    field("chances", x.chances);
    field("means", x.means);
    field("export_moments", x.export_moments);
    field("export_slope", x.export_slope);
    field("most_generation", x.most_generation);
    field("capacity", x.capacity);
    field("has_export_price", x.has_export_price);
    field("days", x.days);
    field("state", x.state);
  }
};

template <>
struct Describe<MarketFeatures> {
  static void fields(auto& field, MarketFeatures& x) {
    field("prices", x.prices);
    field("site", x.site);
    field("departures", x.departures);
    field("spikes", x.spikes);
    field("memory", x.memory);
    field("last_site", x.last_site);
    field("battery", x.battery);
    field("fee", x.fee);
    field("has_site", x.has_site);
  }
};

template <>
struct Describe<HistoryRegression> {
  static void fields(auto& field, HistoryRegression& x) {
    field("features", x.features);
    field("network", x.network);
    field("recent", x.recent);
    field("since_refit", x.since_refit);
    field("seed", x.seed);
  }
};

template <>
struct Describe<DayTable> {
  static void fields(auto& field, DayTable& x) {
    field("values", x.values);
    field("baselines", x.baselines);
    field("scale", x.scale);
    field("sites", x.sites);
  }
};

template <>
struct Describe<AuctionForecast> {
  static void fields(auto& field, AuctionForecast& x) {
    field("days", x.days);
    field("numbers", x.numbers);
    field("today", x.today);
    field("filled", x.filled);
    field("open_day", x.open_day);
    field("gram", x.gram);
    field("moments", x.moments);
  }
};

inline void expect_profile(const DailyProfile& profile, int slots, std::string_view name) {
  Loader::expect(count(profile.sums) == slots && count(profile.weights) == slots &&
                     count(profile.means) == slots && to_eigen(profile.weights).minCoeff() >= 0,
                 name, fmt::format("three lists of {}, with no negative weight", slots));
}

/// Checks every size and number that later code indexes by.
inline void validate(const PriceModel& model) {
  validate(model.settings);
  const AdaptiveProfile& profile = model.profile;
  expect_profile(profile.slow, slots_per_day(model.step), "profile.slow");
  expect_profile(profile.fast, slots_per_day(model.step), "profile.fast");
  Loader::expect(profile.means.size() == profile.slow.means.size() &&
                     profile.products.size() == 2 && profile.squares.size() == 2 &&
                     to_eigen(profile.squares).minCoeff() >= 0,
                 "profile", "lists of the right sizes");
  expect_profile(model.level, 1, "level");
  expect_profile(model.scale, 1, "scale");
  const auto rises = [](const std::vector<double>& list, int most) {
    return count(list) < most &&
           std::adjacent_find(list.begin(), list.end(), std::greater_equal{}) == list.end();
  };
  Loader::expect(rises(model.borders, 32) && rises(model.regime_borders, most_regimes), "borders",
                 "few, and rising");
  const auto has_shape = [](const Matrix& counts, long rows, long columns) {
    return counts.rows() == rows && counts.cols() == columns;
  };
  Loader::expect(has_shape(model.moves, model.states(), long{model.blocks()} * model.bins()) &&
                     has_shape(model.regime_moves, model.states(), model.regimes()) &&
                     has_shape(model.surprises, model.bins(), model.blocks()) &&
                     has_shape(model.visits, model.bins(), model.blocks()) &&
                     model.moves.minCoeff() >= 0 && model.regime_moves.minCoeff() >= 0 &&
                     model.visits.minCoeff() >= 0,
                 "moves", "counts of the sizes that the borders imply");
  require_between("state", model.state, -1, model.states() - 1);
  for (const PriceModel::Step& step : model.today) {
    require_between("today.block", step.block, 0, model.blocks() - 1);
    require_between("today.from", step.from, -1, model.states() - 1);
    require_between("today.to", step.to, 0, model.states() - 1);
  }
}

inline void validate(const SiteModel& model, int slots) {
  for (const DailyProfile* profile :
       {&model.generation, &model.load, &model.weekday_load, &model.weekend_load,
        &model.generation_error, &model.load_error, &model.net_error, &model.export_price,
        &model.price}) {
    expect_profile(*profile, slots, "site_model");
  }
  const int states = model.states();
  Loader::expect(states <= 7 && model.moves.rows() == states && model.moves.cols() == states &&
                     model.moves.minCoeff() >= 0 && model.errors.rows() == states &&
                     model.errors.cols() == 2 && model.means.size() == states &&
                     model.export_moments.size() == 2 && model.state >= 0 && model.state < states,
                 "site_model", "of the sizes that its borders imply");
  validate(Chain{"site", to_std(model.means), model.chances});
}

inline void validate(const HistoryRegression& regression, Seconds step) {
  const MarketFeatures& features = regression.features;
  validate(features.prices);
  validate(features.battery);
  validate(features.site, features.prices.slots());
  expect_profile(features.departures, features.prices.slots(), "departures");
  expect_profile(features.spikes, features.prices.slots(), "spikes");
  Loader::expect(features.prices.step == step &&
                     features.memory.size() == MarketFeatures{}.memory.size() &&
                     regression.seed >= 0 && regression.since_refit >= 0 &&
                     regression.since_refit <= count(regression.recent) &&
                     Describe<NetworkFit>::fits(regression.network, features.size(), value_slopes),
                 "regression", "of the sizes that its features imply");
}

inline void validate(const DayTable& table, const PriceModel& prices) {
  Loader::expect(count(table.baselines) == prices.slots() && table.scale > 0 && table.sites >= 1 &&
                     table.values.rows() >= 2 &&
                     table.values.cols() == long{prices.slots()} * table.sites * prices.bins(),
                 "table", "a column for each time, state of the site and bin");
}

inline void validate(const AuctionForecast& forecast, int slots) {
  constexpr auto terms = static_cast<long>(AuctionForecast::means.size());
  Loader::expect(forecast.days.rows() == slots && forecast.days.cols() == count(forecast.numbers) &&
                     count(forecast.today) == slots && count(forecast.filled) == slots &&
                     forecast.gram.rows() == terms && forecast.gram.cols() == terms &&
                     forecast.moments.size() == terms,
                 "auction", "of the sizes that the step implies");
}

}  // namespace cistern::detail
