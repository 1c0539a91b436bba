#pragma once

// Finds the columns that say when each row is. What a column holds decides, and its name only
// breaks a tie.

#include <algorithm>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "cistern/io/reader/layout/dates.hpp"

namespace cistern::detail {

struct TimeLayout {
  DateLayout date{};
  std::optional<int> clock{};       ///< A time of day, such as 01:00 or 00 - 01.
  std::optional<int> period{};      ///< A numbered hour or period of the day.
  std::optional<int> part{};        ///< A numbered part of that hour, or its minute.
  std::optional<int> repeat{};      ///< Flags the second of a repeated hour.
  std::optional<Seconds> length{};  ///< Of a numbered period, if the header fixes it.
  /// Which end of its interval the date column's time marks, if the row's own range shows it.
  Stamps shown_by_range = Stamps::detect;

  [[nodiscard]] bool uses(int column) const {
    return column == date.column || column == date.month || column == date.year ||
           column == clock || column == period || column == part || column == repeat;
  }
};

inline bool lacks_time_of_day(const Table& table, const DateLayout& date,
                              const std::string& format) {
  return date.form == DateLayout::Form::split ||
         (date.form == DateLayout::Form::formatted
              ? !has_any(format, {"H", "I", "T", "R", "X", "c", "r"})
              : !has_times(table, date));
}

class LayoutFinder {
 public:
  LayoutFinder(const Table& table, const ReadSettings& settings)
      : table_(table), settings_(settings) {}

  /// `stacked` are the columns for parts of the day, if the table's last two were made of such.
  [[nodiscard]] TimeLayout find(const StackedColumns* stacked = nullptr) {
    layout_.date = required_date();
    if (stacked != nullptr) {
      (stacked->length ? layout_.period : layout_.clock) = table_.columns() - 2;
      layout_.length = stacked->length;
    } else if (lacks_time_of_day(table_, layout_.date, settings_.time_format)) {
      find_clock();
      if (!layout_.clock) {
        find_periods();
      }
    } else {
      layout_.shown_by_range = end_shown_by_range();
    }
    layout_.repeat = first_of(columns_where(table_, [&](int c) {
      const Words words = words_of(table_, c);
      return words.spell("dstflag") || words.spell("repeatedhour") ||
             words.spell("repeatedhourflag");
    }));
    return layout_;
  }

 private:
  [[nodiscard]] DateLayout required_date() const {
    const std::optional<DateLayout> date = DateFinder(table_, settings_).find();
    if (!date) {
      fail<DataError>(
          "{}: no column has dates that can be read, and line {} begins '{}'. Name the column with "
          "--time-column and say how it is written with --time-format, or if the file is of one "
          "day, give --date",
          table_.name(), table_.line(0), shown(table_.cell(0, 0)));
    }
    if (settings_.year == 0 && (date->form == DateLayout::Form::yearless ||
                                (date->form == DateLayout::Form::split && !date->year))) {
      fail<DataError>("{}: the dates have no year. Give the first one's with --year",
                      table_.name());
    }
    return *date;
  }

  /// The columns that pass `test`, or only the one that the settings name, if it is not the date's.
  template <class Test>
  [[nodiscard]] std::vector<int> candidates(const Test& test) const {
    return columns_where(table_, [&](int c) { return !layout_.uses(c) && may_be(c) && test(c); });
  }

  [[nodiscard]] std::optional<int> chosen() const {
    const auto named =
        settings_.time_column.empty() ? std::nullopt : table_.find(settings_.time_column);
    return named && !layout_.uses(*named) ? named : std::nullopt;
  }

  [[nodiscard]] bool may_be(int c) const {
    return chosen().value_or(c) == c &&
           (settings_.column.empty() || table_.find(settings_.column) != c);
  }

  void find_clock() {
    std::vector<int> clocks = candidates([&](int c) { return holds_clocks(table_, c); });
    if (clocks.empty()) {
      clocks = candidates([&](int c) {
        return (chosen() || names_hour(table_, c) ||
                words_of(table_, c).has({"time", "zeit", "uhrzeit", "hhmm"})) &&
               holds_numeric_clocks(table_, c);
      });
    }
    prefer(clocks, [&](int c) { return !is_clerical(words_of(table_, c)); });
    if (!clocks.empty()) {
      // A date and a time of day must be on one clock.
      prefer(clocks,
             [&](int c) { return names_utc(table_, c) == names_utc(table_, layout_.date.column); });
      prefer(clocks, [&](int c) { return holds_ranges(table_, c); });
      prefer(clocks, [&](int c) { return !names_end(table_, c); });
    }
    if (clocks.size() == 2) {
      const int sum = clocks[0] + clocks[1];
      prefer(clocks, [&](int c) { return ends_interval_of(table_, {sum - c}, {c}); });
    }
    layout_.clock = first_of(clocks);
  }

  [[nodiscard]] bool holds_counts(int c) const {
    return mostly(table_, c, [](std::string_view cell) { return parse_count(cell).has_value(); });
  }

  [[nodiscard]] bool names_period(int c) const {
    return words_of(table_, c).has({"period", "periods", "periodo", "periode", "interval",
                                    "intervall", "intervalo", "quarter", "half", "slot"});
  }

  /// The columns that count through a day in the finest steps.
  [[nodiscard]] std::vector<int> counting_columns() const {
    const DateLayout& date = layout_.date;
    const auto same_day = [&](int a, int b) {
      const auto same = [&](std::optional<int> c) {
        return !c || table_.cell(a, *c) == table_.cell(b, *c);
      };
      return same(date.column) && same(date.month) && same(date.year);
    };
    std::map<int, Seconds> lengths;
    Seconds finest = hour;
    std::vector<int> found = candidates([&](int c) {
      const std::optional<int> periods = periods_counted(table_, c, same_day);
      lengths[c] = period_length(periods.value_or(24)).value_or(hour);
      finest = std::min(finest, lengths[c]);
      return periods.has_value();
    });
    prefer(found, [&](int c) { return lengths[c] == finest; });
    return found;
  }

  void find_periods() {
    std::vector<int> found = counting_columns();
    const std::vector<int> hours =
        candidates([&](int c) { return names_hour(table_, c) && holds_counts(c); });
    // Beside an hour, a count to 24 under another name is a place or a unit.
    if (!hours.empty() && (found.empty() || !names_period(found[0]))) {
      prefer(found,
             [&](int c) { return names_hour(table_, c) || !mostly_between(table_, c, 0, 25); });
      if (found.empty() || (!names_hour(table_, found[0]) && !follows_hours(found[0], hours[0]))) {
        found = hours;
      }
    }
    if (found.empty()) {
      found = candidates([&](int c) {
        return holds_counts(c) && (names_period(c) || chosen() || is_bare_fourth(c));
      });
    }
    prefer(found, [&](int c) { return names_hour(table_, c) || names_period(c); });
    prefer(found,
           [&](int c) { return names_utc(table_, c) == names_utc(table_, layout_.date.column); });
    if (found.size() > 1 && !names_hour(table_, found[0]) && !names_period(found[0]) &&
        !std::all_of(found.begin(), found.end(), [&](int c) { return same_cells(c, found[0]); })) {
      fail<DataError>(
          "{} has several columns that count through the day: {}. Choose one with --time-column",
          table_.name(), table_.list(found));
    }
    layout_.period = first_of(found);
    if (layout_.period && mostly_between(table_, *layout_.period, 0, 25)) {
      layout_.part = first_of(
          columns_where(table_, [&](int c) { return !layout_.uses(c) && divides_hours(c); }));
    }
  }

  /// The field after a year, a month and a day, in a file with no header.
  [[nodiscard]] bool is_bare_fourth(int c) const {
    return layout_.date.form == DateLayout::Form::split && c == 3 &&
           table_.column_name(c) == "field 4";
  }

  /// Whether a count is a finer clock than the hours, and so never has one number in two of them.
  [[nodiscard]] bool follows_hours(int counting, int hours) const {
    std::map<std::string_view, std::string_view> hour_of;
    for (int row = 0; row < std::min(table_.rows(), 2000); ++row) {
      hour_of.try_emplace(table_.cell(row, counting), table_.cell(row, hours));
    }
    std::set<std::string_view> reached;
    for (const auto& entry : hour_of) {
      reached.insert(entry.second);
    }
    return reached.size() > 20 && hour_of.size() > 40;
  }

  [[nodiscard]] bool same_cells(int a, int b) const {
    for (int row = 0; row < table_.rows(); ++row) {
      if (table_.cell(row, a) != table_.cell(row, b)) {
        return false;
      }
    }
    return true;
  }

  /// Numbers from 1 to 4 may as well be places, so they need their name.
  [[nodiscard]] bool divides_hours(int c) const {
    const bool minutes = words_of(table_, c).starts_with({"minute", "minutes", "minuto", "min"});
    return holds_counts(c) && mostly_between(table_, c, 0, minutes ? 60 : 12) &&
           (minutes ? Words(table_.column_name(c)).all().size() == 1 : names_period(c));
  }

  /// What a range such as 00:00 - 00:15 says of the times in a column on the same clock.
  [[nodiscard]] Stamps end_shown_for(int stamps) const {
    const bool utc = names_utc(table_, stamps) || table_.cell(0, stamps).ends_with('Z') ||
                     layout_.date.form == DateLayout::Form::unix_time;
    for (const int c : columns_where(table_, [&](int k) {
           return names_utc(table_, k) == utc && holds_ranges(table_, k);
         })) {
      int starts = 0;
      int ends = 0;
      const int rows = std::min(table_.rows(), 200);
      for (int row = 0; row < rows; ++row) {
        const auto time = rough_time(table_, row, {stamps, layout_.date.form});
        if (const auto range = parse_time_of_day(table_.cell(row, c)); range && time) {
          starts += floor_mod(*time - range->seconds, day) == 0 ? 1 : 0;
          ends += range->end && floor_mod(*time - *range->end, day) == 0 ? 1 : 0;
        }
      }
      if (2 * std::max(starts, ends) > rows) {
        return ends > starts ? Stamps::end : Stamps::start;
      }
    }
    return Stamps::detect;
  }

  /// A UTC column with no range of its own marks the same end as its local twin.
  [[nodiscard]] Stamps end_shown_by_range() const {
    Stamps shown = end_shown_for(layout_.date.column);
    const auto stem = [&](int c) {
      std::vector<std::string> words = words_of(table_, c).all();
      std::erase_if(words, [](auto& word) { return is_any(word, {"utc", "gmt", "local"}); });
      return words;
    };
    for (int c = 0; c < table_.columns() && shown == Stamps::detect; ++c) {
      if (c != layout_.date.column && stem(c) == stem(layout_.date.column) &&
          holds_dates(table_, c)) {
        shown = end_shown_for(c);
      }
    }
    return shown;
  }

  const Table& table_;
  const ReadSettings& settings_;
  TimeLayout layout_;
};

}  // namespace cistern::detail
