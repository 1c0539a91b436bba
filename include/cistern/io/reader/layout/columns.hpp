#pragma once

// What a single column holds, and what its name says.

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "cistern/io/table.hpp"

namespace cistern::detail {

/// Whether most of a sample of a column's cells that are not missing pass `test`.
template <class Test>
bool mostly(const Table& table, int column, const Test& test) {
  int passed = 0;
  int tried = 0;
  const int stride = table.rows() / 97 + 1;
  for (int first = 0; first < table.rows(); first += stride) {
    const int end = std::min(first + std::min(stride, 300), table.rows());
    int row = first;
    while (row < end && is_missing(table.cell(row, column))) {
      ++row;
    }
    tried += row < end ? 1 : 0;
    passed += row < end && test(table.cell(row, column)) ? 1 : 0;
  }
  return 2 * passed > tried;
}

inline std::optional<double> any_number(std::string_view cell) {
  const std::optional<double> value = parse_number(cell, '.');
  return value ? value : parse_number(cell, ',');
}

inline bool mostly_between(const Table& table, int column, double least, double most) {
  return mostly(table, column, [&](std::string_view cell) {
    const std::optional<double> value = any_number(cell);
    return value >= least && value <= most;
  });
}

inline bool holds_dates(const Table& table, int column) {
  return mostly(table, column, [](std::string_view cell) { return parse_stamp(cell).has_value(); });
}

inline bool holds_clocks(const Table& table, int column) {
  return mostly(table, column,
                [](std::string_view cell) { return parse_time_of_day(cell).has_value(); });
}

inline bool holds_ranges(const Table& table, int column) {
  return mostly(table, column, [](std::string_view cell) {
    const auto time = parse_time_of_day(cell);
    return time && time->is_range;
  });
}

template <class Test>
std::vector<int> columns_where(const Table& table, const Test& test) {
  std::vector<int> found;
  for (int c = 0; c < table.columns(); ++c) {
    if (test(c)) {
      found.push_back(c);
    }
  }
  return found;
}

/// Keeps those of `columns` that pass `test`, unless none does.
template <class Test>
void prefer(std::vector<int>& columns, const Test& test) {
  if (std::any_of(columns.begin(), columns.end(), test)) {
    std::erase_if(columns, [&](int c) { return !test(c); });
  }
}

inline std::optional<int> first_of(const std::vector<int>& columns) {
  return columns.empty() ? std::nullopt : std::optional(columns[0]);
}

inline std::string label_of(const Table& table, int column) {
  return table.column_name(column) + ' ' + table.column_note(column);
}

inline Words words_of(const Table& table, int column) { return Words(label_of(table, column)); }

/// The offset that a text such as "Time (UTC+1)" states, if it states one.
inline std::optional<int> stated_offset(std::string text) {
  std::erase(text, ' ');
  std::transform(text.begin(), text.end(), text.begin(), to_lower);
  for (const std::string_view mark : {"utc+", "utc-", "gmt+", "gmt-"}) {
    if (const std::size_t at = text.find(mark); at != std::string::npos) {
      const std::size_t end = text.find_first_not_of("0123456789:", at + mark.size());
      const auto stamp = parse_stamp("2000-01-01 00:00" + text.substr(at + 3, end - at - 3));
      return stamp && stamp->time ? stamp->time->utc_offset : std::nullopt;
    }
  }
  return std::nullopt;
}

/// "UTC" and "GMT+0", but not "GMT+1" or "GMT/BST".
inline bool names_utc(const Table& table, int column) {
  const Words words = words_of(table, column);
  return words.has({"utc", "gmt"}) && !words.has({"bst"}) &&
         stated_offset(label_of(table, column)).value_or(0) == 0;
}

/// Whether a column says in every row that the row's time is in UTC.
inline bool holds_utc_mark(const Table& table, int column) {
  int row = 0;
  while (row < table.rows() && is_any(table.cell(row, column), {"UTC", "utc", "GMT"})) {
    ++row;
  }
  return row == table.rows();
}

/// A time of day that is written as a number: 930, 0930 or 09.30.
inline std::optional<TimeOfDay> parse_numeric_clock(std::string_view cell) {
  std::string digits(cell);
  if (digits.size() > 3 && digits[digits.size() - 3] == '.') {
    digits.erase(digits.size() - 3, 1);
  }
  if (digits.empty() || digits.size() > 4 || !std::all_of(digits.begin(), digits.end(), is_digit)) {
    return std::nullopt;
  }
  digits.insert(0, 4 - digits.size(), '0');
  return parse_time_of_day(digits.insert(2, ":"));
}

/// Counts of periods and decimal hours both run past 59, where minutes cannot. Decimal halves are
/// told by their 50 with no 30.
inline bool holds_numeric_clocks(const Table& table, int column) {
  std::set<Seconds> minutes;
  Seconds latest = 0;
  for (int row = 0; row < std::min(table.rows(), 2000); ++row) {
    const std::optional<TimeOfDay> time = parse_numeric_clock(table.cell(row, column));
    if (!time) {
      return false;
    }
    minutes.insert(time->seconds % hour / minute);
    latest = std::max(latest, time->seconds);
  }
  return latest > 2 * hour && (minutes == std::set<Seconds>{0} || minutes.contains(30));
}

inline bool names_start(const Table& table, int column) {
  return words_of(table, column)
      .has({"start", "starts", "starting", "begin", "beginn", "beginning", "from", "von", "hb"});
}

inline bool names_end(const Table& table, int column) {
  const Words words(table.column_name(column));
  return !names_start(table, column) &&
         (words.has({"end", "ends", "ending", "ended", "ende", "he", "until", "bis", "hasta", "fin",
                     "eind", "einde", "slut", "slutt"}) ||
          words.ends_with({"to"}) || words.spell("toutc") || words.spell("togmt") ||
          words.spell("todate") || words.spell("totime"));
}

inline bool names_hour(const Table& table, int column) {
  const Words words = words_of(table, column);
  return std::any_of(words.all().begin(), words.all().end(), is_hour_word) &&
         !words.has({"half", "quarter"});
}

/// How many periods a day has, if the column counts them: every day runs through the same numbers
/// from 0 or 1, each as often as the others. `same_day(a, b)` compares two rows.
template <class SameDay>
std::optional<int> periods_counted(const Table& table, int column, const SameDay& same_day) {
  if (!mostly(table, column, [](std::string_view cell) { return parse_count(cell).has_value(); })) {
    return std::nullopt;
  }
  // The first and last days may be cut short, so three are tried.
  for (const int anchor : {table.rows() / 2, 0, table.rows() - 1}) {
    std::map<int, int> times_seen;
    for (int row = 0; row < table.rows(); ++row) {
      if (const auto found =
              same_day(row, anchor) ? parse_count(table.cell(row, column)) : std::nullopt) {
        ++times_seen[found->number];
      }
    }
    if (times_seen.size() < 20 || times_seen.begin()->first > 1) {
      continue;
    }
    const int periods = times_seen.rbegin()->first - times_seen.begin()->first + 1;
    const int usual = std::next(times_seen.begin(), count(times_seen) / 2)->second;
    const auto even = std::count_if(times_seen.begin(), times_seen.end(),
                                    [&](const auto& entry) { return entry.second == usual; });
    const auto restarts = [&](std::string_view cell) {
      return parse_count(cell).value_or(Count{}).number <= 4 * periods + 4;
    };
    if (period_length(periods) && 6 * even >= 5L * periods && mostly(table, column, restarts)) {
      return periods;
    }
  }
  return std::nullopt;
}

}  // namespace cistern::detail
