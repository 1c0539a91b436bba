#pragma once

#include <algorithm>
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

/// Sets each group's entry of `effects` to the mean of its values, net of the effects `others`.
inline void refit_means(const std::vector<double>& values, const std::vector<int>& groups,
                        const std::vector<int>& other_groups, const std::vector<double>& others,
                        std::vector<double>& effects) {
  std::vector<int> sizes(effects.size());
  for (int i = 0; i < count(values); ++i) {
    const int g = groups[i];
    effects[g] += (values[i] - others[other_groups[i]] - effects[g]) / ++sizes[g];
  }
}

/// Fits a season by least squares, alternating between the hours and the months (backfitting). The
/// months' effects average zero over the data.
inline Season fit_season(const Series& series) {
  const Seconds length = std::max(series.step, hour);
  if (week_length % length != 0 || length % series.step != 0) {
    fail<DataError>("the step is {} s, but must divide an hour, or be hours that divide a week",
                    series.step);
  }
  Season season{std::vector<double>(week_length / length)};
  std::vector<int> slots;
  std::vector<int> months;
  std::vector<int> seen(season.by_hour_of_week.size());
  for (int i = 0; i < series.size(); ++i) {
    ++seen[slots.emplace_back(season.slot(series.clock(i)))];
    months.push_back(month_of(series.clock(i)));
  }
  if (*std::min_element(seen.begin(), seen.end()) <= length / series.step) {
    fail<DataError>("series '{}' is too short: a weekly season needs every hour of the week twice",
                    series.name);
  }
  std::vector<double> shifts(12);
  for (int round = 0; round < 50; ++round) {
    refit_means(series.values, slots, months, shifts, season.by_hour_of_week);
    refit_means(series.values, months, slots, season.by_hour_of_week, shifts);
  }
  for (const int month : months) {
    season.by_month.at(month) = shifts[month];
  }
  return season;
}

}  // namespace detail
}  // namespace cistern
