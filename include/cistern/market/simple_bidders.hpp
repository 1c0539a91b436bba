#pragma once

// These simple bidders are the rivals that a policy has to beat.

#include <algorithm>
#include <deque>
#include <optional>
#include <vector>

#include "cistern/core/statistics.hpp"
#include "cistern/market/auction.hpp"

namespace cistern::detail {

/// A Bidder that charges at or below the lower quartile of the last week's prices. It discharges
/// above the upper quartile, if the price also covers the losses and wear on energy bought at the
/// lower one.
class ThresholdRule {
 public:
  /// Starts from the last week of `history`. If that is empty, the rule stands idle until the next
  /// local day.
  ThresholdRule(const Battery& battery, const Series& history) : battery_(battery) {
    for (int i = 0; i < history.size(); ++i) {
      observe({history.starts[i], history.clock(i), history.values[i]});
    }
  }

  /// Returns the day's curve, which is set at the first request of each local day.
  BidCurve bid(const BidRequest& request) {
    if (day_number(request.clock) != day_ && !week_.empty()) {
      std::vector<double> prices;
      for (const auto& seen : week_) {
        prices.push_back(seen.second);
      }
      std::sort(prices.begin(), prices.end());
      const double buy = quantile(prices, 0.25);
      const double round_trip = battery_.charge_efficiency * battery_.discharge_efficiency;
      curve_ = {{buy, std::max(quantile(prices, 0.75), buy / round_trip + battery_.wear_per_mwh)},
                {-battery_.charge_power_mw, 0, battery_.discharge_power_mw}};
    }
    day_ = day_number(request.clock);
    return curve_;
  }

  /// Records a price, and forgets those that are a week or more older.
  void observe(const MarketInterval& seen) {
    week_.emplace_back(seen.start, seen.price);
    while (week_.front().first <= seen.start - week_length || week_.front().first > seen.start) {
      week_.pop_front();
    }
  }

 private:
  Battery battery_;
  std::deque<std::pair<Seconds, double>> week_;
  std::optional<Seconds> day_;
  BidCurve curve_;
};

/// A Bidder that maximises self-consumption, as a plain inverter does: it stores any surplus of
/// generation, and covers any deficit.
struct MeterFollower {
  /// Returns a flat curve at the measured load less generation, or at zero if that is not known.
  static BidCurve bid(const BidRequest& request) {
    return {{}, {request.site ? request.site->load_mw - request.site->generation_mw : 0}};
  }

  /// Does nothing, as this bidder does not learn.
  static void observe(const MarketInterval& /*seen*/) {}
};

/// A Bidder for an auction, which plans as if the last day's prices will repeat for two days.
class YesterdayPlanner {
 public:
  /// Makes the planner for intervals of `step` seconds.
  /// @throws DataError if `step` is under a minute or does not divide a day.
  YesterdayPlanner(const Battery& battery, const Site& site, Seconds step)
      : battery_(battery), site_(site), step_(step), prices_(2L * slots_per_day(step)) {}

  /// Returns the first move of the optimal plan, as a flat curve.
  /// @throws ArgumentError if a field of the battery or the site is invalid.
  [[nodiscard]] BidCurve bid(const BidRequest& request) const {
    return planned_bid({prices_.begin() + slot_of(request.clock, step_), prices_.end()}, step_,
                       battery_, site_, request.level_mwh);
  }

  /// Records an interval's price as the forecast for its time of day.
  void observe(const MarketInterval& seen) {
    const int slot = slot_of(seen.clock, step_);
    prices_[slot] = prices_[slot + prices_.size() / 2] = seen.price;
  }

 private:
  Battery battery_;
  Site site_;
  Seconds step_;
  std::vector<double> prices_;
};

/// A Bidder that plans on the published day-ahead prices as if they were certain, and keeps to the
/// plan whatever the price turns out to be. It plans for the battery alone, and the site's limits
/// then clip its moves.
class DayAheadPlanner {
 public:
  /// Makes the planner for intervals of `step` seconds.
  DayAheadPlanner(const Battery& battery, Seconds step) : battery_(battery), step_(step) {}

  /// Returns the planned move as a flat curve, which is zero without a day-ahead price. It plans
  /// again whenever the next day's prices are published.
  /// @throws ArgumentError if a field of the battery is invalid, or the step is not positive.
  BidCurve bid(const BidRequest& request) {
    const Seconds round = day_number(request.clock - publication_time);
    if (round != round_ || request.clock < start_ || place(request.clock) >= plan_.size()) {
      round_ = round;
      plan(request);
    }
    if (plan_.empty()) {
      return {};
    }
    const ScheduleRow& row = plan_[place(request.clock)];
    const double move = move_of(battery_, row.charge_mwh) + move_of(battery_, -row.discharge_mwh);
    return {{}, {-draw_of(battery_, move) * hour / static_cast<double>(step_)}};
  }

  /// Does nothing, as this bidder does not learn.
  static void observe(const MarketInterval& /*seen*/) {}

 private:
  [[nodiscard]] std::size_t place(Seconds clock) const { return (clock - start_) / step_; }

  void plan(const BidRequest& request) {
    start_ = request.clock;
    std::vector<double> prices;
    while (const auto price = request.day_ahead(start_ + count(prices) * step_)) {
      prices.push_back(*price);
    }
    Battery now = battery_;
    now.start_level_mwh = request.level_mwh;
    plan_ =
        prices.empty()
            ? std::vector<ScheduleRow>{}
            : rough_plan({regular_series("day-ahead", 0, step_, prices)}, now, {}).schedule.rows;
  }

  Battery battery_;
  Seconds step_;
  std::optional<Seconds> round_;
  Seconds start_ = 0;
  std::vector<ScheduleRow> plan_;
};

}  // namespace cistern::detail
