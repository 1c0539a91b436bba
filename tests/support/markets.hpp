#pragma once

#include "cistern/market/market.hpp"
#include "support/testing.hpp"

namespace cistern::test {

inline constexpr Seconds new_year_2024 = 1'704'067'200;  // A Monday.

inline constexpr Battery plain_battery{
    .energy_mwh = 2, .charge_power_mw = 1, .discharge_power_mw = 1, .wear_per_mwh = 10};

/// Hourly prices with a daily shape and spikes of both signs. The day-ahead price knows part.
inline Market noisy_market(int days, std::uint64_t seed, bool with_day_ahead = false) {
  Random random(seed);
  std::vector<double> prices;
  std::vector<double> ahead;
  double known = 0;
  double unknown = 0;
  for (int t = 0; t < 24 * days; ++t) {
    known = 0.7 * known + 15 * random.normal();
    unknown = 0.5 * unknown + (random.uniform() < 0.03 ? 90 : 6) * random.normal();
    ahead.push_back(45 + 25 * std::sin(t * std::numbers::pi / 12) + known);
    prices.push_back(ahead.back() + unknown);
  }
  Market market{regular_series("price", new_year_2024, 3600, prices)};
  if (with_day_ahead) {
    market.day_ahead = regular_series("day ahead", new_year_2024, 3600, ahead);
  }
  return market;
}

/// Each feature is on about two times in three.
inline Battery random_battery(Random& random) {
  const auto often = [&] { return random.uniform() < 0.65; };
  Battery battery{random.uniform(1, 6),   random.uniform(0.2, 2), random.uniform(0.2, 2),
                  random.uniform(0.6, 1), random.uniform(0.6, 1), random.uniform(0, 8)};
  battery.min_level_mwh = often() ? random.uniform(0, 0.3) * battery.energy_mwh : 0;
  battery.max_level_mwh = (often() ? random.uniform(0.7, 1) : 1) * battery.energy_mwh;
  battery.start_level_mwh = random.uniform(battery.min_level_mwh, battery.highest_mwh());
  if (often()) {
    battery.end_level_mwh = random.uniform(0, battery.highest_mwh());
  }
  battery.self_discharge_per_hour = often() ? random.uniform(0, 0.02) : 0;
  battery.max_cycles_per_day = often() ? random.uniform(0.2, 2) : unlimited;
  return battery;
}

/// A site, with its generation and load added to `market`.
inline Site random_site(Market& market, Random& random) {
  const auto often = [&] { return random.uniform() < 0.65; };
  for (std::vector<double>* values : {&market.generation_mw, &market.load_mw}) {
    values->resize(often() ? market.price.size() : 0);
    std::generate(values->begin(), values->end(),
                  [&] { return std::max(random.uniform(-0.5, 1.5), 0.0); });
  }
  return {often() ? random.uniform(0.9, 2.5) : unlimited,
          often() ? random.uniform(0, 1.5) : unlimited, often() ? random.uniform(0, 30) : 0, 900};
}

/// Adds the terms that need a linear program, each about half the time.
inline void add_random_terms(Market& market, Battery& battery, Site& site, Random& random) {
  const auto often = [&] { return random.uniform() < 0.5; };
  battery.daily_cycle_limit = often() ? random.uniform(0.3, 1.5) : unlimited;
  battery.taper =
      often() ? std::optional(Taper{random.uniform(0, 0.9), random.uniform(0.2, 1)}) : std::nullopt;
  battery.end_value_per_mwh = often() ? random.uniform(0, 70) : 0;
  site.demand_charge_per_mw = often() ? random.uniform(0, 400) : 0;
  site.grid_charging = often() || market.generation_mw.empty();
  site.battery_export = often() || market.load_mw.empty();
  if (often()) {
    for (const double price : market.price.values) {
      market.export_price.push_back(price - random.uniform(0, 30));
    }
  }
}

}  // namespace cistern::test
