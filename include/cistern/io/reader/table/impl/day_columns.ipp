#pragma once

#include <algorithm>
#include <charconv>
#include <set>

#include "cistern/io/reader/table/day_columns.hpp"

namespace cistern::detail {

CISTERN_INLINE std::optional<Count> parse_count(std::string_view text) {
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

CISTERN_INLINE std::optional<StackedColumns> find_clock_columns(
    std::span<const std::string> names) {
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

CISTERN_INLINE std::optional<StackedColumns> find_numbered_columns(
    std::span<const std::string> names) {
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

CISTERN_INLINE std::optional<StackedColumns> find_date_columns(std::span<const std::string> names) {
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
