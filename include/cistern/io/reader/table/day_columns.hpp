#pragma once

// Recognises a header with a column for each hour, or each shorter period, of a day, or for each
// day.

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "cistern/core/types.hpp"
#include "cistern/io/reader/table/stamps.hpp"
#include "cistern/io/reader/table/words.hpp"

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

/// Columns that each hold one day, or one part of every day.
struct StackedColumns {
  enum class Kind { parts, dates };

  std::string name = "time of day";  ///< For a column of the labels.
  std::optional<Seconds> length{};   ///< Of a numbered period. None if the labels are times of day.
  std::string title{};               ///< For all of the columns together.
  std::vector<int> columns{};
  std::vector<std::string> labels{};  ///< As a column of hours or dates would have them.
  Kind kind = Kind::parts;
};

/// A numbered hour or period.
struct Count {
  int number = 0;
  Repeat repeat = Repeat::unmarked;
};

/// 3 from "3", "03.0", "HE03", "Hour 3" or "3시". "3B" and "3*" are the hour that clocks repeat.
inline std::optional<Count> parse_count(std::string_view text) {
  const std::size_t first = std::min(text.find_first_of("0123456789"), text.size());
  const std::size_t end = std::min(text.find_first_not_of("0123456789", first), text.size());
  if (end == first || end - first > 3 || text.size() > 40 ||
      (first == 1 && has("-.,(", text.substr(0, 1)))) {
    return std::nullopt;
  }
  const std::string before = first > 0 ? key_of(text.substr(0, first)) : "";
  std::string_view after = trimmed(text.substr(end));
  if (after.size() > 1 && has(".,", after.substr(0, 1)) &&
      after.find_first_not_of('0', 1) == std::string_view::npos) {
    after = "";
  }
  const Repeat repeat = after.size() == 1 ? repeat_mark(after[0]) : Repeat::unmarked;
  const bool plain_end =
      repeat != Repeat::unmarked || is_any(after, {"", "h", "H", "시", "時", "时"});
  if (!plain_end ||
      !(is_hour_word(before) || is_any(before, {"", "hourending", "p", "sp", "q", "period"}))) {
    return std::nullopt;
  }
  Count found{0, repeat};
  std::from_chars(text.data() + first, text.data() + end, found.number);
  return found;
}

inline std::optional<StackedColumns> find_clock_columns(std::span<const std::string> names) {
  StackedColumns found;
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

inline std::optional<StackedColumns> find_numbered_columns(std::span<const std::string> names) {
  StackedColumns found;
  std::set<int> numbers;
  for (int c = 0; c < count(names); ++c) {
    if (const auto label = parse_count(names[c].substr(0, names[c].find_first_of("([")))) {
      const int number = label->number;
      if (!numbers.empty() && number < *numbers.rbegin() && !numbers.contains(number)) {
        return std::nullopt;
      }
      numbers.insert(number);
      found.columns.push_back(c);
      found.labels.push_back(fmt::format("{}{}", number,
                                         label->repeat == Repeat::second     ? "b"
                                         : label->repeat == Repeat::letter_a ? "a"
                                                                             : ""));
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
inline std::optional<StackedColumns> find_day_columns(std::span<const std::string> names) {
  std::optional<StackedColumns> found = find_clock_columns(names);
  if (!found) {
    found = find_numbered_columns(names);
  }
  if (found) {
    found->title = names[found->columns.front()] + " to " + names[found->columns.back()];
  }
  return found;
}

inline std::optional<StackedColumns> find_date_columns(std::span<const std::string> names) {
  StackedColumns found{.name = "date", .kind = StackedColumns::Kind::dates};
  for (int c = 0; c < count(names); ++c) {
    if (const auto stamp = parse_stamp(names[c]);
        stamp && (!stamp->time || stamp->time->seconds == 0)) {
      found.columns.push_back(c);
      found.labels.push_back(names[c]);
    }
  }
  if (found.columns.empty()) {
    return std::nullopt;
  }
  found.title = found.labels.front() + " to " + found.labels.back();
  return found;
}

}  // namespace cistern::detail
