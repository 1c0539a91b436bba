#pragma once

#include <string_view>

#include "cistern/market/market.hpp"

namespace cistern {

/// When a market takes bids, and in what form. The defaults are instant bidding: a new curve of any
/// shape just before each interval. Training and backtests take those for the rules that the
/// market's files imply, if they imply any: see `rules_for`.
struct MarketRules {
  /// The minutes before its period at which a curve is fixed, from 0 to 720. The bidder knows the
  /// intervals that have ended by then.
  int gate_closure_minutes = 0;
  /// The minutes for which a curve holds: a whole number of intervals that divides a day, or 0 for
  /// one interval. Periods tile the local clock from midnight.
  int bid_period_minutes = 0;
  int bid_steps = 0;  ///< The most prices at which a curve's power may change. 0 means any number.
  /// Whether the price is a day-ahead auction's. At 12:00 the battery then fixes a quantity for
  /// every interval of the next day, knowing the prices to the end of the present one. An auction
  /// goes with no other rule, and with no generation, load or demand charge.
  bool auction = false;
  /// Whether these rules hold whatever the market's files imply, as those of `rules_of("instant")`
  /// do.
  bool overrides_files = false;

  /// Compares the rules themselves, however they were chosen.
  bool operator==(const MarketRules& other) const {
    return gate_closure_minutes == other.gate_closure_minutes &&
           bid_period_minutes == other.bid_period_minutes && bid_steps == other.bid_steps &&
           auction == other.auction;
  }
};

/// Returns the real-time rules of a US market. Operators change their rules, so check these against
/// the present manual.
/// @param market One of "nyiso", "caiso", "pjm" and "ercot", or "instant" for instant bidding.
/// @throws ArgumentError for any other name.
inline MarketRules rules_of(std::string_view market) {
  if (market == "instant") {
    return {.overrides_files = true};
  }
  detail::require(market == "nyiso" || market == "caiso" || market == "pjm" || market == "ercot",
                  "market", market, "nyiso, caiso, pjm, ercot or instant");
  return market == "nyiso"   ? MarketRules{75, 60, 11}
         : market == "caiso" ? MarketRules{75, 60, 10}
         : market == "pjm"   ? MarketRules{65, 60, 10}
                             : MarketRules{0, 0, 10};
}

/// Returns the rules to bid under in a market: those that were asked for, or else those that its
/// files imply. An operator's header implies its rules, and a day-ahead price the auction, unless
/// the market has it as known ahead too.
/// @throws ArgumentError if a day-ahead price would be traded under real-time rules, or is that of
/// a site, which cannot bid in an auction.
MarketRules rules_for(const Market& market, const MarketRules& asked = {});

namespace detail {

/// Holds the rules' times in seconds, rounded up to whole intervals.
struct Timing {
  Seconds step;
  /// The time from the end of the last interval that is known at the gate to the period.
  Seconds lead;
  Seconds period;

  Timing(const MarketRules& rules, Seconds interval);

  /// Whether a bid is made just before its one interval, whose load and generation it then sees.
  [[nodiscard]] bool instant() const { return lead == 0 && period == step; }

  /// Returns the number of intervals from the gate to the one that represents the period, two
  /// thirds of the way through it.
  [[nodiscard]] int lag() const { return static_cast<int>(lead / step + 2 * (period / step) / 3); }
};

/// Returns the name of any term that follows the local clock when a battery bids, or an empty
/// string.
std::string_view clock_term(const Market& market, const Battery& battery, const Site& site,
                            const MarketRules& rules);

/// Refuses a series that a BatteryPolicy would ignore under these rules.
void require_columns_used(const MarketRules& rules, const Market& market);

inline void require_obeyable(const MarketRules& rules, const Market& market, const Battery& battery,
                             const Site& site) {
  if (rules.auction &&
      (!market.generation_mw.empty() || !market.load_mw.empty() || site.demand_charge_per_mw > 0)) {
    throw ArgumentError(
        "auction goes with no generation, load or demand_charge_per_mw: a schedule that is fixed a "
        "day ahead could not be sure to suit them");
  }
  require_clock(market.origin, clock_term(market, battery, site, rules),
                site.demand_charge_per_mw > 0);
}

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/rules.ipp"
#endif
