#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <optional>
#include <vector>

#include "cistern/core/calendar.hpp"
#include "cistern/core/types.hpp"

namespace cistern {

/// The power that a battery offers at each price, as a step function that never falls as the price
/// rises.
struct BidCurve {
  std::vector<double> prices{};  ///< Ascending prices per MWh. A step begins just above each.
  /// The power in MW up to the first price, and then above each, so there is one more entry than
  /// there are prices. Negative power is charging.
  std::vector<double> power_mw{0};

  /// The power in MW that clears at this price.
  [[nodiscard]] double cleared_mw(double price) const {
    return power_mw[std::lower_bound(prices.begin(), prices.end(), price) - prices.begin()];
  }
};

/// What a site's controller measures in an interval, as it happens.
struct SiteReading {
  double generation_mw = 0;              ///< Generation in MW, before any curtailment.
  double load_mw = 0;                    ///< Load on site, in MW.
  std::optional<double> export_price{};  ///< What exports are paid per MWh, if the market says.
};

/// The user's own forecasts for one interval, where there are any.
struct Forecasts {
  std::optional<double> price{};          ///< An auction's price, per MWh.
  std::optional<double> generation_mw{};  ///< Generation on site, in MW.
  std::optional<double> load_mw{};        ///< Load on site, in MW.
};

/// What a bidder knows at the gate, the time at which its bid is due.
struct BidRequest {
  Seconds start = 0;     ///< The start of the interval or bid period, in seconds since 1970.
  Seconds clock = 0;     ///< That start on the local clock.
  double level_mwh = 0;  ///< The state of charge at the gate, in MWh.
  /// Returns the day-ahead price of the interval at a local time, if it has been published.
  std::function<std::optional<double>(Seconds clock)> day_ahead = [](Seconds) {
    return std::nullopt;
  };
  /// Under a limit on average cycles, the cycles that were allowed before today and not used.
  double spare_cycles = 0;
  /// The site as measured in the interval that is bid for. It is known only under instant bidding.
  std::optional<SiteReading> site{};
  /// Returns the forecasts for the interval at a local time, as far as they have been published.
  std::function<Forecasts(Seconds clock)> forecasts = [](Seconds) { return Forecasts{}; };
  double peak_mw = 0;  ///< The highest import so far in the period's month, in MW.
  /// The hours from the end of the period to the end of a backtest.
  double hours_left = unlimited;
};

/// What happened in one past interval.
struct MarketInterval {
  Seconds start = 0;                     ///< Its start, in seconds since 1970.
  Seconds clock = 0;                     ///< That start on the local clock.
  double price = 0;                      ///< Its settlement price, per MWh.
  std::optional<double> day_ahead{};     ///< Its day-ahead price, per MWh.
  double generation_mw = 0;              ///< Generation on site, in MW.
  double load_mw = 0;                    ///< Load on site, in MW.
  std::optional<double> export_price{};  ///< What exports were paid per MWh, if the market says.
  Forecasts forecasts{};                 ///< What had been forecast for it.
};

/// A bidding strategy that `backtest` can run. It receives information only through
/// its two members, so it cannot see the future.
///
/// - `BidCurve bid(const BidRequest& request)` returns the curve to offer in the interval or bid
///   period that `request` describes. It is called at each gate. In an auction it is called for
///   each interval, and the curve must be flat.
/// - `void observe(const MarketInterval& seen)` receives each interval in time order, once its
///   outcome is known.
///
/// @code
/// struct Thresholds {
///   BidCurve bid(const BidRequest&) { return {.prices = {30, 55}, .power_mw = {-1, 0, 1}}; }
///   void observe(const MarketInterval&) {}
/// };
/// @endcode
template <class B>
concept Bidder = requires(B& bidder) {
  { bidder.bid(BidRequest{}) } -> std::convertible_to<BidCurve>;
  bidder.observe(MarketInterval{});
};

}  // namespace cistern
