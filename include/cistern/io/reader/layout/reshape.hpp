#pragma once

#include <algorithm>
#include <memory>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cistern/io/reader/table/day_columns.hpp"
#include "cistern/io/reader/layout/value_column.hpp"

namespace cistern::detail {

/// Turns a table with a row for each day into one with a row for each interval.
class DayRows {
 public:
  /// The other columns stay, and two follow them: the hour or period, and the value. A cell with no
  /// value gets no row, as most days have no 25th hour, and one has no 24th.
  static void stack(Table& table, const DayColumns& days) {
    std::vector<int> others(table.columns());
    std::iota(others.begin(), others.end(), 0);
    std::erase_if(others, [&](int c) {
      return std::binary_search(days.columns.begin(), days.columns.end(), c);
    });
    if ((others.size() + 2) * days.columns.size() * table.rows() > most_cells) {
      fail<DataError>("with a row for each interval, {} is over the limit of {} cells",
                      table.name(), most_cells);
    }
    table.labels_ = std::make_shared<const std::vector<std::string>>(days.labels);
    stack_cells(table, days.columns, others);
    name_columns(table.shape_, days, others);
    if (table.rows() == 0) {
      fail<DataError>("{} has a column for each part of the day, but no values", table.name());
    }
  }

 private:
  static void stack_cells(Table& table, const std::vector<int>& parts,
                          const std::vector<int>& others) {
    const int width = count(others) + 2;
    std::vector<std::string_view> cells;
    std::vector<CsvRow> rows;
    for (int row = 0; row < table.rows(); ++row) {
      for (int k = 0; k < count(parts); ++k) {
        if (const std::string_view value = table.cell(row, parts[k]); !is_missing(value)) {
          rows.push_back({cells.size(), width, table.line(row), width});
          for (const int other : others) {
            cells.push_back(table.cell(row, other));
          }
          cells.insert(cells.end(), {(*table.labels_)[k], value});
        }
      }
    }
    table.cells_ = std::move(cells);
    table.shape_.rows = std::move(rows);
  }

  static void name_columns(TableShape& shape, const DayColumns& days,
                           const std::vector<int>& others) {
    std::vector<std::string> names;
    std::vector<std::string> notes;
    for (const int other : others) {
      names.push_back(shape.names[other]);
      notes.push_back(shape.notes[other]);
    }
    names.push_back(days.name);
    names.push_back(days.title);
    notes.resize(names.size());
    shape.names = std::move(names);
    shape.notes = std::move(notes);
  }
};

/// Stacks the table if its rows are days, unless the settings or a fitting name point to another
/// column. Returns the columns that were stacked.
inline std::optional<DayColumns> stack_days(Table& table, const ReadSettings& settings,
                                            const Operator& source,
                                            std::vector<std::string>& notes) {
  std::vector<std::string> names(table.columns());
  for (int c = 0; c < table.columns(); ++c) {
    names[c] = table.column_name(c);
  }
  std::optional<DayColumns> days = find_day_columns(names);
  if (!days || !LayoutFinder(table, settings).has_plain_dates() ||
      (!settings.column.empty() && key_of(settings.column) != key_of(days->title))) {
    return std::nullopt;
  }
  for (int c = 0; c < table.columns() && settings.column.empty(); ++c) {
    if (!std::binary_search(days->columns.begin(), days->columns.end(), c) &&
        name_fit(table, c, settings.quantity, source) > 0 && mostly(table, c, is_number)) {
      notes.push_back(
          fmt::format("to read each row as a day instead, give --column '{}'", shown(days->title)));
      return std::nullopt;
    }
  }
  DayRows::stack(table, *days);
  notes.push_back(
      fmt::format("each row is a day, whose intervals are in the columns {}", shown(days->title)));
  return days;
}

}  // namespace cistern::detail
