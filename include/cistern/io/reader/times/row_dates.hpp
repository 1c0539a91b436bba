#pragma once

// Reads the date of each row, and any time of day that its cell holds too.

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "cistern/io/reader/layout/operators.hpp"
#include "cistern/io/reader/layout/time_layout.hpp"
#include "cistern/io/reader/times/zone.hpp"

namespace cistern::detail {

/// A row's time as its file writes it, before any zone is applied.
struct LocalTime {
  Seconds midnight = 0;
  TimeOfDay time{};
  bool is_surplus = false;  ///< An empty row for a period that its day does not have.

  [[nodiscard]] Seconds clock() const { return midnight + time.seconds; }
};

/// What every step from cells to times works with.
struct TimeContext {
  const Table& table;
  const TimeLayout& layout;
  const ReadSettings& settings;
  const Operator& source;
  std::optional<Zone>& zone;
  const std::vector<char>& has_value;  ///< By row.
  Warnings& notes;

  [[noreturn]] void refuse(int row, int column, std::string_view what) const {
    fail<DataError>("{}: column '{}' has '{}', which is not {}", table.place(row),
                    shown(table.column_name(column)), shown(table.cell(row, column)), what);
  }

  [[nodiscard]] int whole_number(int row, int column) const {
    const std::string_view text = table.cell(row, column);
    const std::optional<double> value = parse_number(text, has(text, ",") ? ',' : '.');
    if (!value || *value < 0 || *value > 999'999 || *value != std::floor(*value)) {
      refuse(row, column, "a whole number");
    }
    return static_cast<int>(*value);
  }
};

class DateReader : TimeContext {
 public:
  explicit DateReader(const TimeContext& context) : TimeContext(context), date_(layout.date) {}

  [[nodiscard]] std::vector<LocalTime> read() const {
    using Form = DateLayout::Form;
    const bool yearless =
        date_.form == Form::yearless || (date_.form == Form::split && !date_.year);
    if (settings.year != 0) {
      require_between("year", settings.year, 1900, 2200);
      if (!yearless) {
        fail<DataError>("{}: the dates have years of their own, so leave --year out", table.name());
      }
    }
    if (date_.form == Form::formatted) {
      return read_formatted();
    }
    if (date_.form == Form::unix_time || date_.form == Form::serial_day) {
      return read_numeric();
    }
    std::vector<Stamp> stamps(table.rows());
    for (int row = 0; row < table.rows(); ++row) {
      stamps[row] = date_.form == Form::split ? split_stamp(row) : written_stamp(row);
    }
    const bool day_first = is_day_first(stamps);
    if (yearless) {
      number_years(stamps, day_first);
    }
    std::vector<LocalTime> times(stamps.size());
    for (int row = 0; row < table.rows(); ++row) {
      const std::optional<Seconds> midnight = stamps[row].midnight(day_first);
      if (!midnight || stamps[row].year < 1900 || stamps[row].year > 2200) {
        refuse(row, date_.column,
               date_.form != Form::written ? "a day of that year and month"
               : day_first                 ? "a date with the day first"
                                           : "a date with the month first");
      }
      times[row] = {*midnight, stamps[row].time.value_or(TimeOfDay{})};
    }
    return times;
  }

 private:
  /// Dates with no year stand in this one at first, as it has every day.
  static constexpr int leap_year = 2000;

  [[nodiscard]] Stamp written_stamp(int row) const {
    const auto stamp = parse_stamp(table.cell(row, date_.column),
                                   date_.form == DateLayout::Form::yearless ? leap_year : 0);
    if (!stamp || (stamp->time && stamp->time->seconds > day && !stamp->time->bare)) {
      refuse(row, date_.column, "a date and time that can be read (see --time-format)");
    }
    return *stamp;
  }

  [[nodiscard]] Stamp split_stamp(int row) const {
    if (date_.year == date_.month) {
      const int both = whole_number(row, date_.month.value_or(0));
      return {both / 100, both % 100, whole_number(row, date_.column)};
    }
    return {date_.year ? whole_number(row, *date_.year) : leap_year,
            whole_number(row, date_.month.value_or(0)), whole_number(row, date_.column)};
  }

  /// The first row is in the year given. A leap of most of a year is a new year, either way.
  void number_years(std::vector<Stamp>& stamps, bool day_first) const {
    int year = settings.year;
    Seconds before = stamps[0].midnight(day_first).value_or(0);
    for (Stamp& stamp : stamps) {
      const Seconds now = stamp.midnight(day_first).value_or(before);
      year += now - before < -360 * day ? 1 : now - before > 360 * day ? -1 : 0;
      before = now;
      stamp.year = year;
    }
  }

  /// The days from first to last under one order, or nothing if some date is then impossible.
  static std::optional<Seconds> span_under(const std::vector<Stamp>& stamps, bool day_first) {
    Seconds first = std::numeric_limits<Seconds>::max();
    Seconds last = std::numeric_limits<Seconds>::min();
    for (const Stamp& stamp : stamps) {
      const std::optional<Seconds> midnight = stamp.midnight(day_first);
      if (!midnight) {
        return std::nullopt;
      }
      first = std::min(first, *midnight);
      last = std::max(last, *midnight);
    }
    return last - first;
  }

  [[nodiscard]] bool is_day_first(const std::vector<Stamp>& stamps) const {
    const auto open = std::find_if(stamps.begin(), stamps.end(), [](const Stamp& stamp) {
      return stamp.order_open != 0 && stamp.first != stamp.second;
    });
    if (open == stamps.end() || settings.date_order != DateOrder::detect) {
      return settings.date_order == DateOrder::day_first;
    }
    const auto by_day = span_under(stamps, true);
    const auto by_month = span_under(stamps, false);
    if (!by_day || !by_month) {
      const auto only = [&](bool day_first) {
        return std::count_if(stamps.begin(), stamps.end(),
                             [&](auto& s) { return !s.midnight(!day_first); });
      };
      return only(true) > only(false);
    }
    // A few days in a row read the other way are months apart, with nothing between them.
    if (std::min(*by_day, *by_month) <= 12 * day && *by_day != *by_month) {
      notes.push_back(
          fmt::format("dates were read {} first, as only that makes the days consecutive",
                      *by_day < *by_month ? "day" : "month"));
      return *by_day < *by_month;
    }
    if (open->order_open == '.' || source.date_order != DateOrder::detect) {
      return open->order_open == '.' || source.date_order == DateOrder::day_first;
    }
    const auto row = static_cast<int>(open - stamps.begin());
    fail<DataError>(
        "{}: '{}' may have the day or the month first. Say which with --date-order day-first "
        "or --date-order month-first",
        table.place(row), shown(table.cell(row, date_.column)));
  }

  static LocalTime at(Seconds clock, std::optional<int> utc_offset) {
    return {clock - floor_mod(clock, day), {floor_mod(clock, day), utc_offset}};
  }

  [[nodiscard]] std::vector<LocalTime> read_formatted() const {
    std::vector<LocalTime> times(table.rows());
    for (int row = 0; row < table.rows(); ++row) {
      const auto time = parse_formatted(table.cell(row, date_.column), settings.time_format);
      if (!time) {
        refuse(row, date_.column, fmt::format("a time in the format '{}'", settings.time_format));
      }
      times[row] = at(time->first, time->second);
    }
    return times;
  }

  [[nodiscard]] std::vector<LocalTime> read_numeric() const {
    const bool serial = date_.form == DateLayout::Form::serial_day;
    notes.emplace_back(serial ? "times were read as a spreadsheet's day numbers"
                              : "times were read as Unix time");
    std::vector<LocalTime> times;
    for (const double x : table.required_numbers(date_.column)) {
      const double seconds = numeric_seconds(x, date_.form);
      if (!(seconds > -2.2e9 && seconds < 7e9)) {
        refuse(count(times), date_.column, "a time");
      }
      times.push_back(at(static_cast<Seconds>(seconds), serial ? std::nullopt : std::optional(0)));
    }
    return times;
  }

  const DateLayout& date_;
};

}  // namespace cistern::detail
