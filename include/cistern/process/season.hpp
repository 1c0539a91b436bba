#pragma once

#include <array>
#include <optional>
#include <vector>

#include "cistern/core/series.hpp"
#include "cistern/core/statistics.hpp"

namespace cistern {

/// An additive seasonal pattern: a mean for each hour of the week, plus an effect for each month.
struct Season {
  /// The means from Monday 00:00. There are 168, or one for each step if steps are longer than an
  /// hour.
  std::vector<double> by_hour_of_week{};
  /// Each month's effect, from January. It is empty for a month with no data.
  std::array<std::optional<double>, 12> by_month{};

  /// The index in `by_hour_of_week` of a local time.
  [[nodiscard]] int slot(Seconds clock) const {
    return static_cast<int>(detail::time_of_week(clock) * detail::count(by_hour_of_week) /
                            detail::week_length);
  }

  /// The seasonal value at a local time.
  /// @throws ArgumentError if that month had no data.
  [[nodiscard]] double at(Seconds clock) const {
    return by_hour_of_week[slot(clock)] + shift_of(detail::month_of(clock) + 1);
  }

  /// Tabulates the season over one week from Monday 00:00.
  /// @param step the time step in seconds, which must be positive.
  /// @param month from 1 to 12, or 0 for an average month.
  /// @return the seasonal value at each step.
  /// @throws ArgumentError if `step` or `month` is out of range, or that month had no data.
  [[nodiscard]] std::vector<double> week(Seconds step, int month) const {
    detail::require_at_least("step", step, 1);
    std::vector<double> values;
    for (Seconds time = 0; time < detail::week_length; time += step) {
      values.push_back(by_hour_of_week[slot(time + 4 * detail::day)] + shift_of(month));
    }
    return values;
  }

 private:
  [[nodiscard]] double shift_of(int month) const {
    detail::require_between("month", month, 0, 12);
    const std::optional<double> shift = month == 0 ? 0 : by_month.at(month - 1);
    if (!shift) {
      detail::fail<ArgumentError>("the data had nothing in month {}, so its season is unknown",
                                  month);
    }
    return *shift;
  }
};

namespace detail {

/// Fits a season by least squares, alternating between the hours and the months (backfitting). The
/// months' effects average zero over the data.
Season fit_season(const Series& series);

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/process/impl/season.ipp"
#endif
