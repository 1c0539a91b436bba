#pragma once

// Finds where the dates are.

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "cistern/io/read_settings.hpp"
#include "cistern/io/reader/layout/columns.hpp"

namespace cistern::detail {

struct DateLayout {
  enum class Form { written, yearless, formatted, unix_time, serial_day, split };

  int column = 0;  ///< Holds the date, and often the time too. Under `split`, the day.
  Form form = Form::written;
  std::optional<int> month{};
  std::optional<int> year{};  ///< The month's column too, if that holds such as 202406.
};

/// Seconds since 1970 from a spreadsheet's day number, or from Unix time in seconds or in any
/// thousandth of them.
inline double numeric_seconds(double x, DateLayout::Form form) {
  if (form == DateLayout::Form::serial_day) {
    // Day 25,569 is 1 January 1970. A spreadsheet keeps few digits, so times go to the minute.
    return 60 * std::round((x - 25'569) * 1440);
  }
  return std::floor(x / (x > 1e17 ? 1e9 : x > 1e14 ? 1e6 : x > 1e11 ? 1e3 : 1));
}

/// A cell's time on its own clock, well enough to compare cells: the month counts as first where it
/// can. Nothing if it has none.
inline std::optional<Seconds> rough_time(const Table& table, int row, const DateLayout& date) {
  const std::string_view cell = table.cell(row, date.column);
  if (date.form == DateLayout::Form::unix_time || date.form == DateLayout::Form::serial_day) {
    const std::optional<double> x = any_number(cell);
    const double seconds = x ? numeric_seconds(*x, date.form) : unlimited;
    return std::abs(seconds) < 7e9 ? std::optional(static_cast<Seconds>(seconds)) : std::nullopt;
  }
  const auto stamp = parse_stamp(cell, date.form == DateLayout::Form::yearless ? 2000 : 0);
  if (!stamp) {
    const auto time = parse_time_of_day(cell);
    return time ? std::optional(time->seconds) : std::nullopt;
  }
  return stamp->midnight(false).value_or(stamp->midnight(true).value_or(0)) +
         (stamp->time ? stamp->time->seconds : 0);
}

/// Whether, in most of the first rows, `later` holds the time of day that `earlier` holds in the
/// neighbouring row: the two are then the ends of each row's interval, whatever they are called.
inline bool ends_interval_of(const Table& table, const DateLayout& later,
                             const DateLayout& earlier) {
  int matches = 0;
  int tried = 0;
  for (int row = 0; row + 1 < table.rows() && tried < 50; ++row) {
    const auto a = rough_time(table, row, earlier);
    const auto b = rough_time(table, row + 1, earlier);
    const auto end = rough_time(table, row, later);
    if (a && b && end && floor_mod(*a - *b, day) != 0) {
      const Seconds step = std::min(floor_mod(*a - *b, day), floor_mod(*b - *a, day));
      // An end may be written as the last minute or second inside the interval.
      const Seconds short_by = step - floor_mod(*end - *a, day);
      matches += short_by == 0 || short_by == 1 || (short_by == minute && step > minute) ? 1 : 0;
      ++tried;
    }
  }
  return 2 * matches > tried;
}

/// A column of midnights is a column of dates.
inline bool has_times(const Table& table, const DateLayout& date) {
  for (int row = 0; row < table.rows(); row += row < 50 ? 1 : table.rows() / 997 + 1) {
    if (floor_mod(rough_time(table, row, date).value_or(0), day) != 0) {
      return true;
    }
  }
  return false;
}

class DateFinder {
 public:
  DateFinder(const Table& table, const ReadSettings& settings)
      : table_(table), settings_(settings) {}

  /// Throws if there are several, and nothing tells them apart.
  [[nodiscard]] std::optional<DateLayout> find() const {
    const auto named = settings_.time_column.empty()
                           ? std::nullopt
                           : std::optional(table_.column(settings_.time_column));
    if (!settings_.time_format.empty()) {
      return DateLayout{named.value_or(0), Form::formatted};
    }
    if (const auto form = named ? form_of(*named, true) : std::nullopt) {
      return DateLayout{*named, *form};
    }
    // The column that was named may be the hour's.
    if (const auto written = best_of({Form::written})) {
      return written;
    }
    const auto split = find_split();
    return split ? split : best_of({Form::unix_time, Form::serial_day, Form::yearless});
  }

  /// How a column writes its dates, if it holds any. Numbers count only if they step evenly, or
  /// are named as times.
  [[nodiscard]] std::optional<DateLayout::Form> form_of(int c, bool named = false) const {
    if (holds_dates(table_, c)) {
      return Form::written;
    }
    for (const Form form : {Form::serial_day, Form::unix_time}) {
      if ((form == Form::serial_day ? mostly_between(table_, c, 2e4, 8e4)
                                    : mostly_between(table_, c, 3e8, 7e18)) &&
          (named || names_time(c) || steps_evenly({c, form}))) {
        return form;
      }
    }
    const auto lacks_year = [](std::string_view cell) {
      return !is_number(cell) && !parse_time_of_day(cell) && parse_stamp(cell, 2000);
    };
    return mostly(table_, c, lacks_year) ? std::optional(Form::yearless) : std::nullopt;
  }

 private:
  using Form = DateLayout::Form;

  [[nodiscard]] bool names_time(int c) const {
    const Words words = words_of(table_, c);
    return words.has({"time", "date", "datum", "epoch", "unix", "unixtime", "unixtimestamp",
                      "epochtime", "utc"}) ||
           has_any(key_of(table_.column_name(c)), {"timestamp", "datetime"});
  }

  /// A row counter steps evenly too, but by one second, or by a day that it never repeats.
  [[nodiscard]] bool steps_evenly(const DateLayout& date) const {
    std::map<Seconds, int> steps;
    int tried = 0;
    for (int row = 0; row + 1 < std::min(table_.rows(), 2000); ++row) {
      const Seconds step = std::abs(rough_time(table_, row + 1, date).value_or(0) -
                                    rough_time(table_, row, date).value_or(0));
      tried += step > 0 ? 1 : 0;
      steps[(step + 5) / minute] += step > 0 ? 1 : 0;
    }
    return std::any_of(steps.begin(), steps.end(), [&](const auto& entry) {
      const auto [minutes, votes] = entry;
      return minutes > 0 && day % (minutes * minute) == 0 && 4 * votes > 3 * tried &&
             (minutes * minute < day ? votes > 1 : 20 * tried < table_.rows());
    });
  }

  /// Delivery times beat times of publication, times beat dates, UTC beats local and starts beat
  /// ends.
  [[nodiscard]] std::optional<DateLayout> best_of(std::initializer_list<Form> forms) const {
    std::map<int, DateLayout> found;
    std::vector<int> best = columns_where(table_, [&](int c) {
      const auto form = form_of(c);
      found[c] = {c, form.value_or(Form::written)};
      return form && std::count(forms.begin(), forms.end(), *form) > 0;
    });
    const auto zoned = [](std::string_view cell) {
      const auto stamp = parse_stamp(cell);
      return stamp && stamp->time && stamp->time->utc_offset;
    };
    prefer(best, [&](int c) { return !is_clerical(words_of(table_, c)); });
    prefer(best, [&](int c) { return !is_number(table_.cell(0, c)); });
    prefer(best, [&](int c) { return has_times(table_, found[c]); });
    prefer(best, [&](int c) { return names_utc(table_, c) || mostly(table_, c, zoned); });
    prefer(best, [&](int c) { return !names_end(table_, c); });
    prefer(best, [&](int c) { return names_start(table_, c); });
    if (best.size() == 2) {
      const int sum = best[0] + best[1];
      prefer(best, [&](int c) { return ends_interval_of(table_, found[sum - c], found[c]); });
    }
    const auto differs = [&](int c) { return table_.cell(0, c) != table_.cell(0, best[0]); };
    if (std::any_of(best.begin(), best.end(), differs) && settings_.time_column.empty()) {
      fail<DataError>("{} has several columns of times: {}. Choose one with --time-column",
                      table_.name(), table_.list(best));
    }
    return best.empty() ? std::nullopt : std::optional(found[best[0]]);
  }

  /// By their names, or else as three neighbours that hold a year, a month and a day.
  [[nodiscard]] std::optional<DateLayout> find_split() const {
    const auto named = [&](WordList names, double least, double most) {
      return first_of(columns_where(table_, [&](int c) {
        return is_any(key_of(table_.column_name(c)), names) &&
               mostly_between(table_, c, least, most);
      }));
    };
    const auto month = named({"month", "mo", "mm", "monat", "mes", "mois", "mese", "maand"}, 1, 12);
    const auto date =
        named({"day", "dy", "dd", "dayofmonth", "tag", "dia", "jour", "giorno", "dag"}, 1, 31);
    const std::vector<int> years = columns_where(table_, [&](int c) { return holds_years(c); });
    if (month && date) {
      const auto year =
          named({"year", "yr", "yyyy", "jahr", "ano", "ao", "anne", "anno", "jaar"}, 1900, 2200);
      const auto beside = std::find(years.begin(), years.end(), std::min(*month, *date) - 1);
      return DateLayout{*date, Form::split, month, year || beside == years.end() ? year : *beside};
    }
    for (int c = 0; date && c < table_.columns(); ++c) {
      if (holds_whole(c, 190'001, 220'012)) {
        return DateLayout{*date, Form::split, c, c};
      }
    }
    for (const int c : years) {
      if (c + 3 < table_.columns() && holds_whole(c + 1, 1, 12) && holds_whole(c + 2, 1, 31) &&
          !names_hour(table_, c + 2) && !words_of(table_, c + 1).has({"week", "quarter", "day"}) &&
          !words_of(table_, c + 2).has({"week", "weekday", "period"})) {
        return DateLayout{c + 2, Form::split, c + 1, c};
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] bool holds_years(int c) const { return holds_whole(c, 1900, 2200); }

  [[nodiscard]] bool holds_whole(int c, double least, double most) const {
    return mostly_between(table_, c, least, most) && mostly(table_, c, [](std::string_view cell) {
             const double x = any_number(cell).value_or(0.5);
             return x == std::floor(x);
           });
  }

  const Table& table_;
  const ReadSettings& settings_;
};

}  // namespace cistern::detail
