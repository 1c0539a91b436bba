#pragma once

// Finds the columns that say when each row is.

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "cistern/io/read_settings.hpp"
#include "cistern/io/table.hpp"

namespace cistern::detail {

struct TimeLayout {
  enum class Form { written, formatted, unix_time, serial_day, split };

  int date = 0;  ///< Holds the date, and often the time too. Under `split`, the year.
  Form form = Form::written;
  std::optional<int> month{};
  std::optional<int> day{};
  std::optional<int> clock{};       ///< A time of day, such as 01:00 or 00 - 01.
  std::optional<int> period{};      ///< A numbered hour or period of the day.
  std::optional<int> part{};        ///< A numbered part of that hour.
  std::optional<int> repeat{};      ///< Flags the second of a repeated hour.
  std::optional<Seconds> length{};  ///< Of a numbered period, if the header fixes it.

  [[nodiscard]] bool uses(int column) const {
    return column == date || column == month || column == day || column == clock ||
           column == period || column == part || column == repeat;
  }
};

/// Whether most of a sample of a column's cells that are not missing pass `test`.
template <class Test>
bool mostly(const Table& table, int column, const Test& test) {
  int passed = 0;
  int tried = 0;
  for (int row = 0; row < table.rows(); row += table.rows() / 97 + 1) {
    if (const std::string_view cell = table.cell(row, column); !is_missing(cell)) {
      ++tried;
      passed += test(cell) ? 1 : 0;
    }
  }
  return 2 * passed > tried;
}

inline bool mostly_between(const Table& table, int column, double least, double most) {
  return mostly(table, column, [&](std::string_view cell) {
    const auto value = parse_number(cell, '.') ? parse_number(cell, '.') : parse_number(cell, ',');
    return value >= least && value <= most;
  });
}

inline std::string label_of(const Table& table, int column) {
  return key_of(table.column_name(column)) + ' ' + key_of(table.column_note(column));
}

inline bool names_utc(const Table& table, int column) {
  const std::string text = table.column_name(column) + ' ' + table.column_note(column);
  return has_any(key_of(text), {"utc", "gmt"}) &&
         !has_any(text, {"C+", "T+", "C-", "T-", "C +", "T +", "c+", "t+"});
}

inline bool names_end(const Table& table, int column) {
  const std::string key = key_of(table.column_name(column));
  return (has(key, "end") && !has_any(key, {"calend", "kalend", "start"})) ||
         key.ends_with("bis") ||
         is_any(key, {"he", "to", "until", "timeto", "dateto", "validto", "hasta", "fin"});
}

class LayoutFinder {
 public:
  LayoutFinder(const Table& table, const ReadSettings& settings)
      : table_(table), settings_(settings) {}

  [[nodiscard]] TimeLayout find() const {
    TimeLayout layout = find_date();
    if (lacks_time_of_day(layout)) {
      add_time_of_day(layout);
    }
    layout.repeat = first_column([&](int c) {
      return has_any(label_of(table_, c), {"dstflag", "repeatedhour"});
    });
    return layout;
  }

  [[nodiscard]] bool has_plain_dates() const { return lacks_time_of_day(find_date()); }

 private:
  [[nodiscard]] bool lacks_time_of_day(const TimeLayout& layout) const {
    return layout.form == TimeLayout::Form::split ||
           (layout.form == TimeLayout::Form::written && !has_times(layout.date));
  }

  template <class Test>
  [[nodiscard]] std::optional<int> first_column(const Test& test) const {
    for (int c = 0; c < table_.columns(); ++c) {
      if (test(c)) {
        return c;
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] std::optional<int> named(std::initializer_list<std::string_view> names) const {
    return first_column([&](int c) { return is_any(key_of(table_.column_name(c)), names); });
  }

  [[nodiscard]] bool has_dates(int column) const {
    return mostly(table_, column,
                  [](std::string_view cell) { return parse_stamp(cell).has_value(); });
  }

  /// A column of midnights is a column of dates.
  [[nodiscard]] bool has_times(int column) const {
    const auto timed = [&](int row) {
      const auto stamp = parse_stamp(table_.cell(row, column));
      return stamp && stamp->time && stamp->time->seconds != 0;
    };
    for (int row = 0; row < table_.rows(); row += row < 50 ? 1 : table_.rows() / 997 + 1) {
      if (timed(row)) {
        return true;
      }
    }
    return false;
  }

  [[nodiscard]] std::optional<TimeLayout::Form> numeric_form(int column) const {
    if (mostly_between(table_, column, 2e4, 8e4)) {
      return TimeLayout::Form::serial_day;
    }
    return mostly_between(table_, column, 3e8, 7e12) ? std::optional(TimeLayout::Form::unix_time)
                                                     : std::nullopt;
  }

  [[nodiscard]] TimeLayout find_date() const {
    if (!settings_.time_format.empty()) {
      return {settings_.time_column.empty() ? 0 : table_.column(settings_.time_column),
              TimeLayout::Form::formatted};
    }
    if (!settings_.time_column.empty()) {
      const int column = table_.column(settings_.time_column);
      // Naming the hour's column is as good as naming the date's.
      if (has_dates(column) || numeric_form(column) || !best_dated_column()) {
        return {column, has_dates(column)
                            ? TimeLayout::Form::written
                            : numeric_form(column).value_or(TimeLayout::Form::written)};
      }
    }
    if (const auto column = best_dated_column()) {
      return {*column};
    }
    if (const auto split = find_split_date()) {
      return *split;
    }
    const auto numeric = first_column([&](int c) {
      return has_any(label_of(table_, c), {"time", "date", "datum", "epoch", "unix", "utc"}) &&
             numeric_form(c);
    });
    if (!numeric) {
      fail<DataError>(
          "{}: no column has times that can be read, and line {} begins '{}'. Name the column "
          "with --time-column and say how it is written with --time-format",
          table_.name(), table_.line(0), shown(table_.cell(0, 0)));
    }
    return {*numeric, numeric_form(*numeric).value_or(TimeLayout::Form::written)};
  }

  /// Delivery times beat times of publication, times beat dates, UTC beats local and starts beat
  /// ends.
  [[nodiscard]] int rank(int column) const {
    const auto zoned = [](std::string_view cell) {
      const auto stamp = parse_stamp(cell);
      return stamp && stamp->time && stamp->time->utc_offset;
    };
    const bool clerical =
        has_any(label_of(table_, column), {"creat", "publi", "updat", "issue", "modif", "version",
                                           "lastchanged", "rundate", "ingest"});
    return (clerical ? 0 : 16) + (is_number(table_.cell(0, column)) ? 0 : 8) +
           (has_times(column) ? 4 : 0) +
           (names_utc(table_, column) || mostly(table_, column, zoned) ? 2 : 0) +
           (names_end(table_, column) ? 0 : 1);
  }

  [[nodiscard]] std::optional<int> best_dated_column() const {
    std::vector<int> best;
    int best_rank = -1;
    for (int c = 0; c < table_.columns(); ++c) {
      if (const int this_rank = has_dates(c) ? rank(c) : -2; this_rank >= best_rank) {
        best.resize(this_rank > best_rank ? 0 : best.size());
        best.push_back(c);
        best_rank = this_rank;
      }
    }
    const auto starts = [&](int c) {
      return has_any(label_of(table_, c), {"start", "begin", "from", "von"});
    };
    if (std::count_if(best.begin(), best.end(), starts) == 1) {
      return *std::find_if(best.begin(), best.end(), starts);
    }
    const auto differs = [&](int c) { return table_.cell(0, c) != table_.cell(0, best[0]); };
    if (std::any_of(best.begin(), best.end(), differs) && settings_.time_column.empty()) {
      fail<DataError>("{} has several columns of times: {}. Choose one with --time-column",
                      table_.name(), table_.list(best));
    }
    return best.empty() ? std::nullopt : std::optional(best[0]);
  }

  [[nodiscard]] std::optional<TimeLayout> find_split_date() const {
    const auto year = named({"year", "jahr", "ano", "field1"});
    const auto month = named({"month", "monat", "mes", "field2"});
    const auto day_of_month = named({"day", "tag", "dia", "field3"});
    if (year && month && day_of_month && mostly_between(table_, *year, 1900, 2200) &&
        mostly_between(table_, *month, 1, 12) && mostly_between(table_, *day_of_month, 1, 31)) {
      return TimeLayout{*year, TimeLayout::Form::split, month, day_of_month};
    }
    return std::nullopt;
  }

  void add_time_of_day(TimeLayout& layout) const {
    const auto is_clock = [&](int c) {
      return mostly(table_, c,
                    [](std::string_view cell) { return parse_time_of_day(cell).has_value(); });
    };
    layout.clock = first_column([&](int c) { return is_clock(c) && !names_end(table_, c); });
    layout.clock = layout.clock ? layout.clock : first_column(is_clock);
    if (layout.clock) {
      return;
    }
    const auto counts = [&](int c, std::initializer_list<std::string_view> words) {
      return !layout.uses(c) && has_any(label_of(table_, c), words) &&
             mostly_between(table_, c, 0, 300);
    };
    layout.period = first_column([&](int c) {
      return counts(c, {"hour", "hora", "stunde", "heure", "oprhr"}) ||
             (is_any(key_of(table_.column_name(c)), {"he", "hr", "h", "ora"}) && counts(c, {""}));
    });
    const auto finer = first_column([&](int c) {
      return counts(c, {"period", "interval", "quarter", "slot"});
    });
    (layout.period ? layout.part : layout.period) = finer;
    if (!layout.period && layout.form == TimeLayout::Form::split) {
      layout.period = named({"field4"});
    }
  }

  const Table& table_;
  const ReadSettings& settings_;
};

}  // namespace cistern::detail
