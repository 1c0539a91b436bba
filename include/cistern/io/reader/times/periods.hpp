#pragma once

// Turns numbered hours or periods into times of day.

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "cistern/io/reader/times/row_dates.hpp"

namespace cistern::detail {

class PeriodReader : TimeContext {
 public:
  /// `column` holds the numbers. It is the date's if each date is followed by its hour.
  PeriodReader(const TimeContext& context, int column) : TimeContext(context), column_(column) {}

  /// Gives each time its interval's start. Returns the length of a row's interval.
  ///
  /// Most operators count periods from midnight, so that a day has 23 or 25 hours of them. Others
  /// label hours by the clock, and skip or repeat a label. A day's last number tells which.
  Seconds read(std::vector<LocalTime>& times) const {
    const std::vector<int> numbers = read_numbers(times);
    std::map<Seconds, int> last_of_day;
    for (int row = 0; row < table.rows(); ++row) {
      int& last = last_of_day[times[row].midnight];
      // A form may have rows for hours that the day lacks, and leave them empty.
      const bool spare =
          has_value[row] == 0 &&
          (numbers[row] == 25 || (zone && zone->day_length(times[row].midnight) < day));
      last = std::max(last, spare && last <= 24 ? 0 : numbers[row]);
    }
    const auto [within, parts] = parts_of_hour();
    const std::optional<Seconds> fixed = fixed_length();
    const Seconds usual =
        fixed ? *fixed : usual_length(*std::max_element(numbers.begin(), numbers.end()));
    for (int row = 0; row < table.rows(); ++row) {
      const int last = last_of_day[times[row].midnight];
      const bool at_edge = times[row].midnight == last_of_day.rbegin()->first;
      const Seconds length =
          at_edge || fixed || !has_neighbour_like(last_of_day, times[row].midnight)
              ? usual
              : period_length(last).value_or(usual);
      // The last day of a file may be cut short, and so only seem to have the usual number.
      const bool usual_count = last * length == day && (length == hour || !at_edge);
      place(times[row], row, (numbers[row] - 1) * length + within[row], usual_count);
    }
    return usual / parts;
  }

 private:
  /// A day that ends halfway among whole ones has a gap, and not longer periods.
  static bool has_neighbour_like(const std::map<Seconds, int>& last_of_day, Seconds midnight) {
    const auto at = last_of_day.find(midnight);
    const auto alike = [&](auto other) {
      return period_length(other->second) == period_length(at->second);
    };
    return at == last_of_day.begin() || alike(std::prev(at)) || alike(std::next(at)) ||
           period_length(std::prev(at)->second) != period_length(std::next(at)->second);
  }

  void place(LocalTime& local, int row, Seconds since, bool usual_count) const {
    const Seconds day_length = zone ? zone->day_length(local.midnight) : day;
    const bool by_clock = day_length == day || usual_count;
    if (since < 0 || (since >= (by_clock ? day : day_length) && has_value[row] != 0)) {
      refuse(row, column_,
             zone ? "a period of that day" : "a period of a 24-hour day (see --time-zone)");
    }
    local.time.seconds = since;
    local.is_surplus = since >= (by_clock ? day : day_length);
    if (!by_clock && zone) {
      const Seconds instant = zone->day_start(local.midnight) + since;
      local.time.utc_offset = zone->offset_at(instant);
      local.time.seconds = instant + zone->offset_at(instant) - local.midnight;
    }
  }

  /// Each row's period of the day, from 1.
  std::vector<int> read_numbers(std::vector<LocalTime>& times) const {
    std::vector<int> numbers(times.size());
    for (int row = 0; row < table.rows(); ++row) {
      const auto found =
          column_ == layout.date.column
              ? Count{static_cast<int>(times[row].time.seconds / hour), times[row].time.repeat}
              : parse_count(table.cell(row, column_));
      if (!found) {
        refuse(row, column_, "a whole number");
      }
      numbers[row] = found->number;
      times[row].time.repeat = found->repeat;
    }
    place_extra_hours(numbers, times);
    const auto [least, most] = std::minmax_element(numbers.begin(), numbers.end());
    const int shift = counts_from_one(*least, *most) ? 0 : 1;
    std::for_each(numbers.begin(), numbers.end(), [&](int& number) { number += shift; });
    return numbers;
  }

  /// Some operators call the repeated hour 25, and list it where it fell: 1, 2, 25, 3.
  void place_extra_hours(std::vector<int>& numbers, std::vector<LocalTime>& times) const {
    for (int first = 1, end = 1; first < count(numbers); first = std::max(first, end) + 1) {
      for (end = first; end < count(numbers) && numbers[end] == 25;) {
        ++end;
      }
      if (end == first || end == count(numbers) ||
          times[first - 1].midnight != times[end].midnight ||
          std::abs(numbers[end] - numbers[first - 1]) != 1 || numbers[end] > 5 || !zone ||
          zone->day_length(times[first].midnight) <= day) {
        continue;
      }
      for (int row = first; row < end; ++row) {
        numbers[row] = std::min(numbers[first - 1], numbers[end]);
        times[row].time.repeat = Repeat::second;
      }
    }
  }

  [[nodiscard]] bool counts_from_one(int least, int most) const {
    if (settings.stamps != Stamps::detect) {
      return settings.stamps == Stamps::end;
    }
    const bool ends = names_end(table, column_);
    if (least == 0 && ends) {
      fail<DataError>(
          "{}: '{}' is named for the end of each hour, but has an hour 0. If that begins the day, "
          "give --stamps start",
          table.name(), shown(table.column_name(column_)));
    }
    const bool on_the_clock = words_of(table, column_).has({"hour", "hours", "stunde", "heure"});
    if (least == 0 || most >= 24 || ends || (!on_the_clock && !names_start(table, column_))) {
      return least > 0;
    }
    if (!names_start(table, column_)) {
      fail<DataError>(
          "{}: the hours in '{}' may count from 0 or from 1. Say which with --stamps start or "
          "--stamps end",
          table.name(), shown(table.column_name(column_)));
    }
    return false;
  }

  [[nodiscard]] std::optional<Seconds> fixed_length() const {
    if (layout.part || column_ == layout.date.column) {
      return hour;
    }
    return settings.step_minutes > 0 ? settings.step_minutes * minute : layout.length;
  }

  [[nodiscard]] Seconds usual_length(int most) const {
    const std::optional<Seconds> length = source.period > 0 ? source.period
                                          : names_hour(table, column_) && most <= 25
                                              ? hour
                                              : period_length(most);
    if (!length) {
      fail<DataError>(
          "{}: '{}' counts to {}, which makes no whole day. Give the length of a period with "
          "--step-minutes",
          table.name(), shown(table.column_name(column_)), most);
    }
    return *length;
  }

  /// How far into its hour each row begins, and how many parts an hour has. Parts are numbered
  /// from 0 or 1, or are the minutes at which they start or end.
  [[nodiscard]] std::pair<std::vector<Seconds>, Seconds> parts_of_hour() const {
    std::vector<Seconds> within(table.rows());
    for (int row = 0; layout.part && row < table.rows(); ++row) {
      within[row] = whole_number(row, *layout.part);
    }
    const std::set<Seconds> seen(within.begin(), within.end());
    const bool minutes = *seen.rbegin() > 12;
    if (seen.size() == 1 && (minutes || *seen.begin() <= 1)) {
      return {std::vector<Seconds>(within.size()), 1};
    }
    const Seconds unit = minutes ? *std::next(seen.begin()) - *seen.begin() : 1;
    const Seconds first =
        minutes ? (seen.contains(60) ? unit : 0) : std::min<Seconds>(*seen.begin(), 1);
    const Seconds parts = minutes ? 60 / unit : *seen.rbegin() + 1 - first;
    if (parts < 1 || hour % parts != 0 || *seen.rbegin() - first >= parts * unit ||
        *seen.begin() < first) {
      fail<DataError>("{}: '{}' counts to {}, which does not divide an hour", table.name(),
                      shown(table.column_name(layout.part.value_or(0))), *seen.rbegin());
    }
    std::for_each(within.begin(), within.end(),
                  [&](Seconds& x) { x = (x - first) * (minutes ? minute : hour / parts); });
    return {within, parts};
  }

  int column_;
};

}  // namespace cistern::detail
