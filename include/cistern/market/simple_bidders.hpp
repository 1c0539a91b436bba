#pragma once

// What a policy has to beat.

#include <algorithm>
#include <deque>
#include <optional>
#include <vector>

#include "cistern/core/statistics.hpp"
#include "cistern/market/auction.hpp"

namespace cistern {

/// Charges in the cheapest quarter of the last week's prices. Discharges in the dearest quarter, if
/// that also covers the losses and wear on what it bought.
class ThresholdRule {
 public:
  /// Starts from the last week of `history`, or with none waits for a day of prices.
  ThresholdRule(const Battery& battery, const Series& history) : battery_(battery) {
    for (int i = 0; i < history.size(); ++i) {
      observe({history.starts[i], history.clock(i), history.values[i]});
    }
  }

  /// The same curve all day.
  BidCurve bid(const BidRequest& request) {
    if (detail::day_number(request.clock) != day_ && !week_.empty()) {
      std::vector<double> prices;
      for (const auto& seen : week_) {
        prices.push_back(seen.second);
      }
      std::sort(prices.begin(), prices.end());
      const double buy = detail::quantile(prices, 0.25);
      const double round_trip = battery_.charge_efficiency * battery_.discharge_efficiency;
      curve_ = {
          {buy, std::max(detail::quantile(prices, 0.75), buy / round_trip + battery_.wear_per_mwh)},
          {-battery_.charge_power_mw, 0, battery_.discharge_power_mw}};
    }
    day_ = detail::day_number(request.clock);
    return curve_;
  }

  /// Takes in an interval that has passed.
  void observe(const MarketInterval& seen) {
    week_.emplace_back(seen.start, seen.price);
    while (week_.front().first <= seen.start - detail::week_length ||
           week_.front().first > seen.start) {
      week_.pop_front();
    }
  }

 private:
  Battery battery_;
  std::deque<std::pair<Seconds, double>> week_;
  std::optional<Seconds> day_;
  BidCurve curve_;
};

/// Does what an inverter with no logic does: stores any surplus of generation, and covers any
/// deficit.
struct MeterFollower {
  /// A flat curve, from the site as it is measured. It stands idle if that is not known.
  static BidCurve bid(const BidRequest& request) {
    return {{}, {request.site ? request.site->load_mw - request.site->generation_mw : 0}};
  }

  /// It learns nothing.
  static void observe(const MarketInterval& /*seen*/) {}
};

/// For an auction: plans as if the last day's prices will come again, twice.
class YesterdayPlanner {
 public:
  /// For intervals of this length, which must divide a day.
  YesterdayPlanner(const Battery& battery, const Site& site, Seconds step)
      : battery_(battery), site_(site), step_(step), prices_(2L * detail::slots_per_day(step)) {}

  /// A flat curve.
  [[nodiscard]] BidCurve bid(const BidRequest& request) const {
    return detail::planned_bid(
        {prices_.begin() + detail::slot_of(request.clock, step_), prices_.end()}, step_, battery_,
        site_, request.level_mwh);
  }

  /// Takes in an interval that has passed.
  void observe(const MarketInterval& seen) {
    const int slot = detail::slot_of(seen.clock, step_);
    prices_[slot] = prices_[slot + prices_.size() / 2] = seen.price;
  }

 private:
  Battery battery_;
  Site site_;
  Seconds step_;
  std::vector<double> prices_;
};

/// Plans on the published day-ahead prices as if they were sure, and keeps to the plan whatever the
/// price turns out to be. It plans for the battery alone, and the site's limits then clip it.
class DayAheadPlanner {
 public:
  /// For intervals of this length.
  DayAheadPlanner(const Battery& battery, Seconds step) : battery_(battery), step_(step) {}

  /// A flat curve. It plans again whenever the next day's prices come out.
  BidCurve bid(const BidRequest& request) {
    const Seconds round = detail::day_number(request.clock - detail::publication_time);
    if (round != round_ || request.clock < start_ || place(request.clock) >= plan_.size()) {
      round_ = round;
      plan(request);
    }
    if (plan_.empty()) {
      return {};
    }
    const ScheduleRow& row = plan_[place(request.clock)];
    const double move =
        detail::move_of(battery_, row.charge_mwh) + detail::move_of(battery_, -row.discharge_mwh);
    return {{}, {-detail::draw_of(battery_, move) * detail::hour / static_cast<double>(step_)}};
  }

  /// It learns nothing.
  static void observe(const MarketInterval& /*seen*/) {}

 private:
  [[nodiscard]] std::size_t place(Seconds clock) const { return (clock - start_) / step_; }

  void plan(const BidRequest& request) {
    start_ = request.clock;
    std::vector<double> prices;
    while (const auto price = request.day_ahead(start_ + detail::count(prices) * step_)) {
      prices.push_back(*price);
    }
    Battery now = battery_;
    now.start_level_mwh = request.level_mwh;
    plan_ = prices.empty()
                ? std::vector<ScheduleRow>{}
                : detail::rough_plan({regular_series("day-ahead", 0, step_, prices)}, now, {})
                      .schedule.rows;
  }

  Battery battery_;
  Seconds step_;
  std::optional<Seconds> round_;
  Seconds start_ = 0;
  std::vector<ScheduleRow> plan_;
};

}  // namespace cistern
