#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "cistern/market/next_bid.hpp"

namespace cistern {

/// What a bidder would have earned, beside the perfect-foresight bound and some simple rivals.
struct [[nodiscard]] Backtest {
  Schedule schedule{};              ///< What the battery did under the bidder.
  Schedule best{};                  ///< The perfect-foresight schedule. Its profit is the bound.
  std::optional<double> capture{};  ///< 100 * profit / bound, if the bound is above zero.
  /// The profit of a rule with two price thresholds, or in an auction of a plan on the last day's
  /// prices.
  double rule_profit = 0;
  /// The profit of a plan on the day-ahead prices, if the market has them and is no auction.
  std::optional<double> day_ahead_profit{};
  /// The status, the time, and every caveat about the figures, those of the reading and the
  /// training included. If cancelled, all figures cover the part that ran.
  Summary summary{};
  /// The profit of storing any surplus and covering any shortfall, on a site with generation or
  /// load.
  std::optional<double> meter_profit{};
  /// A 95% bootstrap interval for the capture, from resampling whole days. It needs ten days, and
  /// treats them as independent.
  std::optional<std::pair<double, double>> capture_interval{};
  double best_ten_days = 0;  ///< The profit of the bidder's ten best days.
  ProfitSources sources{};   ///< The bidder's profit by source.
  /// The rules that the bidder and all rivals but that of `meter_profit` bid under.
  MarketRules rules{};
  /// The same method's profit with instant bids, for a report. `backtest` leaves it to the caller.
  std::optional<double> instant_profit{};
};

/// Settings of a backtest of any Bidder.
struct BacktestSettings {
  MarketRules rules{};  ///< The market's rules. By default, `rules_for(market)`.
  /// Computes the bound under terms that need a general linear program: see `hindsight`.
  HindsightSolver solver{};
  Monitor monitor{};  ///< Receives progress reports, and may cancel.
};

namespace detail {

inline std::vector<double> daily_profits(const Schedule& schedule, const Series& price) {
  std::vector<double> days;
  for (int i = 0; i < count(schedule.rows); ++i) {
    if (i == 0 || day_number(price.clock(i)) != day_number(price.clock(i - 1))) {
      days.push_back(0);
    }
    days.back() += schedule.rows[i].profit;
  }
  return days;
}

/// Returns the percentile bootstrap interval of the ratio of two sums, centred on `capture`.
std::optional<std::pair<double, double>> resampled_capture(const std::vector<double>& earned,
                                                           const std::vector<double>& best,
                                                           double capture);

/// Returns each day's profit, for resampling. Energy that is bought on one day and sold on the next
/// would look like noise from day to day, so it is valued at the median price in between. A demand
/// charge is spread over all days.
std::vector<double> daily_results(const Schedule& schedule, const Market& market,
                                  const Battery& battery, Site site);

void add_rivals(Backtest& result, const Market& market, const Battery& battery, const Site& site,
                const HindsightSolver& solver);

/// Divides the profit by source, after any charge for missing the end level.
void settle_end(Backtest& result, const Market& market, const Battery& battery, const Site& site,
                const HindsightSolver& solver);

}  // namespace detail

/// Runs any Bidder on a market, and compares its profit with the perfect-foresight bound and with
/// simple rivals.
///
///     capture = 100 * profit / bound
///
/// A bidder that ends below `end_level_mwh` is charged for the energy that is missing.
///
/// @code
/// const auto value = [](const BidRequest&, double mwh) { return 40 * mwh; };
/// const ValueBidder bidder(battery, {}, market.price.step, value);
/// const Backtest result = backtest(bidder, market, battery);
/// fmt::print("{:.0f} of {:.0f}\n", result.schedule.profit, result.best.profit);
/// @endcode
///
/// @param bidder The bidder, of which a copy is run.
/// @param market The prices to test on, with any generation and load.
/// @param battery The battery that delivers the bids.
/// @param site Its grid connection and tariff.
/// @param settings The market's rules, the solver of the bound, and a monitor.
/// @return Both schedules, the capture and the rivals' profits. After a cancellation, they cover
/// the intervals that ran.
/// @throws ArgumentError if a field is invalid, the sizes or steps of the series disagree, the
/// rules do not suit the market, or a curve is malformed or is not flat in an auction, and as
/// `hindsight` does.
/// @throws DataError if a series of the market is malformed, or if an auction's step is under a
/// minute or does not divide a day.
/// @throws NumericalError if the bound does not converge.
template <Bidder B>
Backtest backtest(B bidder, const Market& market, const Battery& battery, const Site& site = {},
                  const BacktestSettings& settings = {}) {
  const detail::Stopwatch watch;
  const MarketRules rules = rules_for(market, settings.rules);
  Hindsight best = hindsight(market, battery, site, settings.solver);
  detail::Dispatch run = detail::dispatch(bidder, market, battery, site, settings.monitor, rules);
  const Market reached = market.slice(0, detail::count(run.schedule.rows));
  if (!run.summary.ok()) {
    best = hindsight(reached, battery, site, settings.solver);
  }
  best.summary.require_ok("the perfect-foresight bound");

  Backtest result{.schedule = std::move(run.schedule),
                  .best = std::move(best.schedule),
                  .summary = run.summary,
                  .rules = rules};
  result.summary.warnings = best.summary.warnings;
  if (rules == MarketRules{}) {
    result.summary.warnings.emplace_back(
        "the profit is that of instant bids, which few markets allow (see --market and --auction)");
  }
  detail::settle_end(result, reached, battery, site, settings.solver);
  if (result.best.profit > 1e-9 * battery.energy_mwh) {
    result.capture = 100 * result.schedule.profit / result.best.profit;
    result.capture_interval = detail::resampled_capture(
        detail::daily_results(result.schedule, reached, battery, site),
        detail::daily_results(result.best, reached, battery, site), *result.capture);
  }
  const std::vector<double> days =
      detail::sorted(detail::daily_profits(result.schedule, reached.price));
  result.best_ten_days =
      std::accumulate(days.end() - std::min(detail::count(days), 10), days.end(), 0.0);
  detail::add_rivals(result, reached, battery, site, settings.solver);
  result.summary.seconds = watch.seconds();
  return result;
}

/// Backtests a trained policy with its own battery and site, under the rules that it was trained
/// for.
///
/// @code
/// const int size = market.price.size();
/// const BatteryPolicy policy(market.slice(0, size / 2), battery);
/// const Backtest result = backtest(policy, market.slice(size / 2, size));
/// @endcode
///
/// @param policy The policy. A copy learns during the test, and this one is not changed.
/// @param market Prices that the policy has not seen.
/// @param monitor Receives progress reports, and may cancel.
/// @param solver Computes the bound under terms that need a general linear program: see
/// `hindsight`.
/// @return The backtest, on the policy's own local clock.
/// @throws DataError if the test would not be fair or would not suit the policy: if the training
/// runs past the market's start, or the market is malformed, has another step, currency or local
/// clock, implies other rules, lacks a series that the training had, or has day-ahead prices that
/// it had not.
/// @throws ArgumentError as the backtest of any Bidder does.
/// @throws NumericalError if the bound does not converge.
Backtest backtest(const BatteryPolicy& policy, const Market& market, const Monitor& monitor = {},
                  const HindsightSolver& solver = {});

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/backtest.ipp"
#endif
