#pragma once

#include "cistern/market/rules.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE Timing::Timing(const MarketRules& rules, Seconds interval)
    : step(interval),
      lead((rules.gate_closure_minutes * minute + step - 1) / step * step),
      period(rules.bid_period_minutes > 0 ? rules.bid_period_minutes * minute : step) {
  require_between("gate_closure_minutes", rules.gate_closure_minutes, 0, 720);
  require_between("bid_period_minutes", rules.bid_period_minutes, 0, 1440);
  require_at_least("bid_steps", rules.bid_steps, 0);
  require(rules.bid_period_minutes == 0 || (period % step == 0 && day % period == 0),
          "bid_period_minutes", rules.bid_period_minutes,
          fmt::format("a whole number of intervals of {:g} minutes, and divide a day",
                      static_cast<double>(step) / minute));
  if (rules.auction && rules != MarketRules{.auction = true}) {
    throw ArgumentError(
        "auction has its own gate and takes no curves, so it goes with no other rule");
  }
}

CISTERN_INLINE std::string_view clock_term(const Market& market, const Battery& battery,
                                           const Site& site, const MarketRules& rules) {
  const bool has_forecast = market.generation_forecast_mw || market.load_forecast_mw;
  for (const auto& [applies, term] :
       {std::pair{rules.auction, "an auction"},
        {market.day_ahead.has_value(), "day-ahead prices"},
        {has_forecast, "forecasts"},
        {rules.bid_period_minutes * minute > hour, "bid periods of over an hour"}}) {
    if (applies) {
      return term;
    }
  }
  return clock_term(battery, site);
}

CISTERN_INLINE void require_columns_used(const MarketRules& rules, const Market& market) {
  for (const auto& [is_unused, refusal] :
       {std::pair{market.price_forecast && !rules.auction, "--forecast-column is for --auction"},
        {market.day_ahead && rules.auction,
         "with --auction the price is the day-ahead one: give a forecast of it as "
         "--forecast-column"},
        {market.generation_forecast_mw && market.generation_mw.empty(),
         "--generation-forecast-column needs --generation-column"},
        {market.load_forecast_mw && market.load_mw.empty(),
         "--load-forecast-column needs --load-column"}}) {
    if (is_unused) {
      throw ArgumentError(refusal);
    }
  }
}

}  // namespace detail

CISTERN_INLINE MarketRules rules_for(const Market& market, const MarketRules& asked) {
  if (asked.overrides_files || asked.auction) {
    return asked;
  }
  if (market.origin.is_day_ahead && !market.day_ahead) {
    const bool has_site = !market.generation_mw.empty() || !market.load_mw.empty();
    if (asked != MarketRules{} || has_site) {
      detail::fail<ArgumentError>(
          "the file says that its price is a day-ahead auction's, which is not traded in real "
          "time. {}If you see the prices first, as on a dynamic tariff, name the price's own "
          "column "
          "with --day-ahead-column. To trade it in real time all the same, give --market instant",
          has_site ? "" : "To bid in the auction, give --auction and no other rule. ");
    }
    return {.auction = true};
  }
  const bool implied = asked == MarketRules{} && !market.origin.market.empty();
  return implied ? rules_of(market.origin.market) : asked;
}

}  // namespace cistern
