#pragma once

// Forecasts a day-ahead auction's prices from its past ones, and plans on that forecast.

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "cistern/market/bidding.hpp"
#include "cistern/market/hindsight.hpp"
#include "cistern/process/daily_profile.hpp"
#include "cistern/regression/least_squares.hpp"

namespace cistern::detail {

/// Forecasts a day's price shape as a weighted sum of exponentially weighted means of earlier days'
/// shapes: of all days, of days of the same kind (weekday or weekend) and of the same day of the
/// week. The weights are fitted by least squares as days pass.
struct AuctionForecast {
  /// The half-life of one mean, and the weight in it of a day of another kind or of another day of
  /// the week.
  struct Mean {
    double half_life_days;
    double other_kind;
    double other_weekday;
  };
  static constexpr std::array<Mean, 6> means{
      {{0.5, 1, 1}, {3, 1, 1}, {14, 1, 1}, {4, 0.02, 1}, {21, 0.02, 1}, {28, 0.02, 0.02}}};
  static constexpr int kept_days = 120;

  Matrix days{};  ///< A column of prices for each day, by the local clock.
  std::vector<Seconds> numbers{};
  /// The open day's mean price in each slot. `filled` counts the prices in each.
  std::vector<double> today{};
  std::vector<int> filled{};
  Seconds open_day = 0;
  Matrix gram = Matrix::Zero(means.size(), means.size());
  Vector moments = Vector::Zero(means.size());

  AuctionForecast() = default;
  explicit AuctionForecast(int slots) : days(slots, 0), today(slots), filled(slots) {}

  void observe(Seconds clock, double price) {
    move_to(clock);
    const int slot = slot_of(clock, day / count(today));
    today[slot] += (price - today[slot]) / ++filled[slot];
  }

  void move_to(Seconds clock) {
    if (day_number(clock) != open_day) {
      close_day();
      open_day = day_number(clock);
    }
  }

  /// Forecasts the prices of day `number`, which comes after the days that have closed.
  [[nodiscard]] Vector predict(Seconds number) const;

 private:
  [[nodiscard]] double weight_of(const Mean& mean, Seconds past, Seconds number) const {
    const auto weekday = [](Seconds n) { return time_of_week(n * day) / day; };
    const bool like = (weekday(past) >= 5) == (weekday(number) >= 5);
    return std::max(std::exp2(-std::abs(static_cast<double>(numbers.back() - past)) /
                              mean.half_life_days),
                    1e-200) *
           (like ? 1 : mean.other_kind) *
           (weekday(past) == weekday(number) ? 1 : mean.other_weekday);
  }

  /// Returns the mean absolute deviation of day `k`. Each day is divided by it, so that one
  /// volatile day does not set the shape.
  [[nodiscard]] double size_of(int k) const;

  [[nodiscard]] Matrix shapes(Seconds number) const;

  /// Adds the open day to the history. An hour that the clocks skipped takes the price before it,
  /// and a day with more than an eighth of its slots missing is dropped.
  void close_day();
};

/// Returns, as a flat curve, the first move of the optimal plan on these prices from the state of
/// charge `level`.
inline BidCurve planned_bid(std::vector<double> prices, Seconds step, Battery battery,
                            const Site& site, double level) {
  battery.start_level_mwh = level;
  const ScheduleRow row =
      rough_plan({regular_series("forecast", 0, step, std::move(prices))}, battery, site)
          .schedule.rows[0];
  const double move = move_of(battery, row.charge_mwh) + move_of(battery, -row.discharge_mwh);
  return {{}, {0.0 - draw_of(battery, move) * hour / static_cast<double>(step)}};
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/auction.ipp"
#endif
