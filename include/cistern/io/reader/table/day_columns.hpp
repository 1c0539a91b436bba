#pragma once

// Recognises a header with a column for each hour, or each shorter period, of a day.

#include <algorithm>
#include <cstdlib>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "cistern/core/types.hpp"
#include "cistern/io/reader/table/stamps.hpp"

namespace cistern::detail {

/// The length of a period, if this many make a day of 23, 24 or 25 hours.
inline std::optional<Seconds> period_length(int periods) {
  for (const int per_hour : {1, 2, 4, 6, 12}) {
    if (periods % per_hour == 0 && std::abs(periods / per_hour - 24) <= 1) {
      return hour / per_hour;
    }
  }
  return std::nullopt;
}

struct DayColumns {
  std::string name = "time of day";  ///< For a column of the labels.
  std::optional<Seconds> length{};   ///< Of a numbered period. None if the labels are times of day.
  std::string title{};               ///< For all of the columns together.
  std::vector<int> columns{};
  std::vector<std::string> labels{};  ///< As a column of hours would have them.
};

/// "3" from "HE03" or "Hour 3", and "3b" from "3B", which is the hour that a clock change repeats.
inline std::optional<std::string> period_label(std::string_view name) {
  const std::string key = key_of(name);
  const std::size_t first = std::min(key.find_first_of("0123456789"), key.size());
  const std::size_t end = std::min(key.find_first_not_of("0123456789", first), key.size());
  const bool numbered =
      end > first && end - first <= 3 && is_any(key.substr(end), {"", "a", "b", "x"}) &&
      is_any(key.substr(0, first), {"", "h", "he", "hr", "hour", "hourending", "hora", "heure",
                                    "ora", "stunde", "p", "sp", "period"});
  return numbered ? std::optional(key.substr(first) + (name.ends_with('*') ? "x" : ""))
                  : std::nullopt;
}

inline std::optional<DayColumns> find_clock_columns(std::span<const std::string> names) {
  DayColumns found;
  std::set<Seconds> marks;
  for (int c = 0; c < count(names); ++c) {
    if (const auto time = parse_time_of_day(names[c])) {
      // A midnight that comes last ends the day.
      const bool ends = time->seconds == 0 && !time->is_range && !marks.empty();
      const Seconds mark = ends ? day : time->seconds;
      if (!marks.empty() && mark + hour < *marks.rbegin()) {
        return std::nullopt;
      }
      marks.insert(mark);
      found.columns.push_back(c);
      found.labels.push_back(ends ? "24:00" : names[c]);
    }
  }
  return period_length(count(marks)) ? std::optional(found) : std::nullopt;
}

inline std::optional<DayColumns> find_numbered_columns(std::span<const std::string> names) {
  DayColumns found;
  std::set<int> numbers;
  for (int c = 0; c < count(names); ++c) {
    if (const auto label = period_label(names[c])) {
      const int number = std::stoi(*label);
      if (!numbers.empty() && number < *numbers.rbegin() && !numbers.contains(number)) {
        return std::nullopt;
      }
      numbers.insert(number);
      found.columns.push_back(c);
      found.labels.push_back(*label);
    }
  }
  found.length = period_length(count(numbers));
  if (!found.length || *numbers.begin() > 1 ||
      *numbers.rbegin() - *numbers.begin() >= count(numbers)) {
    return std::nullopt;
  }
  found.name = *found.length < hour  ? "period"
               : numbers.contains(0) ? "hour beginning"
                                     : "hour ending";
  return found;
}

/// Nothing if the columns run on past midnight, as the date of the later ones is then in doubt.
inline std::optional<DayColumns> find_day_columns(std::span<const std::string> names) {
  std::optional<DayColumns> found = find_clock_columns(names);
  found = found ? found : find_numbered_columns(names);
  if (found) {
    found->title = names[found->columns.front()] + " to " + names[found->columns.back()];
  }
  return found;
}

}  // namespace cistern::detail
