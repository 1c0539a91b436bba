#pragma once

#include "cistern/core/calendar.hpp"

namespace cistern {

CISTERN_INLINE std::string format_time(Seconds time, bool utc) {
  const auto date = detail::date_of(time);
  const Seconds clock = detail::floor_mod(time, detail::day);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}{}", int{date.year()},
                     unsigned{date.month()}, unsigned{date.day()}, clock / 3600, clock / 60 % 60,
                     clock % 60, utc ? "Z" : "");
}

}  // namespace cistern
