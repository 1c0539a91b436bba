#pragma once

#include <algorithm>
#include <string_view>

#include "cistern/market/market.hpp"

namespace cistern {

/// When a market takes bids, and in what form. The defaults are instant bidding: a new curve of any
/// shape just before each interval.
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

  /// Compares every rule.
  bool operator==(const MarketRules&) const = default;
};

/// Returns the real-time rules of a US market. Operators change their rules, so check these against
/// the present manual.
/// @param market One of "nyiso", "caiso", "pjm" and "ercot".
/// @throws ArgumentError for any other name.
inline MarketRules rules_of(std::string_view market) {
  detail::require(market == "nyiso" || market == "caiso" || market == "pjm" || market == "ercot",
                  "market", market, "nyiso, caiso, pjm or ercot");
  return market == "nyiso"   ? MarketRules{75, 60, 11}
         : market == "caiso" ? MarketRules{75, 60, 10}
         : market == "pjm"   ? MarketRules{65, 60, 10}
                             : MarketRules{0, 0, 10};
}

namespace detail {

/// Holds the rules' times in seconds, rounded up to whole intervals.
struct Timing {
  Seconds step;
  /// The time from the end of the last interval that is known at the gate to the period.
  Seconds lead;
  Seconds period;

  Timing(const MarketRules& rules, Seconds interval)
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

  /// Whether a bid is made just before its one interval, whose load and generation it then sees.
  [[nodiscard]] bool instant() const { return lead == 0 && period == step; }

  /// Returns the number of intervals from the gate to the one that represents the period, two
  /// thirds of the way through it.
  [[nodiscard]] int lag() const { return static_cast<int>(lead / step + 2 * (period / step) / 3); }
};

inline void require_obeyable(const MarketRules& rules, const Market& market, const Site& site) {
  if (rules.auction &&
      (!market.generation_mw.empty() || !market.load_mw.empty() || site.demand_charge_per_mw > 0)) {
    throw ArgumentError(
        "auction goes with no generation, load or demand_charge_per_mw: a schedule that is fixed a "
        "day ahead could not be sure to suit them");
  }
}

}  // namespace detail
}  // namespace cistern
