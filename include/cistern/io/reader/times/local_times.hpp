#pragma once

// Reads each row's time as its file writes it, and decides which end of the interval that marks.

#include <algorithm>
#include <map>
#include <set>
#include <vector>

#include "cistern/io/reader/times/periods.hpp"

namespace cistern::detail {

struct LocalTimes {
  std::vector<LocalTime> rows;
  /// Which end of its interval each time is. `detect` leaves it to the operator's habit.
  Stamps marks = Stamps::start;
  /// If rows were labelled by a number or by their end on the clock, the length of one. Else 0.
  Seconds label_length = 0;
};

class LocalTimeReader : TimeContext {
 public:
  explicit LocalTimeReader(const TimeContext& context)
      : TimeContext(context), column_(layout.clock.value_or(layout.date.column)) {}

  LocalTimes read() && {
    times_ = {DateReader(*this).read()};
    if (layout.clock) {
      read_clocks();
    }
    if (layout.period || has_numbered_hours()) {
      times_.label_length = PeriodReader(*this, layout.period.value_or(column_)).read(times_.rows);
    } else {
      read_ends();
      unwrap_trading_days();
    }
    mark_repeats();
    return std::move(times_);
  }

 private:
  template <class Test>
  [[nodiscard]] bool any_time(const Test& test) const {
    return std::any_of(times_.rows.begin(), times_.rows.end(),
                       [&](auto& row) { return test(row.time); });
  }

  void read_clocks() {
    const auto parse = holds_clocks(table, column_) ? parse_time_of_day : parse_numeric_clock;
    for (int row = 0; row < table.rows(); ++row) {
      const std::optional<TimeOfDay> time = parse(table.cell(row, column_));
      if (!time || time->seconds > day) {
        refuse(row, column_, "a time of day");
      }
      times_.rows[row].time = *time;
    }
  }

  /// As in "2023-11-05 24", where the hour in the date's cell is a count from 1.
  [[nodiscard]] bool has_numbered_hours() const {
    const bool from_one = !any_time([](auto& time) { return !time.bare || time.seconds == 0; });
    const bool ends =
        settings.stamps == Stamps::detect
            ? names_end(table, column_) || any_time([](auto& time) { return time.seconds >= day; })
            : settings.stamps == Stamps::end;
    for (int row = 0; row < table.rows() && !(from_one && ends); ++row) {
      if (times_.rows[row].time.seconds > day) {
        refuse(row, column_, "a date and time that can be read");
      }
    }
    return from_one && ends;
  }

  void read_ends() {
    if (any_time([](auto& time) { return time.is_range; }) &&
        (layout.clock || settings.stamps != Stamps::end)) {
      return;
    }
    const bool last_seconds = round_to_minutes();
    move_closing_midnights();
    const bool closes_days = any_time([](auto& time) { return time.seconds == day; }) &&
                             any_time([](auto& time) { return time.seconds != day; }) &&
                             !any_time([](auto& time) { return time.seconds == 0; });
    const Stamps by_name =
        closes_days || last_seconds || names_end(table, column_) ? Stamps::end : Stamps::detect;
    times_.marks = settings.stamps != Stamps::detect         ? settings.stamps
                   : layout.shown_by_range != Stamps::detect ? layout.shown_by_range
                                                             : by_name;
    if (times_.marks == Stamps::end && (layout.clock || closes_days)) {
      step_back_on_the_clock();
    }
  }

  /// A logger stamps a moment late, and a spreadsheet's sums drift. Returns whether every time is
  /// the last second of a minute, which is a way to write an interval's end.
  bool round_to_minutes() {
    std::set<Seconds> errors;
    for (const LocalTime& row : times_.rows) {
      errors.insert(floor_mod(row.time.seconds + 30, minute) - 30);
    }
    const bool last_seconds = errors == std::set<Seconds>{-1};
    if ((errors.size() == 1 && !last_seconds) || *errors.begin() < -5 || *errors.rbegin() > 5) {
      return false;
    }
    const auto rounded = [](Seconds time) { return time + 30 - floor_mod(time + 30, minute); };
    for (int row = 1; row < table.rows(); ++row) {
      const Seconds apart = std::abs(times_.rows[row].clock() - times_.rows[row - 1].clock());
      if (apart > 0 && apart <= 10) {
        return false;
      }
    }
    for (LocalTime& row : times_.rows) {
      row.time.seconds = rounded(row.time.seconds);
      if (row.time.seconds == day && !layout.clock) {
        row.midnight += std::exchange(row.time.seconds, 0);
      }
    }
    notes.emplace_back("times were rounded to the minute, by five seconds at most");
    return last_seconds;
  }

  /// A 00:00 that comes last under its date, in a file that is in order, is that day's 24:00.
  void move_closing_midnights() {
    std::vector<LocalTime>& rows = times_.rows;
    std::vector<int> closing;
    for (int row = 1; row < count(rows); ++row) {
      const LocalTime& before = rows[row - 1];
      const bool follows_closing = !closing.empty() && closing.back() == row - 1;
      if (rows[row].time.seconds == 0 && rows[row].midnight == before.midnight &&
          before.time.seconds >= 23 * hour) {
        closing.push_back(row);
      } else if (rows[row].clock() < before.clock() + (follows_closing ? day : -hour)) {
        return;
      }
    }
    for (const int row : closing) {
      rows[row].time.seconds = day;
    }
  }

  /// A trading day may begin at 23:00 or at 06:00, with all of its rows under one date. The date is
  /// that of the longer part.
  void unwrap_trading_days() {
    std::vector<LocalTime>& rows = times_.rows;
    std::map<Seconds, int> beginnings;
    int days = 0;
    for (auto first = rows.begin(); first != rows.end(); ++days) {
      const auto end = std::find_if(first, rows.end(),
                                    [&](auto& row) { return row.midnight != first->midnight; });
      // Clocks that go back make a step of less than an hour backwards.
      const auto falls = [](auto& a, auto& b) { return b.clock() <= a.clock() - hour; };
      const auto wrap = std::adjacent_find(first, end, falls);
      if (end - first >= 20 && wrap != end && std::adjacent_find(wrap + 1, end, falls) == end &&
          wrap->clock() - (wrap + 1)->clock() > 22 * hour && (end - 1)->clock() < first->clock()) {
        ++beginnings[first->time.seconds];
      }
      first = end;
    }
    const auto usual = std::find_if(beginnings.begin(), beginnings.end(),
                                    [&](auto& entry) { return 2 * entry.second >= days; });
    if (usual == beginnings.end()) {
      return;
    }
    const bool evening = usual->first > 12 * hour;
    for (LocalTime& row : rows) {
      row.midnight += (row.time.seconds < usual->first ? day : 0) - (evening ? day : 0);
    }
    notes.push_back(fmt::format(
        "the rows of each date begin at {:02}:{:02}, so those {} midnight were put on the {}",
        usual->first / hour, usual->first % hour / minute, evening ? "before" : "after",
        evening ? "day before" : "next day"));
  }

  /// Such ends are labels: the hour that ends at 02:00 began at 01:00, even if clocks then jumped.
  void step_back_on_the_clock() {
    std::set<Seconds> marks;
    for (const LocalTime& row : times_.rows) {
      marks.insert(row.time.seconds);
    }
    Seconds step = day;
    for (auto mark = marks.begin(); std::next(mark) != marks.end(); ++mark) {
      step = std::min(step, *std::next(mark) - *mark);
    }
    if (step * count(marks) != day || marks.size() <= 1) {
      step = std::min(step, hour);
    }
    notes.push_back(
        fmt::format("'{}' marks the end of each interval", shown(table.column_name(column_))));
    std::for_each(times_.rows.begin(), times_.rows.end(),
                  [&](LocalTime& row) { row.time.seconds -= step; });
    times_.marks = Stamps::start;
    times_.label_length = step;
  }

  /// An A is the first of two hours if there is a B. Some files have 2 and then 2A, so by itself it
  /// says nothing, and the rows' order decides.
  void mark_repeats() {
    const bool has_second = any_time([](auto& time) { return time.repeat == Repeat::second; });
    for (int row = 0; row < table.rows(); ++row) {
      Repeat& repeat = times_.rows[row].time.repeat;
      if (layout.repeat) {
        const bool again =
            is_any(key_of(table.cell(row, *layout.repeat)), {"y", "yes", "true", "1"});
        repeat = again ? Repeat::second : Repeat::first;
      } else if (repeat == Repeat::letter_a) {
        repeat = has_second ? Repeat::first : Repeat::unmarked;
      }
    }
  }

  int column_;
  LocalTimes times_;
};

}  // namespace cistern::detail
