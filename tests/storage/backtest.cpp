#include "cistern/market/backtest.hpp"
#include "cistern/market/choose_settings.hpp"
#include "support/markets.hpp"

namespace cistern::test {
namespace {

constexpr PriceModelSettings quick_model{.regimes = 2};

/// The most by which a schedule breaks any limit of the battery or the site.
double worst_breach(const Schedule& schedule, const Market& market, const Battery& battery,
                    const Site& site) {
  double level = battery.start_mwh();
  double worst = schedule.cycles - battery.max_cycles_per_day * market.days();
  for (int i = 0; i < market.price.size(); ++i) {
    const auto [in, out, after, profit] = schedule.rows[i];
    level = level * battery.kept(1) + in * battery.charge_efficiency -
            out / battery.discharge_efficiency;
    const double most_in =
        std::max(site.import_limit_mw + market.generation(i) - market.load(i), 0.0);
    worst =
        std::max({worst, std::abs(level - after), -in, -out, std::min(in, out),
                  in - battery.charge_power_mw, out - battery.discharge_power_mw,
                  level - battery.highest_mwh(), out > 0 ? battery.min_level_mwh - level : -level,
                  in - most_in, out - market.load(i) - site.export_limit_mw});
  }
  return worst;
}

TEST_CASE("A schedule keeps to every limit, never goes both ways, and stays under the bound") {
  for (int seed = 0; seed < 30; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    Market market = noisy_market(18, seed, seed % 2 == 0);
    const Battery battery = random_battery(random);
    const Site site = random_site(market, random);
    const Market later = market.slice(24 * 14, 24 * 18);
    const Backtest result = backtest({market.slice(0, 24 * 14), battery, site, quick_model}, later);
    CHECK(worst_breach(result.schedule, later, battery, site) < 1e-9);
    // The site may bar the last charges, and then there is a note.
    const bool ended_well =
        result.schedule.rows.back().level_mwh > battery.end_level_mwh.value_or(0) - 1e-9;
    CHECK(ended_well == result.notes.empty());
    CHECK((!ended_well || result.schedule.profit <= result.best.profit + 1e-9));
  }
}

TEST_CASE("The rows add up to the profit, which beats the simple rule's") {
  const Market market = noisy_market(90, 1);
  const Market later = market.slice(24 * 60, 24 * 90);
  const Backtest result =
      backtest({market.slice(0, 24 * 60), plain_battery, {}, quick_model}, later);
  double profit = 0;
  for (int i = 0; i < later.price.size(); ++i) {
    const ScheduleRow& row = result.schedule.rows[i];
    profit += later.price.values[i] * (row.discharge_mwh - row.charge_mwh) - 10 * row.discharge_mwh;
  }
  CHECK(result.schedule.profit == near(profit, 1e-8));
  CHECK(profit > result.rule_profit);
}

std::vector<double> levels_of(const Market& market, int trained_on) {
  Battery battery = plain_battery;
  battery.max_cycles_per_day = 1;
  const BatteryPolicy policy(market.slice(0, trained_on), battery, {}, quick_model);
  std::vector<double> levels(trained_on);
  for (const ScheduleRow& row :
       backtest(policy, market.slice(trained_on, market.price.size())).schedule.rows) {
    levels.push_back(row.level_mwh);
  }
  return levels;
}

TEST_CASE("No price changes a decision made before it was known") {
  const Market market = noisy_market(26, 2, true);
  const std::vector<double> levels = levels_of(market, 24 * 20);
  for (int now = 24 * 20; now < 24 * 22; now += 3) {
    CAPTURE(now);
    Market changed = market;
    const int unpublished = 24 * (now / 24 + (now % 24 >= 13 ? 2 : 1));
    for (int i = now + 1; i < market.price.size(); ++i) {
      changed.price.values[i] *= -3;
      changed.day_ahead.value().values[i] *= i >= unpublished ? -3 : 1;
    }
    const std::vector<double> other = levels_of(changed, 24 * 20);
    CHECK(std::equal(levels.begin(), levels.begin() + now + 1, other.begin()));
    CHECK(other != levels);
  }
}

struct RecordingBidder {
  BatteryPolicy policy;
  std::vector<std::pair<double, BidCurve>> bids{};

  BidCurve bid(const BidRequest& request) {
    return bids.emplace_back(request.level_mwh, policy.bid(request)).second;
  }
  void observe(const MarketInterval& seen) { policy.observe(seen); }
};

TEST_CASE("The next bid is the curve that the backtest used, and never falls") {
  for (const bool day_ahead : {false, true}) {
    const Market market = noisy_market(23, 3, day_ahead);
    const BatteryPolicy policy(market.slice(0, 24 * 20), plain_battery, {}, quick_model);
    RecordingBidder recorder{policy};
    static_cast<void>(dispatch(recorder, market.slice(24 * 20, 24 * 23), plain_battery));
    for (int i = 0; i < 72; ++i) {
      const auto& [level, used] = recorder.bids[i];
      const BidCurve curve = next_bid(policy, market.slice(24 * 19, 24 * 20 + i), level).curve;
      REQUIRE(curve.prices == used.prices);
      REQUIRE(curve.power_mw == used.power_mw);
      REQUIRE(std::is_sorted(curve.power_mw.begin(), curve.power_mw.end()));
    }
  }
}

TEST_CASE("On prices that repeat each day, a policy earns nearly the bound") {
  Market market = noisy_market(40, 4);
  for (int i = 24; i < market.price.size(); ++i) {
    market.price.values[i] = market.price.values[i - 24];
  }
  const BatteryPolicy policy(market.slice(0, 24 * 25), plain_battery, {}, quick_model);
  CHECK(backtest(policy, market.slice(24 * 25, 24 * 40)).capture.value_or(0) > 95);
}

TEST_CASE("Flat prices earn nothing and have no capture") {
  const Market market{regular_series("price", new_year_2024, 3600, std::vector<double>(96, 30))};
  const Backtest result = backtest({market.slice(0, 48), plain_battery}, market.slice(48, 96));
  CHECK(result.schedule.profit == 0);
  CHECK(!result.capture);
}

TEST_CASE("A backtest refuses prices of another step, and notes an overlap with training") {
  const Market market = noisy_market(3, 1);
  const BatteryPolicy policy(market, plain_battery, {}, quick_model);
  CHECK_THAT(backtest(policy, market).notes.at(0), Catch::Contains("no fair test"));
  CHECK_REFUSES(DataError, "steps of 30",
                backtest(policy, {regular_series("price", 0, 1800, {1, 2})}));
  CHECK_REFUSES(DataError, "21 days", choose_settings(market, plain_battery));
}

}  // namespace
}  // namespace cistern::test
