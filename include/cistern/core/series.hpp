#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "cistern/core/calendar.hpp"
#include "cistern/core/types.hpp"

namespace cistern {

/// A run of intervals with no value.
struct Gap {
  Seconds start = 0;           ///< The start of the first missing interval.
  std::int64_t intervals = 0;  ///< The number of missing intervals.
};

/// A time series: values over intervals of one length, in time order. An interval without a value
/// is left out.
struct Series {
  std::string name{};             ///< What the values are.
  Seconds step = 3600;            ///< The length of an interval, in seconds.
  std::vector<Seconds> starts{};  ///< Increasing start times, whole steps apart.
  std::vector<double> values{};   ///< The value of each interval.
  /// For each start, the local clock minus UTC, in seconds. It is empty if the two agree, or the
  /// zone is unknown.
  std::vector<int> utc_offsets{};
  bool utc = false;  ///< Whether the starts are known to be in UTC.

  /// The number of intervals.
  [[nodiscard]] int size() const { return detail::count(values); }
  /// The length of an interval in hours.
  [[nodiscard]] double step_hours() const { return static_cast<double>(step) / detail::hour; }
  /// The start of interval `i` on the local clock, which is what habits and markets follow.
  [[nodiscard]] Seconds clock(int i) const {
    return starts[i] + (utc_offsets.empty() ? 0 : utc_offsets[i]);
  }
  /// Whether interval `i` begins as the one before it ends.
  [[nodiscard]] bool follows(int i) const { return i > 0 && starts[i] == starts[i - 1] + step; }

  /// Every gap, in order.
  [[nodiscard]] std::vector<Gap> gaps() const {
    std::vector<Gap> all;
    for (int i = 1; i < size(); ++i) {
      if (!follows(i)) {
        all.push_back({starts[i - 1] + step, (starts[i] - starts[i - 1]) / step - 1});
      }
    }
    return all;
  }

  /// Copies the intervals from `first` to `last` - 1.
  /// @throws ArgumentError unless `0 <= first <= last <= size()`.
  [[nodiscard]] Series slice(int first, int last) const {
    detail::require_between("last", last, 0, size());
    detail::require_between("first", first, 0, last);
    const auto part = [&](const auto& all) {
      return all.empty() ? all : std::vector(all.begin() + first, all.begin() + last);
    };
    return {name, step, part(starts), part(values), part(utc_offsets), utc};
  }
};

/// Makes a series without gaps.
/// @param name What the values are.
/// @param start The start of the first interval.
/// @param step The length of each interval, in seconds.
/// @param values The values of consecutive intervals.
inline Series regular_series(std::string name, Seconds start, Seconds step,
                             std::vector<double> values) {
  Series series{std::move(name), step, std::vector<Seconds>(values.size()), std::move(values)};
  for (int i = 0; i < series.size(); ++i) {
    series.starts[i] = start + i * step;
  }
  return series;
}

namespace detail {

/// Whether the local clock is the one that the starts are on, throughout.
inline bool has_no_offsets(const Series& series) {
  return std::all_of(series.utc_offsets.begin(), series.utc_offsets.end(),
                     [](int offset) { return offset == 0; });
}

void validate(const Series& series);

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/series.ipp"
#endif
