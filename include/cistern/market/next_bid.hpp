#pragma once

#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "cistern/market/policy_market.hpp"

namespace cistern {

/// What must be submitted at the next gate.
struct Bid {
  Seconds start = 0;   ///< The start of the bid period or auction day, in seconds since 1970.
  BidCurve curve{};    ///< What to offer, unless the market is an auction.
  Seconds length = 0;  ///< The length of the period or day, in seconds.
  Seconds gate = 0;    ///< When the bid is due, in seconds since 1970.
  /// In an auction, the power in MW for each interval. Negative power is charging.
  std::vector<double> power_mw{};
  Summary summary{};  ///< The caveats about the bid, those of the reading included.
};

/// The state of a battery and its site, which a bid depends on and no price file records.
struct BatteryState {
  /// The state of charge at the gate, in MWh. In an auction, it is that at the start of the day
  /// that is bid for.
  double level_mwh = 0;
  /// Under a limit on average cycles, the cycles that were allowed before today and not used.
  double spare_cycles = 0;
  /// The cycles used since midnight. A limit on cycles needs them, except in an auction.
  std::optional<double> cycles_today{};
  /// The month's highest import so far, in MW. A demand charge needs it.
  std::optional<double> peak_mw{};
  /// The site in the coming interval, as it is measured. By default it is forecast.
  std::optional<SiteReading> site{};
  /// Returns the local clock less UTC at an instant, in seconds, as `utc_offsets_in` does. By
  /// default it is that of the market's zone or the policy's, or else that of the last price.
  std::function<int(Seconds)> utc_offset{};
};

/// Computes the bid to submit at the first gate after the last known price. It is the bid that a
/// backtest over the same prices would make there, in the same state.
///
/// @code
/// const BatteryPolicy policy = load_battery_policy("policy.json");
/// const Bid bid = next_bid(policy, recent, BatteryState{.level_mwh = 1.2});
/// fmt::print("a price of 80 clears {} MW\n", bid.curve.cleared_mw(80));
/// @endcode
///
/// @param policy The policy, of which a copy observes `recent` and bids.
/// @param recent The market up to now. Intervals that the policy was trained on are skipped.
/// @param state The state of charge, the cycles used, the month's peak and the site's measurements.
/// @return A curve, or in an auction a power for each interval of the next day, with its times.
/// @throws DataError if `recent` does not suit the policy, as in `backtest`, ends before the
/// training did, or lacks the day's day-ahead prices. In an auction, also if it does not end at
/// local midnight, or has a forecast that does not cover the next day.
/// @throws ArgumentError if the state of charge is not from 0 to the capacity, `cycles_today` or
/// `peak_mw` is needed and not given or is negative or not finite, the sizes or steps of the series
/// disagree, or an auction is given generation or load.
Bid next_bid(BatteryPolicy policy, const Market& recent, const BatteryState& state);

/// Computes the next bid from the state of charge in MWh and the spare cycles alone. It returns and
/// throws as the overload that takes a BatteryState does.
inline Bid next_bid(BatteryPolicy policy, const Market& recent, double level_mwh,
                    double spare_cycles = 0) {
  return next_bid(std::move(policy), recent, BatteryState{level_mwh, spare_cycles});
}

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/next_bid.ipp"
#endif
