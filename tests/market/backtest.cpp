#include "cistern/market/backtest.hpp"
#include "cistern/io/saved_battery_policy.hpp"
#include "cistern/market/choose_settings.hpp"
#include "cistern/market/clp_hindsight.hpp"
#include "cistern/market/simple_bidders.hpp"
#include "cistern/market/train.hpp"
#include "support/files.hpp"
#include "support/markets.hpp"

namespace cistern::test {
namespace {

constexpr PriceModelSettings quick_model{.regimes = 2};

/// The most by which a schedule breaks any limit of the battery or the site.
double worst_breach(const Schedule& schedule, const Market& market, const Battery& battery,
                    const Site& site) {
  double level = battery.start_mwh();
  double worst = schedule.cycles - battery.max_cycles_per_day * market.days();
  double today = 0;
  for (int i = 0; i < market.price.size(); ++i) {
    const double in = schedule.rows[i].charge_mwh;
    const double out = schedule.rows[i].discharge_mwh;
    const double after = schedule.rows[i].level_mwh;
    const double tapered = battery.charge_power_at(level);
    level = level * battery.kept(1) + in * battery.charge_efficiency -
            out / battery.discharge_efficiency;
    today = (i % 24 == 0 ? 0 : today) + out / battery.discharge_efficiency / battery.usable_mwh();
    const double most_in =
        std::max(site.import_limit_mw + market.generation(i) - market.load(i), 0.0);
    worst = std::max({worst, std::abs(level - after), -in, -out, std::min(in, out), in - tapered,
                      out - battery.discharge_power_mw, level - battery.highest_mwh(),
                      out > 0 ? battery.min_level_mwh - level : -level, in - most_in,
                      out - market.load(i) - (site.battery_export ? site.export_limit_mw : 0),
                      site.grid_charging ? 0 : in - market.generation(i),
                      today - battery.daily_cycle_limit});
  }
  return worst;
}

/// A random battery, site, set of terms and set of rules, with two weeks to learn from.
struct Scenario {
  static constexpr int cut = 24 * 14;
  Market market;
  Battery battery;
  Site site;
  PolicySettings settings{.prices = {.regimes = 1}};

  explicit Scenario(int seed) : market(noisy_market(17, seed, seed % 2 == 0)) {
    Random random(seed);
    battery = random_battery(random);
    site = random_site(market, random);
    if (seed % 3 > 0) {
      add_random_terms(market, battery, site, random);
    }
    battery.end_level_mwh = site.grid_charging ? battery.end_level_mwh : std::nullopt;
    settings.method = seed < 16 ? static_cast<Method>(seed % 8) : Method::markov;
    settings.rules =
        std::array<MarketRules, 5>{{{}, {75, 120, 3}, {0, 0, 2}, {}, {.auction = true}}}[seed % 5];
    if (settings.rules.auction) {
      market = {market.price};
      site.demand_charge_per_mw = 0;
      site.grid_charging = site.battery_export = true;
    }
  }

  [[nodiscard]] BatteryPolicy policy() const {
    return train_policy(market.slice(0, cut), battery, site, settings);
  }
  [[nodiscard]] Market later() const { return market.slice(cut, market.price.size()); }

  [[nodiscard]] Scenario scaled(double factor) const {
    Scenario other = *this;
    Battery& b = other.battery;
    for (double* size : {&b.energy_mwh, &b.charge_power_mw, &b.discharge_power_mw, &b.min_level_mwh,
                         &*b.max_level_mwh, &*b.start_level_mwh, &other.site.import_limit_mw,
                         &other.site.export_limit_mw}) {
      *size *= factor;
    }
    b.end_level_mwh = b.end_level_mwh ? std::optional(factor * *b.end_level_mwh) : std::nullopt;
    for (std::vector<double>* values : {&other.market.generation_mw, &other.market.load_mw}) {
      *values = detail::to_std(factor * vector_of(*values));
    }
    return other;
  }
};

/// Keeps each request, with the curve that it got.
struct RecordingBidder {
  BatteryPolicy policy;
  std::vector<std::pair<BidRequest, BidCurve>> bids{};

  BidCurve bid(const BidRequest& request) {
    return bids.emplace_back(request, policy.bid(request)).second;
  }
  void observe(const MarketInterval& seen) { policy.observe(seen); }
};

void check_accounts(const Scenario& given, const Backtest& result) {
  const Market later = given.later();
  CHECK(worst_breach(result.schedule, later, given.battery, given.site) < 1e-9);
  CHECK(result.schedule.profit <= result.best.profit + 1e-6);
  const auto [exports, imports, peaks, lost, wear, left] = result.sources;
  CHECK(exports + imports + peaks + lost + wear + left == near(result.schedule.profit, 1e-6));
  for (int i = 0; i < later.price.size(); ++i) {
    const ScheduleRow& row = result.schedule.rows[i];
    const double needed = later.load(i) - later.generation(i) + row.curtailed_mwh + row.charge_mwh -
                          row.discharge_mwh;
    REQUIRE(row.grid_mwh == near(std::min(needed, given.site.import_limit_mw), 1e-9));
  }
}

/// Everything that is not known by the start of interval `now` is changed.
void check_no_foresight(const Scenario& given, const BatteryPolicy& policy, int now) {
  Market changed = given.later();
  const MarketRules& rules = given.settings.rules;
  const Seconds time = changed.price.starts[now];
  for (int i = rules.auction ? now / 24 * 24 : now; i < changed.price.size(); ++i) {
    changed.price.values[i] *= -3;
    for (std::vector<double>* values :
         {&changed.generation_mw, &changed.load_mw, &changed.export_price}) {
      if (!values->empty() && i > now) {
        (*values)[i] += 0.3;
      }
    }
  }
  for (int i = Scenario::cut + 24 * (now / 24 + (now % 24 >= 13 ? 2 : 1));
       changed.day_ahead && i < changed.day_ahead->size(); ++i) {
    changed.day_ahead->values[i] *= -3;
  }
  std::array<RecordingBidder, 2> runs{{{policy}, {policy}}};
  static_cast<void>(detail::dispatch(runs[0], given.later(), given.battery, given.site, {}, rules));
  static_cast<void>(detail::dispatch(runs[1], changed, given.battery, given.site, {}, rules));
  const Seconds due =
      rules.auction ? time + (23 - now % 24) * 3600L : time + 60L * rules.gate_closure_minutes;
  for (std::size_t k = 0; runs[0].bids[k].first.start <= due; ++k) {
    REQUIRE(runs[0].bids[k].second.prices == runs[1].bids[k].second.prices);
    REQUIRE(runs[0].bids[k].second.power_mw == runs[1].bids[k].second.power_mw);
  }
}

/// What `next_bid` offers at each gate of the second day clears what the backtest delivered.
void check_next_bids(const Scenario& given, const BatteryPolicy& policy) {
  const Market later = given.later();
  Battery battery = given.battery;
  battery.end_level_mwh = std::nullopt;
  battery.end_value_per_mwh = 0;
  const BatteryPolicy endless = policy.for_battery(battery, given.site);
  const MarketRules& rules = given.settings.rules;
  RecordingBidder recorder{endless};
  const Schedule schedule =
      detail::dispatch(recorder, later, battery, given.site, {}, rules).schedule;
  for (std::size_t k = 0; k < recorder.bids.size(); k += rules.auction ? 24 : 5) {
    const auto& [request, used] = recorder.bids[k];
    const int i = static_cast<int>((request.start - later.price.starts[0]) / 3600);
    const int known = i - (rules.gate_closure_minutes + 59) / 60;
    BatteryState state{request.level_mwh, request.spare_cycles, 0, request.peak_mw, request.site};
    for (int j = i / 24 * 24; j < i; ++j) {
      *state.cycles_today +=
          schedule.rows[j].discharge_mwh / battery.discharge_efficiency / battery.usable_mwh();
    }
    const Bid bid =
        next_bid(endless, given.market.slice(Scenario::cut - 5, Scenario::cut + known), state);
    REQUIRE(bid.start == request.start);
    const auto delivered = [&](int j) {
      return near(schedule.rows[j].discharge_mwh - schedule.rows[j].charge_mwh, 1e-9);
    };
    for (int j = 0; j < detail::count(bid.power_mw); ++j) {
      REQUIRE(bid.power_mw[j] == delivered(i + j));
    }
    if (rules.gate_closure_minutes > 0) {
      REQUIRE(bid.curve.prices == detail::with_steps(used, rules.bid_steps).prices);
      REQUIRE(detail::count(bid.curve.prices) <= rules.bid_steps);
    } else if (!rules.auction) {
      REQUIRE(bid.curve.cleared_mw(later.price.values[i]) == delivered(i));
    }
    REQUIRE(std::is_sorted(bid.curve.power_mw.begin(), bid.curve.power_mw.end()));
  }
}

void check_scenario(int seed) {
  CAPTURE(seed);
  const Scenario given(seed);
  const BatteryPolicy policy = given.policy();
  const Backtest result = backtest(policy, given.later(), {}, clp_hindsight);
  check_accounts(given, result);
  check_no_foresight(given, policy, 12 + seed % 20);
  check_next_bids(given, policy);
  const Scratch scratch;
  save_policy(scratch / "policy", policy);
  CHECK(backtest(load_battery_policy(scratch / "policy"), given.later(), {}, clp_hindsight)
            .schedule.profit == result.schedule.profit);
  const Scenario small = given.scaled(0.003);
  CHECK(backtest(small.policy(), small.later(), {}, clp_hindsight).schedule.profit / 0.003 ==
        near(result.schedule.profit, 1e-4 * result.best.profit + 1e-6));
}

TEST_CASE("Under any rules and terms a policy is feasible, honest, and the same at any size",
          "[slow]") {
  for (int seed = 16; seed < 36; ++seed) {
    check_scenario(seed);
  }
}

TEST_CASE("So is a policy under instant bids, under a gate and in an auction", "[slow]") {
  for (const int seed : {43, 41, 44}) {
    check_scenario(seed);
  }
}

TEST_CASE("So is every method", "[slow]") {
  for (const int seed : {1, 2, 3, 5, 6, 7, 12}) {
    check_scenario(seed);
  }
}

TEST_CASE("On days when clocks change, a gate and an auction see no later price") {
  for (const int change : {3600, -3600}) {
    Market market = noisy_market(4, 1);
    market.price.utc_offsets.assign(96, 0);
    std::fill(market.price.utc_offsets.begin() + 50, market.price.utc_offsets.end(), change);
    market.day_ahead = market.price;
    for (const MarketRules& rules : {rules_of("nyiso"), MarketRules{.auction = true}}) {
      struct Checker {
        const Series& price;
        bool auction;
        Seconds seen = 0;

        [[nodiscard]] BidCurve bid(const BidRequest& request) const {
          const int i = static_cast<int>((request.start - price.starts[0]) / 3600);
          int first = i;
          while (first > 0 && price.clock(first - 1) / 86'400 == request.clock / 86'400) {
            --first;
          }
          CHECK(seen <= (auction ? price.starts[first] : request.start - 75L * 60));
          const Seconds gate =
              auction ? request.clock / 86'400 * 86'400 - 12L * 3600 : price.clock(i - 2);
          const Seconds tomorrow = (gate / 86'400 + 1) * 86'400;
          CHECK(request.day_ahead(tomorrow).has_value() ==
                (gate % 86'400 >= 13L * 3600 && tomorrow <= price.clock(95)));
          return {};
        }
        void observe(const MarketInterval& interval) { seen = interval.start + 3600; }
      } checker{market.price, rules.auction};
      CHECK(detail::dispatch(checker, market, plain_battery, {}, {}, rules).summary.iterations ==
            96);
    }
  }
}

/// Twenty days of solar at noon and a flat load, at prices that peak in the evening.
Market sunny_site(double solar_mw, double load_mw) {
  Market market = noisy_market(20, 1);
  for (int i = 0; i < market.price.size(); ++i) {
    market.price.values[i] = i % 24 >= 18 ? 90 : 40;
    market.generation_mw.push_back(i % 24 >= 9 && i % 24 < 15 ? solar_mw : 0);
    market.load_mw.push_back(load_mw);
  }
  return market;
}

Backtest halves(const Market& market, const Battery& battery, const Site& site) {
  return backtest(BatteryPolicy(market.slice(0, 240), battery, site), market.slice(240, 480), {},
                  clp_hindsight);
}

TEST_CASE("A battery trades until it must fill, serves load that would be shed, and shaves peaks") {
  Battery battery{4, 1, 1};
  battery.end_level_mwh = 4;
  const Backtest ending = halves(sunny_site(1, 0), battery, {.import_limit_mw = 0});
  CHECK(ending.capture > 98);
  CHECK(ending.schedule.rows.back().level_mwh == near(4, 1e-9));

  Battery reserve{50, 0.5, 0.5};
  reserve.start_level_mwh = 25;
  CHECK(halves(sunny_site(0, 1), reserve, {.import_limit_mw = 0}).schedule.profit ==
        relative(25 * 0.9 * 10'000, 1e-9));

  const Backtest home =
      halves(sunny_site(0.004, 0.0005), {0.01, 0.005, 0.005}, {.import_fee_per_mwh = 250});
  // Following the meter is optimal here, so the two differ by rounding alone.
  CHECK(home.schedule.profit == relative(home.meter_profit.value_or(unlimited), 1e-9));

  Market peaky = sunny_site(0, 1);
  for (int i = 19; i < 480; i += 24) {
    peaky.load_mw[i] = 2;
  }
  const Backtest shaved = halves(peaky, {4, 2, 2}, {.demand_charge_per_mw = 10'000});
  CHECK(shaved.sources.demand_charge > 8000);
}

TEST_CASE("A site's limit or load that is small beside the battery is still traded on") {
  const Market bare{sunny_site(0, 0).price};
  Battery battery{2, 1, 1};
  battery.end_value_per_mwh = 40 / 0.9;  // What is left at the end is worth its cost.
  for (const double limit : {0.01, 0.04, 0.13}) {
    CAPTURE(limit);
    CHECK(halves(bare, battery, {.export_limit_mw = limit}).capture > 95);
    CHECK(halves(bare, battery, {.import_limit_mw = limit}).capture > 95);
    CHECK(halves(sunny_site(0, limit), battery, {.battery_export = false}).capture > 95);
    CHECK(halves(sunny_site(0, limit), battery, {.export_price_per_mwh = 0}).capture > 95);
  }
}

TEST_CASE("The bound allows a leak below the range that no policy could have prevented") {
  Market market = sunny_site(0, 0.2);
  std::fill(market.load_mw.begin() + 300, market.load_mw.begin() + 330, 0.6);
  Battery battery{2, 1, 1};
  battery.min_level_mwh = 1;
  battery.self_discharge_per_hour = 0.02;
  CHECK(halves(market, battery, {.import_limit_mw = 0.4}).capture <= 100);
}

TEST_CASE("A value of one's own bids as its slope says") {
  ValueBidder bidder(plain_battery, {}, 3600,
                     [](const BidRequest& /*request*/, double level) { return 45 * level; });
  const BidCurve curve = bidder.bid({.level_mwh = 1});
  REQUIRE(curve.prices.size() == 2);
  CHECK(curve.prices[0] == near(45 * 0.9, 1e-6));
  CHECK(curve.prices[1] == near(45 / 0.9 + 10, 1e-6));
}

TEST_CASE("A value forecast with prices out of order, or a negative probability, is refused") {
  struct Given {
    std::vector<double> prices;
    std::vector<double> probabilities;
    [[nodiscard]] ValueForecast forecast(const BidRequest& /*request*/) const {
      return {{0, 2, 3}, prices, probabilities, Matrix::Zero(3, 2)};
    }
  };
  const auto bid = [](const Given& given) {
    return ValueBidder(plain_battery, {}, 3600, given).bid({.level_mwh = 1});
  };
  CHECK(bid({{20, 50}, {0.5, 0.5}}).power_mw.back() > 0);
  CHECK_REFUSES(ModelError, "price 1 of a value forecast is 20", bid({{50, 20}, {0.5, 0.5}}));
  CHECK_REFUSES(ModelError, "probability 0 of a value forecast is -1", bid({{20, 50}, {-1, 2}}));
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

TEST_CASE("Missing the end level is charged, and the bound stays that of the terms") {
  Market market = sunny_site(1, 0);
  // The sun fails on the last day, so the last chance to fill was the day before.
  std::fill(market.generation_mw.end() - 24, market.generation_mw.end(), 0);
  Battery battery{4, 1, 1};
  battery.end_level_mwh = 4;
  const Site site{.import_limit_mw = 0};
  const Backtest result = halves(market, battery, site);
  const double missing = 4 - result.schedule.rows.back().level_mwh;
  REQUIRE(missing > 1);
  CHECK(result.best.profit == hindsight(market.slice(240, 480), battery, site).schedule.profit);
  CHECK(result.sources.end_value == near(-missing / 0.9 * 90, 1e-6));
  CHECK(std::max({result.schedule.profit, result.rule_profit, *result.meter_profit}) <=
        result.best.profit);
}

TEST_CASE("Time without prices earns no cycles") {
  const Market whole = noisy_market(14, 3);
  Market parted = whole;
  for (int i = 24 * 10; i < parted.price.size(); ++i) {
    parted.price.starts[i] += 140 * 86'400L;
  }
  Battery battery = plain_battery;
  battery.max_cycles_per_day = 0.25;
  const double bound = hindsight(whole, battery).schedule.profit;
  CHECK(hindsight(parted, battery).schedule.profit == relative(bound, 1e-9));
  CHECK(clp_hindsight(parted, battery, {}).schedule.profit == relative(bound, 1e-6));
  detail::ThresholdRule eager(battery, {});
  CHECK(detail::dispatch(eager, parted, battery).schedule.cycles <= 14 * 0.25 + 1e-9);
}

TEST_CASE("A bid is refused without the state that its terms need") {
  const Market market = sunny_site(0, 1);
  Battery battery = plain_battery;
  battery.daily_cycle_limit = 1;
  const BatteryPolicy policy(market.slice(0, 240), battery, {.demand_charge_per_mw = 100},
                             quick_model);
  const Market recent = market.slice(240, 259);
  CHECK_REFUSES(ArgumentError, "--cycles-today",
                next_bid(policy, recent, {.level_mwh = 2, .peak_mw = 9}));
  CHECK_REFUSES(ArgumentError, "--peak",
                next_bid(policy, recent, {.level_mwh = 2, .cycles_today = 1}));
  const auto most = [&](double cycles) {
    return next_bid(policy, recent, {.level_mwh = 2, .cycles_today = cycles, .peak_mw = 9})
        .curve.power_mw.back();
  };
  CHECK(most(0) == near(1, 1e-9));
  CHECK(most(1) == 0);
}

TEST_CASE("A backtest refuses prices of another step, and any that its training reached") {
  const Market market = noisy_market(3, 1);
  const BatteryPolicy policy(market.slice(24, 49), plain_battery, {}, quick_model);
  CHECK_REFUSES(DataError, "seen the future", backtest(policy, market.slice(48, 72)));
  CHECK_REFUSES(DataError, "seen the future", backtest(policy, market.slice(0, 24)));
  CHECK_REFUSES(DataError, "has seen what it would bid", next_bid(policy, market.slice(0, 48), 1));
  CHECK(backtest(policy, market.slice(49, 72)).schedule.rows.size() == 23);
  CHECK_REFUSES(DataError, "steps of 30",
                backtest(policy, {regular_series("price", 0, 1800, {1, 2})}));
  CHECK_REFUSES(DataError, "21 days", choose_settings(market, plain_battery));
}

}  // namespace
}  // namespace cistern::test
