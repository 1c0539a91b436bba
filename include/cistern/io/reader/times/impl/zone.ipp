#pragma once

#include <chrono>
#include <limits>

#include "cistern/io/reader/times/zone.hpp"

namespace cistern::detail {

CISTERN_INLINE std::optional<std::pair<Seconds, std::optional<int>>> parse_formatted(
    std::string_view cell, std::string format) {
  // %Z would pass over any zone or offset, and %s would be put on this machine's clock.
  require(!has_any(format, {"%Z", "%s"}), "--time-format", shown(format),
          "without %Z and %s. Write an offset as %z, and a zone's letters as they stand, with "
          "their --time-zone");
  if (const std::size_t at = format.find("%Ez"); at != std::string::npos) {
    format.erase(at + 1, 1);  // %z reads an offset with a colon too.
  }
  constexpr int unset = std::numeric_limits<int>::max();
  constexpr int first_year = 1900;
  std::tm time{};
  time.tm_year = -first_year;
  time.tm_mon = -1;
  time.tm_gmtoff = unset;
  const std::string text(cell);
  const char* end = strptime(text.c_str(), format.c_str(), &time);
  const std::chrono::year_month_day date =
      std::chrono::year(first_year + time.tm_year) / (time.tm_mon + 1) / time.tm_mday;
  if (end == nullptr || *end != 0 || !date.ok() || time.tm_sec >= minute || time.tm_year < 0 ||
      time.tm_year >= 300) {
    return std::nullopt;
  }
  return std::pair{
      midnight_of(date) + time.tm_hour * hour + time.tm_min * minute + time.tm_sec,
      time.tm_gmtoff == unset ? std::nullopt : std::optional(static_cast<int>(time.tm_gmtoff))};
}

}  // namespace cistern::detail
