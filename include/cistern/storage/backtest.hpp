#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cistern/storage/dispatch.hpp"
#include "cistern/storage/simple_bidders.hpp"

namespace cistern {

/// What a policy would have earned, beside the best possible and two simple rivals.
struct [[nodiscard]] Backtest {
  Schedule schedule{};                       ///< The policy's.
  Schedule best{};                           ///< With every price known. Its profit is the bound.
  std::optional<double> capture{};           ///< 100 * profit / bound, if the bound is above zero.
  double rule_profit = 0;                    ///< Of a ThresholdRule.
  std::optional<double> day_ahead_profit{};  ///< Of a DayAheadPlanner, given day-ahead prices.
  std::vector<std::string> notes{};          ///< Whatever a reader of the figures should know.
  Summary summary{};                         ///< If cancelled, all figures cover the part that ran.
};

/// The curve for one interval.
struct Bid {
  Seconds start = 0;                 ///< Of the interval.
  BidCurve curve{};                  ///< What to offer.
  std::vector<std::string> notes{};  ///< Whatever the bidder should know.
};

namespace detail {

inline void require_match(const BatteryPolicy& policy, const Market& market) {
  validate(market);
  if (policy.step() != market.price.step) {
    fail<DataError>(
        "the policy was trained on steps of {} minutes, but these prices have steps of {}",
        policy.step() / minute, static_cast<double>(market.price.step) / minute);
  }
  if (policy.uses_day_ahead() != market.day_ahead.has_value()) {
    fail<DataError>(
        "the policy was trained {} day-ahead prices, but is now given {} (see --day-ahead-column)",
        policy.uses_day_ahead() ? "with" : "without", market.day_ahead ? "some" : "none");
  }
}

/// A policy learns by the local clock. An hour's difference may be summer time, but a clock that is
/// on UTC at any time of year is on it from November to 24 March.
inline std::vector<std::string> clock_notes(const BatteryPolicy& policy, const Series& price) {
  const Seconds trained = policy.last_seen().clock - policy.last_seen().start;
  const Seconds given = price.clock(0) - price.starts[0];
  const std::chrono::year_month_day date = date_of(policy.last_seen().clock);
  const bool winter =
      date.month() >= std::chrono::November || date < date.year() / std::chrono::March / 25;
  if (!price.utc || std::abs(trained - given) <= (has_no_offsets(price) && winter ? 0 : hour)) {
    return {};
  }
  return {
      fmt::format("the policy learned its times of day on a clock at UTC{:+g}, and these prices "
                  "are on one at UTC{:+g}: if the market is the same, give the same --time-zone",
                  static_cast<double>(trained) / hour, static_cast<double>(given) / hour)};
}

inline std::vector<std::string> backtest_notes(const BatteryPolicy& policy, const Market& market,
                                               const Schedule& schedule) {
  std::vector<std::string> notes = clock_notes(policy, market.price);
  if (policy.last_seen().start >= market.price.starts.front()) {
    notes.emplace_back(
        "the training prices run past the start of the test, so the policy may have "
        "seen the future: this is no fair test");
  }
  const double shortfall =
      policy.battery().end_level_mwh.value_or(0) - schedule.rows.back().level_mwh;
  if (shortfall > 1e-9) {
    notes.push_back(fmt::format(
        "the policy ended {:.4g} MWh below the end level, which the bound meets", shortfall));
  }
  return notes;
}

}  // namespace detail

/// Runs a policy on prices that it has not seen. The policy given is not changed.
inline Backtest backtest(const BatteryPolicy& policy, const Market& market,
                         const Monitor& monitor = {}) {
  detail::require_match(policy, market);
  const detail::Stopwatch watch;
  const Battery& battery = policy.battery();
  const Site& site = policy.site();
  Hindsight best = hindsight(market, battery, site);
  BatteryPolicy running = policy;
  Dispatch run = dispatch(running, market, battery, site, monitor);
  const Market reached = market.slice(0, detail::count(run.schedule.rows));
  if (!run.summary.ok()) {
    best = hindsight(reached, battery, site);
  }
  best.summary.require_ok("the hindsight bound");

  Backtest result{std::move(run.schedule), std::move(best.schedule)};
  if (result.best.profit > 1e-9) {
    result.capture = 100 * result.schedule.profit / result.best.profit;
  }
  ThresholdRule rule(battery, {});
  result.rule_profit = dispatch(rule, reached, battery, site).schedule.profit;
  if (market.day_ahead) {
    DayAheadPlanner planner(battery, market.price.step);
    result.day_ahead_profit = dispatch(planner, reached, battery, site).schedule.profit;
  }
  result.notes = detail::backtest_notes(policy, market, result.schedule);
  result.summary = watch.summary(run.summary.status, run.summary.iterations);
  return result;
}

/// The curve for the interval after the last price of `recent`: the one that a backtest over those
/// prices would use there at this level. Intervals that the policy was trained on are passed over.
inline Bid next_bid(BatteryPolicy policy, const Market& recent, double level_mwh,
                    double spare_cycles = 0) {
  detail::require_match(policy, recent);
  const Series& price = recent.price;
  const detail::DayAheadPrices day_ahead(recent);
  Bid bid{price.starts.back() + price.step, {}, detail::clock_notes(policy, price)};
  const Seconds trained_to = policy.last_seen().start;
  const bool older = price.starts.back() < trained_to;
  if (older) {
    bid.notes.emplace_back(
        "these prices end before the policy's training did, so it may have seen the future");
  }
  if (const Seconds unseen = trained_to + price.step; price.starts.front() > unseen) {
    bid.notes.push_back(fmt::format("the policy has seen no prices from {} to {}",
                                    format_time(unseen, price.utc),
                                    format_time(price.starts.front(), price.utc)));
  }
  for (int i = 0; i < price.size(); ++i) {
    if (older || price.starts[i] > trained_to) {
      policy.observe(detail::interval_of(recent, day_ahead, i));
    }
  }
  const Seconds clock = price.clock(price.size() - 1) + price.step;
  if (recent.day_ahead && !day_ahead.known(clock, clock)) {
    bid.notes.emplace_back(
        "the interval has no day-ahead price, so the recent profile stands in: add "
        "rows with the day-ahead price and an empty price");
  }
  bid.curve = policy.bid(detail::request_at(day_ahead, bid.start, clock, level_mwh, spare_cycles));
  return bid;
}

}  // namespace cistern
