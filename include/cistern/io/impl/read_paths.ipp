#pragma once

#include <algorithm>
#include <utility>

#include "cistern/io/read_paths.hpp"
#include "cistern/io/reader/series/headings.hpp"
#include "cistern/io/reader/series/intervals.hpp"

namespace cistern {
namespace detail {

/// Names that differ only in their numbers share a heading, as there may be 100,000 of them.
inline std::vector<Heading> path_headings(const Table& table, const std::vector<int>& columns,
                                          int leading) {
  const HeadingReader heading_of(table, leading);
  std::vector<Heading> headings;
  std::string last_pattern;
  for (const int c : columns) {
    std::string pattern = label_of(table, c);
    std::erase_if(pattern, is_digit);
    headings.push_back(!headings.empty() && pattern == last_pattern ? headings.back()
                                                                    : heading_of(c, true));
    const Heading& heading = headings.back();
    if (!heading.unit && heading.currency.empty() && has_any(pattern, {"kW", "MW", "_kw", "_mw"})) {
      fail<DataError>("{}: column '{}' is a power, and no path of prices. Remove it", table.name(),
                      shown(heading.name));
    }
    last_pattern = std::move(pattern);
  }
  return headings;
}

/// Brings each path to a price per MWh by its heading.
inline void convert_paths(PathTable& paths, const std::vector<Heading>& headings, bool converts) {
  static_cast<void>(common_currency(headings));
  const auto bare =
      std::find_if(headings.begin(), headings.end(), [](auto& heading) { return !heading.unit; });
  const auto other = std::find_if(headings.begin(), headings.end(),
                                  [](auto& heading) { return heading.is_in_other_units(); });
  paths.has_unit = bare == headings.end();
  const auto named =
      std::find_if(headings.begin(), headings.end(), [](auto& heading) { return heading.unit; });
  if (!paths.has_unit && named != headings.end()) {
    fail<DataError>(
        "{}: column '{}' is {}, but '{}' names no such unit. Remove whichever is no path of "
        "prices, "
        "or write the unit in every header",
        named->file, shown(named->name), named->unit->name, shown(bare->name));
  }
  if (other == headings.end()) {
    return;
  }
  if (!converts) {
    throw DataError(other->question_on_units());
  }
  for (int k = 0; k < count(headings); ++k) {
    paths.values.col(k) *= headings[k].unit->factor;
  }
  paths.notes.push_back(
      fmt::format("paths that are {} were converted to per MWh", other->unit->name));
}

}  // namespace detail

CISTERN_INLINE PathTable read_paths(Table table, ReadSettings settings) {
  using namespace detail;
  require(settings.column.empty(), "column", settings.column,
          "left out, as every column is a path");
  require(!settings.fill_gaps, "fill_gaps", "set", "left out, as paths must be whole");
  constexpr int most_time_columns = 8;
  const int leading = std::min(table.columns(), most_time_columns);
  const std::vector<std::string> hidden = Reshape::hide_after(table, leading);
  // Paths are often named by numbers, which could be taken for the places of other columns.
  const bool numbered = is_number(table.column_name(leading - 1));
  settings.column = numbered ? table.column_name(leading - 1) : std::to_string(leading);
  TimedTable timed(std::move(table), settings, {});
  Table& whole = timed.table;
  if (whole.columns() != leading || count(timed.intervals) != whole.rows()) {
    fail<DataError>("{} must have one row for each interval, with its date and time", whole.name());
  }
  Reshape::show_again(whole, hidden);
  PathTable found{.mean = {"mean", timed.intervals[0].length},
                  .notes = timed.notes,
                  .permissions = whole.permissions()};
  const std::vector<int> columns = columns_where(whole, [&](int c) {
    const bool other = c < leading && !timed.is_time_column(c) && c != timed.columns[0] &&
                       (numbers_rows(whole, c) || !mostly(whole, c, [](auto cell) {
                          return is_number(cell) || key_of(cell) == "nan";
                        }));
    if (other) {
      found.notes.push_back(
          fmt::format("column '{}' is no path, and was left out", shown(whole.column_name(c))));
    }
    return !other && !timed.is_time_column(c);
  });
  for (const int c : columns) {
    found.names.push_back(whole.column_name(c));
  }
  found.values = whole.required_numbers(columns);
  convert_paths(found, path_headings(whole, columns, leading), settings.convert_units);
  std::vector<int> order;
  for (const RowInterval& row : timed.intervals) {
    if (!order.empty() && row.start != found.mean.starts.back() + found.mean.step) {
      fail<DataError>("{}: the paths have a gap or a change of step before {}",
                      whole.place(row.row), format_time(row.start, timed.utc));
    }
    order.push_back(row.row);
    found.mean.starts.push_back(row.start);
    found.mean.utc_offsets.push_back(row.utc_offset);
  }
  for (auto path : found.values.colwise()) {
    path = Vector(path(order));
  }
  found.mean.values = to_std(found.values.rowwise().mean());
  found.mean.utc = timed.utc;
  return found;
}

}  // namespace cistern
