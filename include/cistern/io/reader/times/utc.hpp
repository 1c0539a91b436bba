#pragma once

// Places local times in UTC, through the days on which clocks change.

#include <algorithm>
#include <map>
#include <numeric>
#include <optional>
#include <vector>

#include "cistern/io/reader/times/local_times.hpp"

namespace cistern::detail {

/// One row's interval.
struct RowInterval {
  Seconds start = 0;
  Seconds length = 0;
  int utc_offset = 0;
  int row = 0;
};

class UtcPlacer : TimeContext {
 public:
  UtcPlacer(const TimeContext& context, LocalTimes times)
      : TimeContext(context), times_(std::move(times)), order_(times_.rows.size()) {
    std::iota(order_.begin(), order_.end(), 0);
    long rising = 0;
    for (int row = 1; row < count(order_); ++row) {
      const Seconds step = times_.rows[row].clock() - times_.rows[row - 1].clock();
      rising += step > 0 ? 1 : step < 0 ? -1 : 0;
    }
    if (rising < 0) {
      std::reverse(order_.begin(), order_.end());
    }
    in_utc_ = title_says_utc() || names_utc(table, layout.date.column) ||
              (layout.clock && names_utc(table, *layout.clock)) ||
              !columns_where(table, [&](int c) { return holds_utc_mark(table, c); }).empty();
  }

  /// Whether the times are known to be in UTC once they are placed.
  [[nodiscard]] bool knows_zone() const {
    return in_utc_ || zone || std::any_of(times_.rows.begin(), times_.rows.end(), [](auto& row) {
             return row.time.utc_offset;
           });
  }

  /// Whether any row took its offset from the zone.
  [[nodiscard]] bool used_zone() const { return used_zone_; }

  /// The instant of each row that has one, in time order. Lengths are left at 0.
  std::vector<RowInterval> place() {
    mend_offsets();
    const bool local = knows_zone() && !in_utc_;
    if (local && zone) {
      count_through_changes();
      lead_ = labels_ends_by_the_old_clock() ? 1 : 0;
    }
    std::vector<RowInterval> intervals;
    intervals.reserve(order_.size());
    for (const int row : order_) {
      const LocalTime& at = times_.rows[row];
      const std::optional<Seconds> instant = at.is_surplus ? std::nullopt
                                             : local && !at.time.utc_offset
                                                 ? resolve(row)
                                                 : at.clock() - at.time.utc_offset.value_or(0);
      if (instant) {
        intervals.push_back(
            {*instant, 0, zone ? zone->offset_at(*instant) : at.time.utc_offset.value_or(0), row});
      }
    }
    note_changes();
    note_other_clock(intervals);
    std::stable_sort(intervals.begin(), intervals.end(),
                     [](auto& a, auto& b) { return a.start < b.start; });
    return intervals;
  }

 private:
  /// As in "All times are in UTC". "Created 12:00 UTC" and "in UTC+1" say no such thing.
  [[nodiscard]] bool title_says_utc() const {
    const Words title(table.title());
    return (title.spell("inutc") || title.spell("timezoneutc") || title.spell("areutc")) &&
           stated_offset(table.title()).value_or(0) == 0 &&
           !words_of(table, layout.date.column).has({"local"});
  }

  /// A few rows whose offset differs from that of the rows on both sides, while their clock runs
  /// evenly between those rows, have a wrong offset: no zone changes and changes back in hours.
  void mend_offsets() {
    std::vector<LocalTime>& times = times_.rows;
    const auto differs = [&](const LocalTime& row) {
      return row.time.utc_offset != times[0].time.utc_offset;
    };
    if (layout.period || std::none_of(times.begin(), times.end(), differs)) {
      return;
    }
    std::vector<int> order(times.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return times[a].clock() < times[b].clock(); });
    const auto at = [&](int i) -> LocalTime& { return times[order[i]]; };
    for (int first = 1; first < count(order); ++first) {
      const std::optional<int> usual = at(first - 1).time.utc_offset;
      int end = first;
      while (end < count(order) && end < first + 6 && at(end).time.utc_offset &&
             at(end).time.utc_offset != usual) {
        ++end;
      }
      const Seconds step = at(first).clock() - at(first - 1).clock();
      bool even = usual && end > first && end < count(order) && at(end).time.utc_offset == usual &&
                  step > 0 && step <= hour;
      for (int i = first; i < end && even; ++i) {
        even = at(i + 1).clock() - at(i).clock() == step;
      }
      for (int i = first; i < end && even; ++i) {
        at(i).time.utc_offset = usual;
        notes.push_back(
            fmt::format("line {} has an offset from UTC that the rows around it contradict, and "
                        "was given theirs",
                        table.line(order[i])));
      }
    }
  }

  /// Operators differ in which label they skip in spring and repeat in autumn. If a day's labels do
  /// not fit the clock, but there is one for each of its intervals, they are taken in their order.
  void count_through_changes() {
    std::map<Seconds, std::vector<int>> days;
    for (const int row : order_) {
      const LocalTime& at = times_.rows[row];
      if (times_.label_length > 0 && has_value[row] != 0 && !at.time.utc_offset &&
          zone->day_length(at.midnight) != day) {
        days[at.midnight].push_back(row);
      }
    }
    for (const auto& [midnight, rows] : days) {
      if (count(rows) * times_.label_length != zone->day_length(midnight) ||
          !misfit_in_order(rows)) {
        continue;
      }
      for (LocalTime& at : times_.rows) {
        at.is_surplus = at.is_surplus || at.midnight == midnight;
      }
      for (int k = 0; k < count(rows); ++k) {
        const Seconds instant = zone->day_start(midnight) + k * times_.label_length;
        times_.rows[rows[k]] = {
            midnight, {instant + zone->offset_at(instant) - midnight, zone->offset_at(instant)}};
      }
    }
  }

  /// Whether the rows are in order, and some row has a time that was skipped or repeats one that
  /// was not.
  [[nodiscard]] bool misfit_in_order(const std::vector<int>& rows) const {
    std::map<Seconds, int> seen;
    bool misfit = false;
    for (const int row : rows) {
      const Seconds clock = times_.rows[row].clock();
      if (!seen.empty() && clock <= seen.rbegin()->first - hour) {
        return false;
      }
      const auto readings = zone->readings(clock);
      misfit = ++seen[clock] > (!readings                             ? 0
                                : readings->first == readings->second ? 1
                                                                      : 2) ||
               misfit;
    }
    return misfit;
  }

  /// An interval that ends as clocks change may be stamped by the clock before or after. The first
  /// shows as a time that was skipped, or as a repeat of one that was not.
  [[nodiscard]] bool labels_ends_by_the_old_clock() const {
    std::map<Seconds, int> seen;
    const auto shows = [&](int row) {
      const Seconds clock = times_.rows[row].clock();
      const auto now = zone->readings(clock);
      const auto before = zone->readings(clock - 1);
      return has_value[row] != 0 && before &&
             (!now ||
              (now->first == now->second && before->first != before->second && ++seen[clock] > 1));
    };
    return times_.marks == Stamps::end && std::any_of(order_.begin(), order_.end(), shows);
  }

  /// In the hour that a clock change repeats, unmarked rows are taken in the file's order.
  std::optional<Seconds> resolve(int row) {
    if (!zone) {
      fail<DataError>(
          "{}: the time has no offset from UTC, and other rows have one. Give --time-zone",
          table.place(row));
    }
    used_zone_ = true;
    const LocalTime& at = times_.rows[row];
    const auto readings = zone->readings(at.clock() - lead_);
    if (!readings) {
      skipped_.insert(skipped_.end(), has_value[row], row);
      return std::nullopt;
    }
    if (readings->first == readings->second) {
      return readings->first + lead_;
    }
    const int earlier = repeats_[at.clock()]++;
    const bool second =
        at.time.repeat == Repeat::unmarked ? earlier % 2 == 1 : at.time.repeat == Repeat::second;
    return (second ? readings->second : readings->first) + lead_;
  }

  /// Some files have 24 hours on every day, and yet follow the local clock.
  void note_changes() {
    if (!skipped_.empty()) {
      const Seconds clock = times_.rows[skipped_[0]].clock();
      const int winter = zone->offset_at(clock - day);
      notes.push_back(fmt::format(
          "left out {} for a time that the clocks skipped, from {} on line {}. If the file keeps "
          "winter time all year, give a zone that does{}",
          counted(count(skipped_), "row"), format_time(clock), table.line(skipped_[0]),
          winter % hour == 0 ? fmt::format(": --time-zone Etc/GMT{:+}", -winter / hour) : ""));
    }
    const auto lone = std::find_if(repeats_.begin(), repeats_.end(), [&](const auto& entry) {
      return entry.second == 1 && entry.first + hour < times_.rows[order_.back()].clock();
    });
    if (lone != repeats_.end()) {
      notes.push_back(
          fmt::format("the clocks showed {} twice, but it has one row, so the other is a gap",
                      format_time(lone->first)));
    }
  }

  /// A file that shows no clock change cannot prove its zone. "CET" and "EST" are often said of
  /// local time all year, so what it says of itself is only pointed out.
  void note_other_clock(const std::vector<RowInterval>& intervals) {
    if (!used_zone_ || !zone || intervals.empty() || !skipped_.empty() || !repeats_.empty()) {
      return;
    }
    const RowInterval& middle = intervals[intervals.size() / 2];
    const int column = layout.clock.value_or(layout.date.column);
    const std::string said = fmt::format("{} {} {}", table.title(), label_of(table, column),
                                         table.cell(middle.row, column));
    const Words words(said);
    std::optional<int> meant = stated_offset(said);
    if (!meant &&
        words.has({"standard", "est", "cst", "mst", "pst", "aest", "nzst", "cet", "mez", "eet"}) &&
        !words.has({"daylight", "prevailing", "edt", "cdt", "mdt", "pdt", "aedt", "nzdt", "cest",
                    "mesz", "eest"})) {
      meant = std::min({middle.utc_offset, zone->offset_at(middle.start - 182 * day),
                        zone->offset_at(middle.start + 91 * day),
                        zone->offset_at(middle.start - 91 * day)});
    } else if (!meant && !source.zone.empty()) {
      meant = Zone(std::string(source.zone)).offset_at(middle.start);
    }
    if (meant && *meant != middle.utc_offset) {
      notes.push_back(fmt::format(
          "the file seems to keep UTC{:+}, but its times were taken as UTC{:+}, by the zone.{}",
          *meant / 3600.0, middle.utc_offset / 3600.0,
          *meant % hour == 0
              ? fmt::format(" To follow the file, give --time-zone Etc/GMT{:+}", -*meant / hour)
              : ""));
    }
  }

  LocalTimes times_;
  std::vector<int> order_;  // The rows from the oldest, if the file is in either order.
  std::map<Seconds, int> repeats_;
  std::vector<int> skipped_;
  Seconds lead_ = 0;  // How long before its stamp a row's clock is read.
  bool in_utc_ = false;
  bool used_zone_ = false;
};

}  // namespace cistern::detail
