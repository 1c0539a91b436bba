#pragma once

// Brings other layouts to the one that the later stages know: a row for each interval, with a date.

#include <algorithm>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "cistern/io/reader/layout/value_column.hpp"

namespace cistern::detail {

/// Changes a table's cells.
class Reshape {
 public:
  /// Puts the values of several columns under one another. The other columns stay, and two follow
  /// them: the label of the column that a value came from, and the value. A cell with no value gets
  /// no row, as most days have no 25th hour, and one has no 24th.
  static void stack(Table& table, const StackedColumns& parts, bool column_by_column) {
    const std::vector<int> others = columns_where(table, [&](int c) {
      return !std::binary_search(parts.columns.begin(), parts.columns.end(), c);
    });
    const std::size_t entries = parts.columns.size() * table.rows();
    if ((others.size() + 2) * entries > most_cells) {
      fail<DataError>("with a row for each interval, {} is over the limit of {} cells",
                      table.name(), most_cells);
    }
    const std::vector<std::string>& labels = keep(table, parts.labels);
    Builder built(table, others, {parts.name, parts.title});
    for (std::size_t i = 0; i < entries; ++i) {
      const auto row = static_cast<int>(column_by_column ? i % table.rows() : i / labels.size());
      const std::size_t k = column_by_column ? i / table.rows() : i % labels.size();
      if (const std::string_view value = table.cell(row, parts.columns[k]); !is_missing(value)) {
        built.add(row, {labels[k], value});
      }
    }
    built.finish();
    if (table.rows() == 0) {
      fail<DataError>("{} has the columns {}, but no values in them", table.name(),
                      shown(parts.title));
    }
  }

  static void add_constant(Table& table, const std::string& name, const std::string& text) {
    const std::string& kept = keep(table, {text})[0];
    Builder built(table, columns_where(table, [](int /*c*/) { return true; }), {name});
    for (int row = 0; row < table.rows(); ++row) {
      built.add(row, {kept});
    }
    built.finish();
  }

  /// Hides all but the first columns, and returns the others' names.
  static std::vector<std::string> hide_after(Table& table, int columns) {
    std::vector<std::string>& names = table.shape_.names;
    std::vector<std::string> hidden(names.begin() + columns, names.end());
    names.resize(columns);
    return hidden;
  }

  static void show_again(Table& table, const std::vector<std::string>& hidden) {
    table.shape_.names.insert(table.shape_.names.end(), hidden.begin(), hidden.end());
  }

  /// Gives each empty cell of a column the text above it.
  static void fill_down(Table& table, int column) {
    for (int row = 1; row < table.rows(); ++row) {
      if (const CsvRow& at = table.shape_.rows[row];
          column < at.size && table.cell(row, column).empty()) {
        table.cells_[at.first + column] = table.cell(row - 1, column);
      }
    }
  }

 private:
  static const std::vector<std::string>& keep(Table& table, std::vector<std::string> labels) {
    return *table.labels_.emplace_back(
        std::make_shared<const std::vector<std::string>>(std::move(labels)));
  }

  /// Rows made of some old columns and some new ones.
  struct Builder {
    Builder(Table& target, std::vector<int> old_columns, std::vector<std::string> new_names)
        : table(target), kept(std::move(old_columns)), added(std::move(new_names)) {}

    void add(int row, std::initializer_list<std::string_view> more) {
      const int width = count(kept) + count(added);
      rows.push_back({cells.size(), width, table.line(row), width});
      for (const int c : kept) {
        cells.push_back(table.cell(row, c));
      }
      cells.insert(cells.end(), more);
    }

    void finish() {
      TableShape& shape = table.shape_;
      std::vector<std::string> names;
      std::vector<std::string> notes;
      for (const int c : kept) {
        names.push_back(shape.names[c]);
        notes.push_back(shape.notes[c]);
      }
      names.insert(names.end(), added.begin(), added.end());
      notes.resize(names.size());
      shape.names = std::move(names);
      shape.notes = std::move(notes);
      shape.rows = std::move(rows);
      table.cells_ = std::move(cells);
    }

    Table& table;
    std::vector<int> kept;
    std::vector<std::string> added;
    std::vector<std::string_view> cells;
    std::vector<CsvRow> rows;
  };
};

/// The dates in a title, but for those with a time of day or after words such as "created".
inline std::vector<std::string> dates_in(std::string_view title) {
  std::vector<std::size_t> starts;
  std::vector<std::size_t> ends;
  const auto divides = [&](std::size_t i) {
    return i >= title.size() || has(" ()[]=_;", title.substr(i, 1)) ||
           (title[i] == ':' && (i == 0 || !is_digit(title[i - 1])));
  };
  for (std::size_t i = 0; i < title.size(); ++i) {
    if (!divides(i) && (i == 0 || divides(i - 1))) {
      starts.push_back(i);
    }
    if (!divides(i) && divides(i + 1)) {
      ends.push_back(i + 1);
    }
  }
  std::vector<std::string> found;
  std::set<std::optional<Seconds>> days;
  for (int first = 0, last = 0; first < count(starts); first = std::max(first, last) + 1) {
    for (last = std::min(first + 4, count(starts) - 1); last >= first; --last) {
      std::string_view text = title.substr(starts[first], ends[last] - starts[first]);
      text = text.substr(0, text.find_last_not_of(".,:") + 1);
      if (const auto stamp = parse_stamp(text); stamp && (!stamp->time || !stamp->time->bare)) {
        const std::size_t context = starts[std::max(first - 3, 0)];
        if (!stamp->time && !is_clerical(Words(title.substr(context, starts[first] - context))) &&
            days.insert(stamp->midnight(true) ? stamp->midnight(true) : stamp->midnight(false))
                .second) {
          found.emplace_back(text);
        }
        break;
      }
    }
  }
  return found;
}

/// Makes a table with a row for each interval of one in any layout. Returns the columns that were
/// stacked, if any were.
class Reshaper {
 public:
  Reshaper(Table& table, const ReadSettings& settings, const Operator& source, Warnings& notes)
      : table_(table), settings_(settings), source_(source), notes_(notes) {}

  std::optional<StackedColumns> run() {
    std::vector<std::string> names(table_.columns());
    for (int c = 0; c < table_.columns(); ++c) {
      names[c] = table_.column_name(c);
    }
    std::optional<DateLayout> date = DateFinder(table_, settings_).find();
    if (!date) {
      if (auto days = find_date_columns(names); days && is_wanted(*days)) {
        Reshape::stack(table_, *days, true);
        notes_.push_back(fmt::format("each of the columns {} is a day", shown(days->title)));
        return days;
      }
      date = add_date();
    } else if (!settings_.date.empty()) {
      fail<DataError>("{}: the rows have dates of their own, so leave --date out", table_.name());
    }
    if (!date || !lacks_time_of_day(table_, *date, settings_.time_format)) {
      return std::nullopt;
    }
    fill_merged_dates(date->column);
    std::optional<StackedColumns> parts = find_day_columns(names);
    if (!parts || !is_wanted(*parts) || has_better_column(*parts)) {
      return std::nullopt;
    }
    Reshape::stack(table_, *parts, false);
    notes_.push_back(fmt::format("each row is a day, whose intervals are in the columns {}",
                                 shown(parts->title)));
    return parts;
  }

 private:
  [[nodiscard]] bool is_wanted(const StackedColumns& parts) const {
    return settings_.column.empty() || name_key(settings_.column) == name_key(parts.title);
  }

  bool has_better_column(const StackedColumns& parts) {
    const auto fits = [&](int c) {
      return !std::binary_search(parts.columns.begin(), parts.columns.end(), c) &&
             name_fit(table_, c, settings_.quantity, source_) > 0 && mostly(table_, c, is_number);
    };
    if (!settings_.column.empty() || columns_where(table_, fits).empty()) {
      return false;
    }
    notes_.push_back(
        fmt::format("to read each row as a day instead, give --column '{}'", shown(parts.title)));
    return true;
  }

  /// For a file of one day, which has its date in its title or not at all.
  std::optional<DateLayout> add_date() {
    std::vector<std::string> dates = dates_in(table_.title());
    if (!settings_.date.empty()) {
      const auto given = parse_stamp(settings_.date);
      require(given && !given->time && given->order_open == 0, "date", settings_.date,
              "written as 2024-01-31");
      dates = {settings_.date};
    } else if (const auto one =
                   settings_.column.empty() ? std::nullopt : table_.find(settings_.column);
               one && parse_stamp(table_.column_name(*one))) {
      dates = {table_.column_name(*one)};
    } else if (dates.size() > 1) {
      fail<DataError>(
          "{}: the rows have no dates, and the title has several: {}. Give the day with --date",
          table_.name(), listed(dates));
    } else if (!dates.empty()) {
      notes_.push_back(
          fmt::format("the date {} was taken from the title (see --date)", shown(dates[0])));
    }
    if (dates.empty()) {
      return std::nullopt;
    }
    Reshape::add_constant(table_, "date", dates[0]);
    return DateLayout{table_.columns() - 1};
  }

  /// A spreadsheet's merged cell leaves the date in the first row of its day alone. A few empty
  /// dates among full ones are damage instead.
  void fill_merged_dates(int column) {
    int empty = 0;
    for (int row = 0; row < table_.rows(); ++row) {
      empty += table_.cell(row, column).empty() ? 1 : 0;
    }
    if (4 * empty > 3 * table_.rows()) {
      Reshape::fill_down(table_, column);
      notes_.emplace_back("rows with no date were given the one above them");
    }
  }

  Table& table_;
  const ReadSettings& settings_;
  const Operator& source_;
  Warnings& notes_;
};

}  // namespace cistern::detail
