#include "cistern/problems/hydro.hpp"
#include "cistern/estimate/nfxp.hpp"
#include "cistern/storage/plant_history.hpp"
#include "support/markets.hpp"

namespace cistern::test {
namespace {

TEST_CASE("The head curve's root solves its equation, and tends to the linear case") {
  const double power = HeadCurve{40, 14, -4}.power_mw(0.6, 0.001);
  const double fill = 0.6 - power * 0.001;
  CHECK(power == near(40 + 14 * fill - 4 * fill * fill, 1e-12));
  CHECK(HeadCurve{40, 14, 1e-300}.power_mw(0.6, 0.001) == near(48.4 / 1.014, 1e-12));
  CHECK(fit_head_curve({0, 0.5, 1}, {40, 46, 50}).quadratic_mw == near(-4, 1e-10));
}

TEST_CASE("A panel survives a round trip through a plant's records, without week 53", "[slow]") {
  const Reservoir reservoir = problems::hydro({0.9});
  const auto optimum = solve_logit(reservoir);
  const auto panel = simulate_panel(optimum, {.periods = 520});
  std::vector<PlantRecord> records = reservoir_records(reservoir, panel);
  for (PlantRecord& record : records) {
    record = {record.week, 0.998 * record.level_mwh, 1.01 * record.price,
              0.99 * record.production_mwh};
  }
  records.push_back({{1999, 53}, 0, 30, 0});
  const auto rebuilt = reservoir_panel(reservoir, records);
  const auto same = [](const auto& a, const auto& b) {
    return a.state == b.state && a.action == b.action;
  };
  CHECK(std::equal(panel.begin(), panel.end(), rebuilt.begin(), rebuilt.end(), same));
  // Water is worth least when the reservoir is full and the flood is coming.
  const Matrix worth = water_values(reservoir, optimum.values);
  CHECK(worth(20, 48) < 0.2 * worth(50, 10));
}

TEST_CASE("Records from a finer plant give estimates without bias", "[slow]") {
  const Reservoir fine = problems::hydro({.fine = true});
  const Reservoir coarse = problems::hydro();
  const auto truth = solve_logit(fine, {1e-9});
  std::vector<double> errors;
  for (int replication = 0; replication < 8; ++replication) {
    const auto panel = simulate_panel(truth, {.periods = 2600, .replication = replication});
    const ParameterEstimate cost =
        Nfxp{}.estimate(coarse, reservoir_panel(coarse, reservoir_records(fine, panel)))["cost"];
    errors.push_back((cost.value - 5) / cost.standard_error.value_or(0));
  }
  // Rounding to the grid puts this at about 2.
  CHECK(std::abs(detail::mean(errors)) < 1);
}

TEST_CASE("Records with a repeated week, or prices in another currency, are refused") {
  const Reservoir reservoir = problems::hydro();
  CHECK_REFUSES(DataError, "week 3 of 2020 is repeated",
                reservoir_panel(reservoir, {{{2020, 3}, 5e4, 30, 0}, {{2020, 3}, 5e4, 31, 0}}));
  CHECK_REFUSES(DataError, "another currency",
                reservoir_panel(reservoir, {{{2020, 3}, 5e4, 300, 0}, {{2020, 4}, 5e4, 310, 0}}));
}

TEST_CASE("The water balance finds the capacity and the yield that made a history") {
  PlantHistory history;
  Random random(1);
  double water = 400;
  for (int t = 0; t < 4 * 52; ++t) {
    const double inflow = random.uniform(10, 50);
    const double released = water * random.uniform(0.04, 0.1);
    history.weeks.push_back({{2000 + t / 52, 1 + t % 52},
                             water / 800,
                             inflow,
                             released,
                             0,
                             45 * released,
                             t == 7 ? 0 : random.uniform(20, 60)});
    water += inflow - released;
  }
  const BuiltPlant built = build_plant(history);
  CHECK(built.balance.mwh_per_flow == near(45, 1e-9));
  CHECK(built.plant.capacity_mwh == near(45 * 800, 1e-6));
  CHECK(built.records.size() == history.weeks.size());
  CHECK_THAT(detail::joined(built.notes), Catch::Contains("1 prices of zero or less"));
  CHECK(built.plant.notes == built.notes);
  CHECK(view(Reservoir(built.plant)).warnings().empty());
  for (const double level : {-0.4, 5.2}) {
    PlantHistory spoiled = history;
    spoiled.weeks[60].level = level;
    spoiled.weeks[60].price.reset();
    CHECK_REFUSES(DataError, "week 9 of 2001", build_plant(spoiled));
  }
  for (OperatedWeek& week : history.weeks) {
    week.level = random.uniform();
  }
  CHECK_REFUSES(DataError, "cannot give the capacity", build_plant(history));
}

TEST_CASE("Production blocks cut a week's span of prices into equal parts") {
  std::vector<double> prices(52L * 168);
  for (std::size_t t = 0; t < prices.size(); ++t) {
    prices[t] = t % 24 < 6 ? 60 : 20;
  }
  const auto blocks = production_blocks(regular_series("x", new_year_2024, 3600, prices)).at(51);
  REQUIRE(blocks.size() == 2);
  CHECK(blocks[0].hours == near(42, 1e-9));
  CHECK(blocks[0].price_factor == near(2, 1e-9));
  CHECK(blocks[1].price_factor == near(2.0 / 3, 1e-9));
}

TEST_CASE("Weekly inflows keep each week's mean, and nearly its variance") {
  std::vector<WeeklyValue> records;
  for (int i = 0; i < 3 * 53; ++i) {
    const int year = i / 53;
    records.push_back({{2000 + year, 1 + i % 53}, 90.0 + 10 * year});
  }
  for (const InflowLaw law : {InflowLaw::normal, InflowLaw::log_normal}) {
    const auto weeks = weekly_inflows(records, law, 40);
    REQUIRE(weeks.size() == 52);
    std::vector<double> amounts;
    for (const auto& outcome : weeks[7]) {
      amounts.push_back(outcome.state);
    }
    CHECK(detail::mean(amounts) == near(100, 1e-9));
    CHECK(detail::deviation(amounts) == near(10, 0.05));
  }
}

}  // namespace
}  // namespace cistern::test
