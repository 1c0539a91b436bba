#include "cistern/market/clp_hindsight.hpp"
#include "support/linear_program.hpp"
#include "support/markets.hpp"

namespace cistern::test {
namespace {

/// The site's best cash as a linear program, written from the rules alone. Imports, exports,
/// curtailment and lost load are its own. The market must be hourly, and within one month.
std::optional<double> site_cash(const Market& market, const Battery& battery, const Site& site) {
  LinearProgram lp;
  int level = lp.variable(battery.start_mwh(), battery.start_mwh(), 0);
  const int peak = lp.variable(0, unlimited, -site.demand_charge_per_mw);
  std::vector<std::pair<int, double>> released;
  double floor = battery.start_mwh();  // Of a battery that only strives for its lowest level.
  for (int i = 0; i < market.price.size(); ++i) {
    const double price = market.price.values[i];
    const double load = market.load(i);
    const double room = std::min(site.import_limit_mw + market.generation(i) - load,
                                 site.grid_charging ? unlimited : market.generation(i));
    const double rise =
        battery.charge_efficiency * std::clamp(room, 0.0, battery.charge_power_at(floor));
    const double fall = std::min(battery.discharge_power_mw,
                                 load + (site.battery_export ? site.export_limit_mw : 0)) /
                        battery.discharge_efficiency;
    floor = std::clamp(battery.min_level_mwh, battery.kept(1) * floor - fall,
                       battery.kept(1) * floor + rise);
    const int in = lp.variable(0, battery.charge_power_mw, 0);
    const int out =
        lp.variable(0, std::min(battery.discharge_power_mw, site.battery_export ? unlimited : load),
                    -battery.wear_per_mwh);
    const int bought = lp.variable(0, site.import_limit_mw, -price - site.import_fee_per_mwh);
    const int sold =
        lp.variable(0, site.export_limit_mw, market.export_price_at(i).value_or(price));
    const int used = lp.variable(0, market.generation(i), 0);
    const int lost =
        lp.variable(0, std::max(load - market.generation(i) - site.import_limit_mw, 0.0),
                    -site.lost_load_per_mwh);
    lp.constrain({{bought, 1}, {sold, -1}, {used, 1}, {lost, 1}, {in, -1}, {out, 1}}, load, load);
    lp.constrain({{in, battery.discharge_power_mw}, {out, battery.charge_power_mw}}, 0,
                 battery.charge_power_mw * battery.discharge_power_mw);
    lp.constrain({{peak, 1}, {bought, -1}}, 0, unlimited);
    lp.constrain({{in, 1}, {used, -1}}, -unlimited, site.grid_charging ? unlimited : 0);
    if (battery.taper) {
      const double full = battery.charge_power_mw * battery.taper->share;
      const double slope =
          (battery.charge_power_mw - full) / (battery.energy_mwh * (1 - battery.taper->from));
      lp.constrain({{in, 1}, {level, slope}}, -unlimited, full + slope * battery.energy_mwh);
    }
    const bool last = i + 1 == market.price.size();
    const double lowest = std::max(std::min(battery.min_level_mwh, floor),
                                   last ? battery.end_level_mwh.value_or(0) : 0);
    const int before = std::exchange(
        level, lp.variable(lowest, battery.highest_mwh(), last ? battery.end_value_per_mwh : 0));
    lp.constrain({{level, -1},
                  {before, battery.kept(1)},
                  {in, battery.charge_efficiency},
                  {out, -1 / battery.discharge_efficiency}},
                 0, 0);
    released.emplace_back(out, 1 / battery.discharge_efficiency);
    if (i % 24 == 23) {
      lp.constrain({released.end() - 24, released.end()}, 0,
                   battery.daily_cycle_limit * battery.usable_mwh());
    }
  }
  lp.constrain(released, 0, battery.max_cycles_per_day * market.days() * battery.usable_mwh());
  return lp.maximum();
}

TEST_CASE("The bound equals CLP's on random sites with every feature") {
  int compared = 0;
  for (int seed = 0; seed < 400; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    Market market = noisy_market(2, seed);
    market.price.values = detail::to_std(vector_of(market.price.values).array() - 30 * (seed % 2));
    Battery battery = random_battery(random);
    Site site = random_site(market, random);
    if (seed % 4 > 1) {
      add_random_terms(market, battery, site, random);
    }
    if (const auto with = site_cash(market, battery, site)) {
      const double without = site_cash(market, {.energy_mwh = 1}, site).value_or(NAN);
      REQUIRE(hindsight(market, battery, site, clp_hindsight).schedule.profit ==
              near(*with - without, 1e-5));
      ++compared;
    }
  }
  CHECK(compared > 330);
}

TEST_CASE("A term that needs a linear program is refused by name without one") {
  const Market market = noisy_market(2, 1);
  CHECK_REFUSES(ArgumentError, "demand_charge_per_mw",
                hindsight(market, plain_battery, {.demand_charge_per_mw = 1}));
  CHECK_REFUSES(ArgumentError, "export price",
                hindsight(market, plain_battery, {.export_price_per_mwh = 500}));
}

TEST_CASE("Where exports pay more than imports cost, the bound holds and says that it is loose") {
  const Market market{regular_series("price", 0, 3600, {10, 10, 10})};
  const Hindsight best =
      hindsight(market, {1, 1, 1, 1, 1}, {.export_price_per_mwh = 30}, clp_hindsight);
  // A real meter buys 1 and sells it. Sharing each interval, it turns over 1.5.
  CHECK(best.schedule.profit == near(30, 1e-6));
  CHECK_THAT(best.summary.warnings.at(0), Contains("loose"));
}

Market halved(const Market& market) {
  const auto twice = [](const std::vector<double>& values) {
    return detail::to_std(vector_of(values).transpose().replicate(2, 1).reshaped());
  };
  return {regular_series("price", market.price.starts[0], market.price.step / 2,
                         twice(market.price.values)),
          {},
          twice(market.generation_mw),
          twice(market.load_mw)};
}

TEST_CASE("Rounding does not compound over a long run with self-discharge") {
  // Each day one MWh is bought at 10, and what is left of it an hour later is sold at 100.
  std::vector<double> prices(24L * 400, 20);
  for (std::size_t day = 0; day < 400; ++day) {
    prices[24 * day + 22] = 10;
    prices[24 * day + 23] = 100;
  }
  for (const double loss : {0.003, 0.01, 0.05, 0.3}) {
    const Battery battery{.energy_mwh = 1,
                          .charge_power_mw = 1,
                          .discharge_power_mw = 1.1,
                          .charge_efficiency = 1,
                          .discharge_efficiency = 1,
                          .self_discharge_per_hour = loss};
    CHECK(hindsight({regular_series("price", 0, 3600, prices)}, battery).schedule.profit ==
          relative(400 * (100 * (1 - loss) - 10), 1e-10));
  }
}

TEST_CASE("Without self-discharge, splitting each interval leaves the bound unchanged") {
  for (int seed = 0; seed < 100; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    Market market = noisy_market(3, seed);
    Battery battery = random_battery(random);
    battery.self_discharge_per_hour = 0;
    const Site site = random_site(market, random);
    REQUIRE(hindsight(halved(market), battery, site).schedule.profit ==
            near(hindsight(market, battery, site).schedule.profit, 1e-6));
  }
}

TEST_CASE("From outside its range a battery moves toward it at full power") {
  const Market market{regular_series("price", 0, 3600, {50, 10, 100})};
  Battery battery{10, 1, 1, 1, 1, 0, 2, 8, 0.5};
  // It must buy 1 at 50, fills to 2.5 at 10, and may sell the 0.5 above the range.
  CHECK(hindsight(market, battery).schedule.profit == near(-50 - 10 + 50, 1e-9));
  battery.start_level_mwh = 10;
  CHECK(hindsight(market, battery).schedule.profit == near(160, 1e-9));
  battery.start_level_mwh = 2;
  battery.end_level_mwh = 8;
  CHECK_REFUSES(ArgumentError, "within reach, at most 5", hindsight(market, battery));
}

}  // namespace
}  // namespace cistern::test
