#pragma once

#include <chrono>
#include <cstdint>
#include <string>

#include "cistern/core/error.hpp"

namespace cistern {

/// A time, in seconds since 1970-01-01 00:00 on some clock.
using Seconds = std::int64_t;

/// A week of the ISO 8601 calendar, which runs from Monday to Sunday.
struct IsoWeek {
  int year = 0;  ///< The year of its Thursday.
  int week = 0;  ///< The number of the week, from 1 to 53.

  /// Orders weeks in time.
  auto operator<=>(const IsoWeek&) const = default;
};

namespace detail {

inline constexpr Seconds minute = 60;
inline constexpr Seconds hour = 60 * minute;
inline constexpr Seconds day = 24 * hour;
inline constexpr Seconds week_length = 7 * day;

inline Seconds floor_mod(Seconds time, Seconds period) { return (time % period + period) % period; }
inline Seconds day_number(Seconds time) { return (time - floor_mod(time, day)) / day; }

/// Seconds since Monday 00:00.
inline Seconds time_of_week(Seconds time) { return floor_mod(time + 3 * day, week_length); }

inline std::chrono::year_month_day date_of(Seconds time) {
  return std::chrono::sys_days(std::chrono::days(day_number(time)));
}

inline Seconds midnight_of(const std::chrono::year_month_day& date) {
  return std::chrono::sys_days(date).time_since_epoch().count() * day;
}

/// The month of a time, counted from 0 for January.
inline int month_of(Seconds time) { return static_cast<int>(unsigned{date_of(time).month()}) - 1; }

/// The ISO week that holds a time.
inline IsoWeek iso_week(Seconds time) {
  const Seconds thursday = time - time_of_week(time) + 3 * day;
  const std::chrono::year year = date_of(thursday).year();
  return {int{year}, static_cast<int>((thursday - midnight_of(year / 1 / 1)) / week_length) + 1};
}

}  // namespace detail

/// Formats a time as in 2024-01-31T23:45:00, with a Z after it if `utc` is true.
std::string format_time(Seconds time, bool utc = false);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/calendar.ipp"
#endif
