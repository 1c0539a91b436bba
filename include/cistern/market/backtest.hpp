#pragma once

#include <algorithm>
#include <functional>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cistern/market/next_bid.hpp"
#include "cistern/market/simple_bidders.hpp"

namespace cistern {

/// What a bidder would have earned, beside the perfect-foresight bound and some simple rivals.
struct [[nodiscard]] Backtest {
  Schedule schedule{};              ///< What the battery did under the bidder.
  Schedule best{};                  ///< The perfect-foresight schedule. Its profit is the bound.
  std::optional<double> capture{};  ///< 100 * profit / bound, if the bound is above zero.
  /// The profit of a ThresholdRule, or in an auction of a YesterdayPlanner.
  double rule_profit = 0;
  /// The profit of a DayAheadPlanner, if the market has day-ahead prices and is no auction.
  std::optional<double> day_ahead_profit{};
  std::vector<std::string> notes{};  ///< Caveats about the figures.
  Summary summary{};  ///< The status and time. If cancelled, all figures cover the part that ran.
  /// The profit of a MeterFollower, on a site with generation or load.
  std::optional<double> meter_profit{};
  /// A 95% bootstrap interval for the capture, from resampling whole days. It needs ten days, and
  /// treats them as independent.
  std::optional<std::pair<double, double>> capture_interval{};
  double best_ten_days = 0;  ///< The profit of the bidder's ten best days.
  ProfitSources sources{};   ///< The bidder's profit by source.
  /// The rules that the bidder and all rivals but the MeterFollower bid under.
  MarketRules rules{};
  /// The same method's profit with instant bids, for a report. `backtest` leaves it to the caller.
  std::optional<double> instant_profit{};
};

/// Settings of a backtest of any Bidder.
struct BacktestSettings {
  MarketRules rules{};  ///< The market's rules. The default is instant bidding.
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
inline std::optional<std::pair<double, double>> resampled_capture(const std::vector<double>& earned,
                                                                  const std::vector<double>& best,
                                                                  double capture) {
  constexpr int samples = 2000;
  const double offset = capture - 100 * to_eigen(earned).sum() / to_eigen(best).sum();
  std::vector<double> ratios;
  Random random(1);
  for (int n = 0; n < samples && earned.size() >= 10; ++n) {
    double top = 0;
    double bottom = 0;
    for (int k = 0; k < count(earned); ++k) {
      const int drawn = random.below(count(earned));
      top += earned[drawn];
      bottom += best[drawn];
    }
    ratios.insert(ratios.end(), bottom > 0 ? 1 : 0, 100 * top / bottom + offset);
  }
  if (count(ratios) < samples * 99 / 100 || !std::isfinite(offset)) {
    return std::nullopt;
  }
  std::sort(ratios.begin(), ratios.end());
  return std::pair{quantile(ratios, 0.025), quantile(ratios, 0.975)};
}

/// Returns each day's profit, for resampling. Energy that is bought on one day and sold on the next
/// would look like noise from day to day, so it is valued at the median price in between. A demand
/// charge is spread over all days.
inline std::vector<double> daily_results(const Schedule& schedule, const Market& market,
                                         const Battery& battery, Site site) {
  site.demand_charge_per_mw = 0;
  Schedule valued = settle_rows(schedule.rows, market, battery, site);
  const double worth = quantile(sorted(market.price.values), 0.5);
  const double spread = (schedule.profit - valued.profit -
                         worth * (schedule.rows.back().level_mwh - battery.start_mwh())) /
                        count(valued.rows);
  double level = battery.start_mwh();
  for (ScheduleRow& row : valued.rows) {
    row.profit += spread + worth * (row.level_mwh - std::exchange(level, row.level_mwh));
  }
  return daily_profits(valued, market.price);
}

inline void add_rivals(Backtest& result, const Market& market, const Battery& battery,
                       const Site& site) {
  const auto profit_of = [&](auto bidder, const MarketRules& rules) {
    return dispatch(bidder, market, battery, site, {}, rules).schedule.profit;
  };
  result.rule_profit =
      result.rules.auction
          ? profit_of(YesterdayPlanner(battery, site, market.price.step), result.rules)
          : profit_of(ThresholdRule(battery, {}), result.rules);
  if (market.day_ahead && !result.rules.auction) {
    result.day_ahead_profit = profit_of(DayAheadPlanner(battery, market.price.step), result.rules);
  }
  if (!market.generation_mw.empty() || !market.load_mw.empty()) {
    result.meter_profit = profit_of(MeterFollower{}, {});
  }
}

/// Notes a run that ended below the required state of charge, and recomputes the bound for the
/// final state of charge if the run beat it. Where the site may bar charging, perfect foresight can
/// be sure to meet the requirement and a bidder cannot.
inline void settle_short_end(Backtest& result, const Market& market, Battery battery,
                             const Site& site, const HindsightSolver& solver) {
  const double reached = result.schedule.rows.back().level_mwh;
  const double shortfall = battery.end_level_mwh.value_or(0) - reached;
  if (shortfall <= 1e-9 * battery.energy_mwh) {
    return;
  }
  const bool gains = result.schedule.profit > result.best.profit;
  result.notes.push_back(fmt::format(
      "the policy ended {:.4g} MWh below the end level, {}", shortfall,
      gains ? "so the bound is for the level that it reached" : "which the bound meets"));
  if (gains) {
    battery.end_level_mwh = reached;
    result.best = hindsight(market, battery, site, solver).schedule;
  }
}

}  // namespace detail

/// Runs any Bidder on a market, and compares its profit with the perfect-foresight bound and with
/// simple rivals.
///
///     capture = 100 * profit / bound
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
/// @throws ArgumentError as `dispatch` and `hindsight` do.
/// @throws DataError if a series of the market is malformed, or if an auction's step is under a
/// minute or does not divide a day.
/// @throws NumericalError if the bound does not converge.
template <Bidder B>
Backtest backtest(B bidder, const Market& market, const Battery& battery, const Site& site = {},
                  const BacktestSettings& settings = {}) {
  const detail::Stopwatch watch;
  Hindsight best = hindsight(market, battery, site, settings.solver);
  Dispatch run = dispatch(bidder, market, battery, site, settings.monitor, settings.rules);
  const Market reached = market.slice(0, detail::count(run.schedule.rows));
  if (!run.summary.ok()) {
    best = hindsight(reached, battery, site, settings.solver);
  }
  best.summary.require_ok("the perfect-foresight bound");

  Backtest result{.schedule = std::move(run.schedule),
                  .best = std::move(best.schedule),
                  .notes = best.summary.warnings,
                  .rules = settings.rules};
  detail::settle_short_end(result, reached, battery, site, settings.solver);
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
  result.sources = meter(result.schedule, reached, battery, site).sources;
  detail::add_rivals(result, reached, battery, site);
  result.summary = watch.summary(run.summary.status, run.summary.iterations);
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
/// @return The backtest, with a note if the training ran past the start of the test, or used
/// another local clock.
/// @throws DataError if the market is malformed, has another step than the training, lacks a series
/// that the training had, or has day-ahead prices that it had not.
/// @throws ArgumentError as `dispatch` and `hindsight` do.
/// @throws NumericalError if the bound does not converge.
inline Backtest backtest(const BatteryPolicy& policy, const Market& market,
                         const Monitor& monitor = {}, const HindsightSolver& solver = {}) {
  detail::require_match(policy, market);
  Backtest result =
      backtest(policy, market, policy.battery(), policy.site(), {policy.rules(), solver, monitor});
  std::vector<std::string> notes = detail::clock_notes(policy, market.price);
  if (policy.last_seen().start >= market.price.starts.front()) {
    notes.emplace_back(
        "the training prices run past the start of the test, so the policy may have "
        "seen the future: this is no fair test");
  }
  result.notes.insert(result.notes.begin(), notes.begin(), notes.end());
  return result;
}

}  // namespace cistern
