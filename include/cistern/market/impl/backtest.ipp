#pragma once

#include "cistern/market/backtest.hpp"
#include "cistern/market/simple_bidders.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE std::optional<std::pair<double, double>> resampled_capture(
    const std::vector<double>& earned, const std::vector<double>& best, double capture) {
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
    if (bottom > 0) {
      ratios.push_back(100 * top / bottom + offset);
    }
  }
  if (count(ratios) < samples * 99 / 100 || !std::isfinite(offset)) {
    return std::nullopt;
  }
  std::sort(ratios.begin(), ratios.end());
  return std::pair{quantile(ratios, 0.025), quantile(ratios, 0.975)};
}

CISTERN_INLINE std::vector<double> daily_results(const Schedule& schedule, const Market& market,
                                                 const Battery& battery, Site site) {
  site.demand_charge_per_mw = 0;
  Schedule valued = settle_rows(schedule.rows, market, battery, site);
  const double stored_value = quantile(sorted(market.price.values), 0.5);
  const double spread = (schedule.profit - valued.profit -
                         stored_value * (schedule.rows.back().level_mwh - battery.start_mwh())) /
                        count(valued.rows);
  double level = battery.start_mwh();
  for (ScheduleRow& row : valued.rows) {
    row.profit += spread + stored_value * (row.level_mwh - std::exchange(level, row.level_mwh));
  }
  return daily_profits(valued, market.price);
}

/// Charges a schedule for ending below the required state of charge, and returns the charge. Where
/// the site may bar charging, perfect foresight can be sure to meet the requirement and a bidder
/// cannot.
///
/// The missing energy costs the dearest import of the last day. It costs at least what perfect
/// foresight would gain by ending as low, so that no profit can pass the bound by falling short.
inline double charge_shortfall(Schedule& schedule, double bound, const Market& market,
                               Battery battery, const Site& site, const HindsightSolver& solver) {
  const double reached = schedule.rows.back().level_mwh;
  const double shortfall = battery.end_level_mwh.value_or(0) - reached;
  if (shortfall <= 1e-9 * battery.energy_mwh) {
    return 0;
  }
  const Series& price = market.price;
  const Seconds last_day = std::clamp<Seconds>(day / price.step, 1, price.size());
  const double dearest = *std::max_element(price.values.end() - last_day, price.values.end());
  battery.end_level_mwh = reached;
  const double charge =
      std::max({shortfall / battery.charge_efficiency * (dearest + site.import_fee_per_mwh),
                hindsight(market, battery, site, solver).schedule.profit - bound, 0.0});
  schedule.rows.back().profit -= charge;
  schedule.profit -= charge;
  return charge;
}

CISTERN_INLINE void add_rivals(Backtest& result, const Market& market, const Battery& battery,
                               const Site& site, const HindsightSolver& solver) {
  const auto profit_of = [&](auto bidder, const MarketRules& rules) {
    Schedule schedule = dispatch(bidder, market, battery, site, {}, rules).schedule;
    charge_shortfall(schedule, result.best.profit, market, battery, site, solver);
    return schedule.profit;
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

CISTERN_INLINE void settle_end(Backtest& result, const Market& market, const Battery& battery,
                               const Site& site, const HindsightSolver& solver) {
  const double charge =
      charge_shortfall(result.schedule, result.best.profit, market, battery, site, solver);
  result.sources = profit_by_source(result.schedule, market, battery, site);
  result.sources.end_value -= charge;
  if (charge > 0) {
    result.summary.warnings.push_back(fmt::format(
        "the policy ended {:.4g} MWh below the end level, and its profit is {:.2f} less for that",
        *battery.end_level_mwh - result.schedule.rows.back().level_mwh, charge));
  }
}

}  // namespace detail

CISTERN_INLINE Backtest backtest(const BatteryPolicy& policy, const Market& market,
                                 const Monitor& monitor, const HindsightSolver& solver) {
  Backtest result = backtest(policy, test_market(policy, market), policy.battery(), policy.site(),
                             {policy.rules(), solver, monitor});
  detail::add_training_warnings(policy, result.summary.warnings);
  return result;
}

}  // namespace cistern
