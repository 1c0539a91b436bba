#pragma once

// Reads each row's time as its file writes it, before any zone is applied.

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "cistern/io/reader/table/day_columns.hpp"
#include "cistern/io/reader/layout/operators.hpp"
#include "cistern/io/reader/layout/time_layout.hpp"
#include "cistern/io/reader/times/zone.hpp"

namespace cistern::detail {

struct LocalTime {
  Seconds clock = 0;
  std::optional<int> utc_offset{};
  Repeat repeat = Repeat::unmarked;
};

class LocalTimeReader {
 public:
  LocalTimeReader(const Table& table, const TimeLayout& layout, const ReadSettings& settings,
                  const Operator& source, std::optional<Zone>& zone,
                  std::vector<std::string>& notes)
      : table_(table),
        layout_(layout),
        settings_(settings),
        source_(source),
        zone_(zone),
        notes_(notes) {}

  /// With a column for the hour or period, each time is its interval's start, whichever end the
  /// file marks.
  std::vector<LocalTime> read() {
    times_.resize(table_.rows());
    switch (layout_.form) {
      case TimeLayout::Form::written:
        read_written();
        break;
      case TimeLayout::Form::formatted:
        read_formatted();
        break;
      case TimeLayout::Form::split:
        read_split();
        break;
      default:
        read_numeric();
    }
    if (layout_.clock) {
      add_clocks(*layout_.clock);
    } else if (layout_.period) {
      add_periods(*layout_.period);
    }
    for (int row = 0; layout_.repeat && row < table_.rows(); ++row) {
      const bool again =
          is_any(key_of(table_.cell(row, *layout_.repeat)), {"y", "yes", "true", "1"});
      times_[row].repeat = again ? Repeat::second : Repeat::first;
    }
    return std::move(times_);
  }

 private:
  [[noreturn]] void refuse(int row, int column, std::string_view what) const {
    fail<DataError>("{}: column '{}' has '{}', which is not {}", table_.place(row),
                    shown(table_.column_name(column)), shown(table_.cell(row, column)), what);
  }

  void read_written() {
    std::vector<Stamp> stamps;
    stamps.reserve(times_.size());
    for (int row = 0; row < table_.rows(); ++row) {
      const auto stamp = parse_stamp(table_.cell(row, layout_.date));
      if (!stamp || (stamp->time && stamp->time->seconds > day)) {
        refuse(row, layout_.date, "a date and time that can be read (see --time-format)");
      }
      stamps.push_back(*stamp);
    }
    const bool day_first = is_day_first(stamps);
    for (int row = 0; row < table_.rows(); ++row) {
      const std::optional<Seconds> midnight = stamps[row].midnight(day_first);
      if (!midnight) {
        refuse(row, layout_.date,
               day_first ? "a date with the day first" : "a date with the month first");
      }
      const TimeOfDay time = stamps[row].time.value_or(TimeOfDay{});
      times_[row] = {*midnight + time.seconds, time.utc_offset, time.repeat};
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

  bool is_day_first(const std::vector<Stamp>& stamps) {
    const auto open = std::find_if(stamps.begin(), stamps.end(), [](const Stamp& stamp) {
      return stamp.order_open != 0 && stamp.first != stamp.second;
    });
    if (open == stamps.end() || settings_.date_order != DateOrder::detect) {
      return settings_.date_order == DateOrder::day_first;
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
      notes_.push_back(
          fmt::format("dates were read {} first, as only that makes the days consecutive",
                      *by_day < *by_month ? "day" : "month"));
      return *by_day < *by_month;
    }
    if (open->order_open == '.' || source_.date_order != DateOrder::detect) {
      return open->order_open == '.' || source_.date_order == DateOrder::day_first;
    }
    const auto row = static_cast<int>(open - stamps.begin());
    fail<DataError>(
        "{}: '{}' may have the day or the month first. Say which with --date-order day-first "
        "or --date-order month-first",
        table_.place(row), shown(table_.cell(row, layout_.date)));
  }

  void read_formatted() {
    for (int row = 0; row < table_.rows(); ++row) {
      const auto time = parse_formatted(table_.cell(row, layout_.date), settings_.time_format);
      if (!time) {
        refuse(row, layout_.date, fmt::format("a time in the format '{}'", settings_.time_format));
      }
      times_[row] = {time->first, time->second};
    }
  }

  void read_numeric() {
    const bool serial = layout_.form == TimeLayout::Form::serial_day;
    notes_.emplace_back(serial ? "times were read as a spreadsheet's day numbers"
                               : "times were read as Unix time");
    const std::vector<double> values = table_.required_numbers(layout_.date);
    for (int row = 0; row < table_.rows(); ++row) {
      const double x = values[row];
      // Day 25,569 is 1 January 1970. A spreadsheet keeps few digits, so times go to the minute.
      const double seconds = serial     ? 60 * std::round((x - 25'569) * 1440)
                             : x > 1e11 ? x / 1000
                                        : x;
      if (!(std::abs(seconds) < 7e9)) {
        refuse(row, layout_.date, "a time");
      }
      times_[row] = {std::llround(seconds), serial ? std::nullopt : std::optional(0)};
    }
  }

  [[nodiscard]] int whole_number(int row, int column, std::string_view text) const {
    const std::optional<double> value = parse_number(text, has(text, ",") ? ',' : '.');
    if (!value || *value < 0 || *value > 9999 || *value != std::floor(*value)) {
      refuse(row, column, "a whole number");
    }
    return static_cast<int>(*value);
  }

  void read_split() {
    for (int row = 0; row < table_.rows(); ++row) {
      const auto part = [&](int column) {
        return whole_number(row, column, table_.cell(row, column));
      };
      const Stamp stamp{part(layout_.date), part(layout_.month.value_or(0)),
                        part(layout_.day.value_or(0))};
      const std::optional<Seconds> midnight = stamp.midnight(false);
      if (!midnight || stamp.year < 1900 || stamp.year > 2200) {
        refuse(row, layout_.day.value_or(0), "a day of that year and month");
      }
      times_[row].clock = *midnight;
    }
  }

  [[nodiscard]] bool marks_ends(int column, bool has_zero, bool has_full_day) const {
    if (settings_.stamps != Stamps::detect) {
      return settings_.stamps == Stamps::end;
    }
    return !has_zero && (has_full_day || names_end(table_, column));
  }

  void add_clocks(int column) {
    std::set<Seconds> marks;
    bool ranges = false;
    for (int row = 0; row < table_.rows(); ++row) {
      const std::optional<TimeOfDay> time = parse_time_of_day(table_.cell(row, column));
      if (!time || time->seconds > day) {
        refuse(row, column, "a time of day");
      }
      times_[row] = {times_[row].clock + time->seconds, time->utc_offset, time->repeat};
      marks.insert(time->seconds);
      ranges = ranges || time->is_range;
    }
    if (!ranges &&
        marks_ends(column, marks.contains(0) && !names_end(table_, column), marks.contains(day))) {
      Seconds step = hour;
      for (auto mark = marks.begin(); std::next(mark) != marks.end(); ++mark) {
        step = std::min(step, *std::next(mark) - *mark);
      }
      notes_.push_back(
          fmt::format("'{}' marks the end of each interval", shown(table_.column_name(column))));
      std::for_each(times_.begin(), times_.end(), [&](LocalTime& time) { time.clock -= step; });
    }
  }

  /// Each row's period of the day, from 1.
  std::vector<int> period_numbers(int column) {
    std::vector<int> numbers;
    for (int row = 0; row < table_.rows(); ++row) {
      std::string_view text = table_.cell(row, column);
      if (text.size() > 1 &&
          is_any(text.substr(text.size() - 1), {"X", "x", "*", "B", "b", "A", "a"})) {
        times_[row].repeat = to_lower(text.back()) == 'a' ? Repeat::first : Repeat::second;
        text.remove_suffix(1);
      }
      numbers.push_back(whole_number(row, column, text));
    }
    const auto [least, most] = std::minmax_element(numbers.begin(), numbers.end());
    const bool counted = !has_any(label_of(table_, column), {"hour", "stunde", "heure"});
    const bool from_one = marks_ends(column, *least == 0, *most >= 24 || counted);
    if (!from_one && *least > 0 && settings_.stamps == Stamps::detect &&
        !has_any(label_of(table_, column), {"begin", "start"})) {
      fail<DataError>(
          "{}: the hours in '{}' may count from 0 or from 1. Say which with --stamps start or "
          "--stamps end",
          table_.name(), shown(table_.column_name(column)));
    }
    std::for_each(numbers.begin(), numbers.end(), [&](int& number) { number += from_one ? 0 : 1; });
    return numbers;
  }

  /// Most operators count periods from midnight, so that a day has 23 or 25 hours of them. Others
  /// label hours by the clock, and skip or repeat a label. A day's last number tells which.
  void add_periods(int column) {
    const std::vector<int> numbers = period_numbers(column);
    std::map<Seconds, int> last_of_day;
    for (int row = 0; row < table_.rows(); ++row) {
      int& last = last_of_day[times_[row].clock];
      last = std::max(last, numbers[row]);
    }
    const std::vector<Seconds> within = parts_of_hour();
    const Seconds usual =
        layout_.length ? *layout_.length
                       : usual_length(column, *std::max_element(numbers.begin(), numbers.end()));
    for (int row = 0; row < table_.rows(); ++row) {
      LocalTime& time = times_[row];
      const int last = last_of_day[time.clock];
      const bool at_edge = time.clock == last_of_day.rbegin()->first;
      const Seconds length =
          at_edge || layout_.length ? usual : period_length(last).value_or(usual);
      const Seconds since = (numbers[row] - 1) * length + within[row];
      const Seconds start = zone_ ? zone_->day_start(time.clock) : time.clock;
      const Seconds day_length = zone_ ? zone_->day_start(time.clock + day) - start : day;
      const bool by_clock = day_length == day || (last * length == day && length == hour);
      if (numbers[row] < 1 || since >= (by_clock ? day : day_length)) {
        refuse(row, column,
               zone_ ? "a period of that day" : "a period of a 24-hour day (see --time-zone)");
      }
      if (by_clock) {
        time.clock += since;
      } else if (zone_) {
        time.utc_offset = zone_->offset_at(start + since);
        time.clock = start + since + time.utc_offset.value_or(0);
      }
    }
  }

  [[nodiscard]] Seconds usual_length(int column, int most) const {
    const std::string label = label_of(table_, column);
    const bool hours =
        has_any(label, {"hour", "hora", "stunde", "heure"}) && !has_any(label, {"half", "quarter"});
    const std::optional<Seconds> length = hours && most <= 25 ? hour : period_length(most);
    if (!length && source_.name != "Elexon") {
      fail<DataError>(
          "{}: '{}' counts to {}, which makes no whole day, so the length of a period is unknown",
          table_.name(), shown(table_.column_name(column)), most);
    }
    return source_.name == "Elexon" ? hour / 2 : length.value_or(hour);
  }

  /// How far into its hour each row begins, where hours are divided into numbered parts.
  [[nodiscard]] std::vector<Seconds> parts_of_hour() const {
    std::vector<Seconds> within(times_.size());
    for (int row = 0; layout_.part && row < table_.rows(); ++row) {
      within[row] = whole_number(row, *layout_.part, table_.cell(row, *layout_.part));
    }
    const Seconds parts = std::max<Seconds>(*std::max_element(within.begin(), within.end()), 1);
    if (hour % parts != 0 || parts > 12) {
      fail<DataError>("{}: '{}' counts to {}, which does not divide an hour", table_.name(),
                      shown(table_.column_name(layout_.part.value_or(0))), parts);
    }
    std::for_each(within.begin(), within.end(),
                  [&](Seconds& x) { x = std::max<Seconds>(x - 1, 0) * hour / parts; });
    return within;
  }

  const Table& table_;
  const TimeLayout& layout_;
  const ReadSettings& settings_;
  const Operator& source_;
  std::optional<Zone>& zone_;
  std::vector<std::string>& notes_;
  std::vector<LocalTime> times_;
};

}  // namespace cistern::detail
