#pragma once

// Recognises a header with a column for each hour, or each shorter period, of a day, or for each
// day.

#include <cstdlib>
#include <optional>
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
std::optional<Count> parse_count(std::string_view text);

std::optional<StackedColumns> find_clock_columns(std::span<const std::string> names);

std::optional<StackedColumns> find_numbered_columns(std::span<const std::string> names);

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

std::optional<StackedColumns> find_date_columns(std::span<const std::string> names);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/io/reader/table/impl/day_columns.ipp"
#endif
