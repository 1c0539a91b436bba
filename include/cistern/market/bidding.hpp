#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <optional>
#include <vector>

#include "cistern/core/calendar.hpp"
#include "cistern/core/types.hpp"

namespace cistern {

/// The power that a battery offers at each price. It never falls as the price rises.
struct BidCurve {
  std::vector<double> prices{};  ///< Rising. A step begins just above each.
  /// One more than the prices: the power up to the first, then above each. Negative is charging.
  std::vector<double> power_mw{0};

  /// The power that this price clears.
  [[nodiscard]] double cleared_mw(double price) const {
    return power_mw[std::lower_bound(prices.begin(), prices.end(), price) - prices.begin()];
  }
};

/// What a site's controller measures in an interval, as it happens.
struct SiteReading {
  double generation_mw = 0;              ///< Before any curtailment.
  double load_mw = 0;                    ///< On site.
  std::optional<double> export_price{};  ///< If the market has its own.
};

/// The user's own forecasts for one interval, where there are any.
struct Forecasts {
  std::optional<double> price{};          ///< Of an auction.
  std::optional<double> generation_mw{};  ///< On site.
  std::optional<double> load_mw{};        ///< On site.
};

/// What a bidder knows at the gate.
struct BidRequest {
  Seconds start = 0;     ///< Of the interval, or the bid period.
  Seconds clock = 0;     ///< The same on the local clock.
  double level_mwh = 0;  ///< What the battery holds at the gate.
  /// The day-ahead price of the interval at a local time, if it has been published.
  std::function<std::optional<double>(Seconds clock)> day_ahead = [](Seconds) {
    return std::nullopt;
  };
  /// Under a limit on cycles, those that were allowed before today and not used.
  double spare_cycles = 0;
  /// The site in this very interval. It is known only under instant bidding.
  std::optional<SiteReading> site{};
  /// The forecasts for the interval at a local time, as far as they are out.
  std::function<Forecasts(Seconds clock)> forecasts = [](Seconds) { return Forecasts{}; };
  double peak_mw = 0;             ///< The highest import so far in the period's month.
  double hours_left = unlimited;  ///< From the end of the period to that of a backtest.
};

/// An interval that has passed.
struct MarketInterval {
  Seconds start = 0;                     ///< Of the interval.
  Seconds clock = 0;                     ///< The same on the local clock.
  double price = 0;                      ///< What it settled at.
  std::optional<double> day_ahead{};     ///< Its day-ahead price.
  double generation_mw = 0;              ///< On site.
  double load_mw = 0;                    ///< On site.
  std::optional<double> export_price{};  ///< If the market has its own.
  Forecasts forecasts{};                 ///< What had been forecast for it.
};

/// Anything that bids. It is told nothing but through these two members.
///
///     BidCurve bid(const BidRequest& request);   // At each gate.
///     void observe(const MarketInterval& seen);  // For each interval, once it is known.
template <class B>
concept Bidder = requires(B& bidder) {
  { bidder.bid(BidRequest{}) } -> std::convertible_to<BidCurve>;
  bidder.observe(MarketInterval{});
};

}  // namespace cistern
