#include "cistern/io/panels.hpp"
#include "cistern/io/read_series.hpp"
#include "cistern/market/hindsight.hpp"
#include "support/markets.hpp"

namespace cistern::test {
namespace {

TEST_CASE("The bounds of four real years match HiGHS's", "[slow]") {
  for (const auto& [name, bound] : {std::pair{"prices/nyiso-nyc-2019.csv", 25470.29187},
                                    {"prices/aemo-nsw1-2025.csv", 293466.4611},
                                    {"prices/pjm-western-hub-rt-2024.csv", 36733.8399},
                                    {"series/germany-2024-price-wind-load.csv", 61236.54319}}) {
    if (const auto path = real_data(name); !path.empty()) {
      CHECK(hindsight({read_series(path)}, plain_battery).schedule.profit == relative(bound, 1e-8));
    }
  }
}

TEST_CASE("A real year's bound with self-discharge matches HiGHS's", "[slow]") {
  if (const auto path = real_data("prices/pjm-western-hub-rt-2024.csv"); !path.empty()) {
    Battery battery = plain_battery;
    battery.self_discharge_per_hour = 0.01;
    CHECK(hindsight({read_series(path)}, battery).schedule.profit == relative(34202.737155, 1e-9));
  }
}

TEST_CASE("A plant can be built from real prices and inflows, and solved", "[slow]") {
  const auto data = real_data("hydro");
  if (data.empty()) {
    return;
  }
  const auto blocks =
      production_blocks(read_series(data / "../series/germany-2024-price-wind-load.csv"));
  const auto prices =
      detail::read_weekly_values(Table::read(data / "nordpool-weekly-prices-nok.csv"), "NO2");
  const auto flows =
      detail::read_weekly_values(Table::read(data / "nz-inflows-weekly.csv"), "Lake_Tekapo");
  CHECK(prices.size() == 462);
  CHECK(flows.size() == 2080);
  const auto chains = weekly_price_chains(prices);
  const auto inflows = weekly_inflows(flows, InflowLaw::log_normal);
  HydroPlant plant{.capacity_mwh = 1500, .levels = 20, .head = {0.7}, .shock_scale = 500};
  double mean_price = 0;
  for (int week = 0; week < detail::weeks_per_year; ++week) {
    plant.weeks.push_back({blocks[week], inflows[week], chains[week]});
    mean_price += stationary_distribution(chains[week]).dot(vector_of(chains[week].values)) / 52;
    double weighted_hours = 0;
    for (const ProductionBlock& block : blocks[week]) {
      weighted_hours += block.hours * block.price_factor;
    }
    CHECK(weighted_hours == near(168, 1e-9));
  }
  const auto add = [](double sum, const WeeklyValue& price) { return sum + price.value; };
  CHECK(mean_price == relative(std::accumulate(prices.begin(), prices.end(), 0.0, add) / 462, 0.2));
  CHECK(solve_logit(Reservoir(plant)).summary.ok());
}

}  // namespace
}  // namespace cistern::test
