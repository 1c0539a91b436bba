#include "cistern/market/hindsight.hpp"
#include "support/linear_program.hpp"
#include "support/markets.hpp"

namespace cistern::test {
namespace {

/// The site's best cash as a linear program. Imports, exports, curtailment and lost load are its
/// own.
std::optional<double> site_cash(const Market& market, const Battery& battery, const Site& site) {
  LinearProgram lp;
  const double hours = market.price.step_hours();
  int level = lp.variable(battery.start_mwh(), battery.start_mwh(), 0);
  std::vector<std::pair<int, double>> released;
  for (int i = 0; i < market.price.size(); ++i) {
    const double price = market.price.values[i];
    const double load = market.load(i) * hours;
    const int in = lp.variable(0, battery.charge_power_mw * hours, 0);
    const int out = lp.variable(0, battery.discharge_power_mw * hours, -battery.wear_per_mwh);
    const int bought =
        lp.variable(0, site.import_limit_mw * hours, -price - site.import_fee_per_mwh);
    const int sold = lp.variable(0, site.export_limit_mw * hours, price);
    const int used = lp.variable(0, market.generation(i) * hours, 0);
    const double lacking = load - (market.generation(i) + site.import_limit_mw) * hours;
    const int lost = lp.variable(0, std::max(lacking, 0.0), -site.lost_load_per_mwh);
    lp.constrain({{bought, 1}, {sold, -1}, {used, 1}, {lost, 1}, {in, -1}, {out, 1}}, load, load);
    lp.constrain({{in, battery.discharge_power_mw}, {out, battery.charge_power_mw}}, 0,
                 battery.charge_power_mw * battery.discharge_power_mw * hours);
    const double end = i + 1 == market.price.size() ? battery.end_level_mwh.value_or(0) : 0;
    const int before = std::exchange(
        level, lp.variable(std::max(battery.min_level_mwh, end), battery.highest_mwh(), 0));
    lp.constrain({{level, -1},
                  {before, battery.kept(hours)},
                  {in, battery.charge_efficiency},
                  {out, -1 / battery.discharge_efficiency}},
                 0, 0);
    released.emplace_back(out, 1 / battery.discharge_efficiency);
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
    const Battery battery = random_battery(random);
    const Site site = random_site(market, random);
    if (const auto with = site_cash(market, battery, site)) {
      const double without = site_cash(market, {.energy_mwh = 1}, site).value_or(NAN);
      REQUIRE(hindsight(market, battery, site).schedule.profit == near(*with - without, 1e-5));
      ++compared;
    }
  }
  CHECK(compared > 350);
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
