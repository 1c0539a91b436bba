#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "cistern/market/bidding.hpp"
#include "cistern/market/rules.hpp"

namespace cistern {

/// The post-decision value: what stored energy will be worth after an interval, for each price that
/// may clear in it.
struct ValueForecast {
  Grid levels{};  ///< The states of charge, in MWh, over the range of charge.
  /// Ascending prices per MWh. Beyond them, the values are those of the nearest.
  std::vector<double> prices{};
  std::vector<double> probabilities{};  ///< The probability of each price.
  /// The values, with a row for each state of charge and a column for each price.
  Matrix values{};
  SiteReading site{};             ///< The site as measured, or else as expected.
  double cycle_cost_per_mwh = 0;  ///< The shadow price of a limit on cycles, per MWh delivered.
  double spread = 0;     ///< The usual size of a price's departure from its expectation, per MWh.
  double departure = 0;  ///< The recent mean of that departure, per MWh.
  double peak_cap_mw = unlimited;  ///< Under a demand charge, the cap on imports, in MW.
  double reserve_mwh = 0;          ///< The state of charge to reserve for that cap, in MWh.
};

namespace detail {

/// Corrections to the curve that a ValueForecast implies. `train_policy` tunes them by simulation
/// for a lookahead, and under a gate closure. The first five are in units of the forecast's spread.
struct BidShape {
  double offset = 0;       ///< Added to the value of each MWh.
  double margin = 0;       ///< Added to the wear.
  double slope = 0;        ///< How much more a MWh is worth when empty than when full.
  double persistence = 0;  ///< How far the value follows the price that clears.
  double momentum = 0;     ///< How far it follows the recent departure.
  /// Under a gate closure, the state of charge will have changed by delivery. The curve is built
  /// for one that is this share of the way from half full to that at the gate.
  double trust = 0.3;
  /// The most by which that state of charge is raised if prices call for charging, or lowered if
  /// they call for discharging, as a share of the range of charge.
  double drift = 0.1;
  double clearing_share =
      0.6;  ///< The share of the bid period for which each step is taken to clear.
};

void validate(const ValueForecast& forecast);

BidCurve curve_from(const ValueForecast& forecast, const BidRequest& request,
                    const Battery& battery, const Site& site, const Timing& timing,
                    const BidShape& shape);

}  // namespace detail

/// A Bidder that turns any post-decision value of stored energy into a bid curve.
///
/// At each price p it offers the change x of the state of charge s that solves
///
///     maximise over feasible x:  cash(p, x) - wear(x) + V(s + x, p)
///
/// where V is the value after the interval. If that move would not be monotone in p, neighbouring
/// steps are merged, so that the power offered never falls as the price rises.
///
/// @code
/// const auto value = [](const BidRequest&, double mwh) { return (50 - 5 * mwh) * mwh; };
/// ValueBidder bidder(battery, {}, 3600, value);
/// const BidCurve curve = bidder.bid({.level_mwh = 1});
/// @endcode
///
/// @tparam Value Either a function `double(const BidRequest& request, double level_mwh)`, which is
/// evaluated at 101 states of charge, or a type with these members:
/// - `ValueForecast forecast(const BidRequest& request)` returns V for each price that may clear.
/// - `void observe(const MarketInterval& seen)`, which is optional, receives each past interval.
template <class Value>
class ValueBidder {
 public:
  /// Makes a bidder from a value.
  /// @param battery The battery to bid for.
  /// @param site Its grid connection and tariff.
  /// @param step The length of an interval, in seconds.
  /// @param value The post-decision value.
  /// @param rules The rules that it will bid under.
  /// @param shape Corrections to the curve.
  /// @throws ArgumentError if `step` is not positive, or a field of the battery, the site or the
  /// rules is invalid.
  ValueBidder(const Battery& battery, const Site& site, Seconds step, Value value,
              const MarketRules& rules = {}, const detail::BidShape& shape = {})
      : battery_(battery),
        site_(site),
        timing_(rules, std::max<Seconds>(step, 1)),
        shape_(shape),
        value_(std::move(value)) {
    detail::require_at_least("step", step, 1);
    detail::validate(battery);
    detail::validate(site);
  }

  /// Returns the curve to offer for a request.
  /// @throws ModelError if a value is not finite, or the forecast has no price, fewer than two
  /// states of charge, sizes that disagree, prices out of order, or a negative probability.
  BidCurve bid(const BidRequest& request) {
    const ValueForecast forecast = forecast_for(request);
    detail::validate(forecast);
    return detail::curve_from(forecast, request, battery_, site_, timing_, shape_);
  }

  /// Records the site in a past interval, and passes the interval on if the value has `observe`.
  void observe(const MarketInterval& seen) {
    last_ = {seen.generation_mw, seen.load_mw, seen.export_price};
    if constexpr (requires { value_.observe(seen); }) {
      value_.observe(seen);
    }
  }

 private:
  ValueForecast forecast_for(const BidRequest& request) {
    if constexpr (requires { value_.forecast(request); }) {
      return value_.forecast(request);
    } else {
      constexpr int points = 101;
      ValueForecast found{{battery_.min_level_mwh, battery_.highest_mwh(), points},
                          {0},
                          {1},
                          Matrix(points, 1),
                          request.site.value_or(last_)};
      for (int i = 0; i < points; ++i) {
        found.values(i) = value_(request, found.levels.at(i));
      }
      return found;
    }
  }

  Battery battery_;
  Site site_;
  detail::Timing timing_;
  detail::BidShape shape_;
  Value value_;
  SiteReading last_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/value_bidder.ipp"
#endif
