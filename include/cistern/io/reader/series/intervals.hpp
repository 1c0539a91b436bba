#pragma once

// Turns the rows of one table into intervals in UTC.

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cistern/io/reader/layout/reshape.hpp"
#include "cistern/io/reader/times/local_times.hpp"
#include "cistern/io/reader/layout/value_column.hpp"

namespace cistern::detail {

/// One row's interval.
struct RowInterval {
  Seconds start = 0;
  Seconds length = 0;
  int utc_offset = 0;
  int row = 0;
};

/// One file, read as far as the time and the values of each row.
class TimedTable {
 public:
  /// `others` names further columns to read beside the main one.
  TimedTable(Table source_table, const ReadSettings& settings,
             const std::vector<std::string>& others)
      : table(std::move(source_table)), settings_(settings), source_(recognise_operator(table)) {
    filter_rows(table, settings, notes);
    find_columns(others);
    for (const int column : columns) {
      values.push_back(table.numbers(column, settings.fill_gaps));
    }
    zone_name = settings.time_zone.empty() ? source_.zone : settings.time_zone;
    if (!zone_name.empty()) {
      zone_.emplace(zone_name);
    }
    std::vector<LocalTime> times =
        LocalTimeReader(table, layout_, settings, source_, zone_, notes).read();
    mend_offsets(times);
    place_in_utc(times);
    drop_repeats();
    measure_lengths();
    if (!table.skipped_lines().empty()) {
      notes.push_back(fmt::format("passed over {} of trailers or repeated headers, from line {}",
                                  counted(count(table.skipped_lines()), "line"),
                                  table.skipped_lines().front()));
    }
  }

  Table table;
  std::vector<int> columns;                                ///< The main one first.
  std::vector<std::vector<std::optional<double>>> values;  ///< By column, then row.
  std::vector<RowInterval> intervals;                      ///< In time order.
  std::vector<std::string> notes;
  std::string zone_name;
  bool utc = false;
  bool marks_ends = false;

  [[nodiscard]] std::string_view operator_name() const { return source_.name; }

  [[nodiscard]] std::string time_columns() const {
    std::vector<std::string> names;
    for (int c = 0; c < table.columns(); ++c) {
      names.insert(names.end(), layout_.uses(c) ? 1 : 0, table.column_name(c));
    }
    return joined(names, " + ");
  }

 private:
  void find_columns(const std::vector<std::string>& others) {
    const std::optional<DayColumns> days = stack_days(table, settings_, source_, notes);
    layout_ = LayoutFinder(table, settings_).find();
    for (const std::string& name : others) {
      columns.push_back(table.column(name));
    }
    int main = table.columns() - 1;
    if (days) {
      layout_.clock = layout_.period = layout_.part = std::nullopt;
      (days->length ? layout_.period : layout_.clock) = main - 1;
      layout_.length = days->length;
    } else {
      main = settings_.column.empty()
                 ? find_value_column(table, layout_, settings_, source_, columns)
                 : named_column(settings_.column);
    }
    columns.insert(columns.begin(), main);
  }

  [[nodiscard]] int named_column(const std::string& name) const {
    const std::string key = key_of(name);
    if (source_.name == "OMIE" && is_any(key, {"portugal", "spain"})) {
      return table.column(key == "spain" ? "6" : "5");
    }
    return table.column(name);
  }

  [[nodiscard]] bool is_blank(int row) const {
    return std::none_of(values.begin(), values.end(),
                        [&](const auto& column) { return column[row].has_value(); });
  }

  /// A few rows whose offset differs from that of the rows on both sides, while their clock runs
  /// evenly between those rows, have a wrong offset: no zone changes and changes back in hours.
  void mend_offsets(std::vector<LocalTime>& times) {
    const auto differs = [&](const LocalTime& time) {
      return time.utc_offset != times[0].utc_offset;
    };
    if (layout_.period || std::none_of(times.begin(), times.end(), differs)) {
      return;
    }
    std::vector<int> order(times.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return times[a].clock < times[b].clock; });
    const auto at = [&](int i) -> LocalTime& { return times[order[i]]; };
    for (int first = 1; first < count(order); ++first) {
      const std::optional<int> usual = at(first - 1).utc_offset;
      int end = first;
      while (end < count(order) && end < first + 6 && at(end).utc_offset &&
             at(end).utc_offset != usual) {
        ++end;
      }
      const Seconds step = at(first).clock - at(first - 1).clock;
      bool even = usual && end > first && end < count(order) && at(end).utc_offset == usual &&
                  step > 0 && step <= hour;
      for (int i = first; i < end && even; ++i) {
        even = at(i + 1).clock - at(i).clock == step;
      }
      for (int i = first; i < end && even; ++i) {
        at(i).utc_offset = usual;
        notes.push_back(
            fmt::format("line {} has an offset from UTC that the rows around it contradict, and "
                        "was given theirs",
                        table.line(order[i])));
      }
    }
  }

  void place_in_utc(const std::vector<LocalTime>& times) {
    const bool utc_column =
        names_utc(table, layout_.date) || (layout_.clock && names_utc(table, *layout_.clock));
    const auto zoned =
        std::count_if(times.begin(), times.end(), [](auto& time) { return time.utc_offset; });
    utc = utc_column || zone_ || zoned > 0;
    const bool newest_first = times.front().clock > times.back().clock;
    std::map<Seconds, int> repeats;
    intervals.reserve(times.size());
    for (int i = 0; i < count(times); ++i) {
      const int row = newest_first ? count(times) - 1 - i : i;
      const LocalTime& time = times[row];
      std::optional<Seconds> instant = time.clock - time.utc_offset.value_or(0);
      if (!time.utc_offset && !utc_column && utc) {
        instant = resolve(row, time, repeats);
      }
      if (instant) {
        intervals.push_back(
            {*instant, 0, zone_ ? zone_->offset_at(*instant) : time.utc_offset.value_or(0), row});
      }
    }
    std::stable_sort(intervals.begin(), intervals.end(),
                     [](auto& a, auto& b) { return a.start < b.start; });
  }

  /// In the hour that a clock change repeats, unmarked rows are taken in the file's order.
  std::optional<Seconds> resolve(int row, const LocalTime& time, std::map<Seconds, int>& repeats) {
    if (!zone_) {
      fail<DataError>(
          "{}: the time has no offset from UTC, and other rows have one. Give --time-zone",
          table.place(row));
    }
    const auto readings = zone_->readings(time.clock);
    if (!readings && !is_blank(row)) {
      fail<DataError>(
          "{}: clocks in {} skipped {}. If the file ignores clock changes, give a zone without "
          "them, such as --time-zone Etc/GMT-1 for UTC+1",
          table.place(row), zone_name, format_time(time.clock));
    }
    if (!readings || readings->first == readings->second) {
      return readings ? std::optional(readings->first) : std::nullopt;
    }
    const bool second = time.repeat == Repeat::unmarked ? repeats[time.clock]++ % 2 == 1
                                                        : time.repeat == Repeat::second;
    return second ? readings->second : readings->first;
  }

  /// Rows that repeat a time and its values count once. Rows that disagree need a choice.
  void drop_repeats() {
    const std::size_t before = intervals.size();
    const auto same = [&](const RowInterval& a, const RowInterval& b) {
      const auto differ = [&](const auto& column) { return column[a.row] != column[b.row]; };
      if (a.start == b.start && std::any_of(values.begin(), values.end(), differ)) {
        const std::string filters = suggest_filters(table, layout_, a.row, b.row);
        fail<DataError>("{}: lines {} and {} both give {}, with different values. {}{}",
                        table.name(), table.line(a.row), table.line(b.row),
                        format_time(a.start, utc),
                        !filters.empty() ? "Choose the rows with"
                        : utc ? "Remove one, or choose the rows with --where COLUMN=VALUE"
                              : "If the clocks went back there, give --time-zone",
                        filters);
      }
      return a.start == b.start;
    };
    intervals.erase(std::unique(intervals.begin(), intervals.end(), same), intervals.end());
    if (intervals.size() < before) {
      notes.push_back(fmt::format("left out {} with the time and value of another",
                                  counted(static_cast<long>(before - intervals.size()), "row")));
    }
    if (intervals.size() < 2) {
      fail<DataError>("{} has only one time, so the length of an interval is unknown",
                      table.name());
    }
  }

  [[nodiscard]] Seconds distance(int i) const {
    return intervals[i + 1].start - intervals[i].start;
  }

  /// The commonest distance is the step. A long run of another is a change of step, where a short
  /// one is a gap, or a row off the grid.
  void measure_lengths() {
    const int size = count(intervals);
    std::map<Seconds, int> votes;
    for (int i = 0; i + 1 < size; ++i) {
      ++votes[distance(i)];
    }
    const Seconds usual = std::max_element(votes.begin(), votes.end(), [](auto& a, auto& b) {
                            return a.second < b.second;
                          })->first;
    const bool by_date_alone = !layout_.clock && !layout_.period;
    marks_ends =
        by_date_alone && (settings_.stamps == Stamps::detect
                              ? names_end(table, layout_.date) || usual < source_.ends_below
                              : settings_.stamps == Stamps::end);
    std::vector<Seconds> lengths(size - 1);
    Seconds current = 0;
    for (int first = 0, end = 0; first + 1 < size; first = end) {
      while (end + 1 < size && distance(end) == distance(first)) {
        ++end;
      }
      const Seconds apart = distance(first);
      const bool is_step =
          apart == usual || (apart <= hour && end - first >= (apart < usual ? 4 : 12));
      current = is_step ? apart : current > 0 ? current : usual;
      std::fill(lengths.begin() + first, lengths.begin() + end, std::min(current, apart));
    }
    for (int i = 0; i < size; ++i) {
      intervals[i].length = lengths[std::clamp(marks_ends ? i - 1 : i, 0, size - 2)];
      if (marks_ends) {
        intervals[i].start -= intervals[i].length;
        intervals[i].utc_offset =
            zone_ ? zone_->offset_at(intervals[i].start) : intervals[i].utc_offset;
      }
    }
    join_pieces(usual, votes);
  }

  /// Some operators price part of an interval again, in an extra row. Rare short rows that together
  /// fill one step become one interval, at their mean over time. Any other short row is an error.
  void join_pieces(Seconds usual, const std::map<Seconds, int>& votes) {
    std::vector<RowInterval> whole;
    const auto is_piece = [&](const RowInterval& piece) {
      const auto found = votes.find(piece.length);
      return piece.length < usual && (found == votes.end() || found->second < 4 ||
                                      usual % piece.length != 0 || piece.length < 5 * minute);
    };
    for (auto it = intervals.begin(); it != intervals.end(); ++it) {
      RowInterval& joined = whole.emplace_back(*it);
      while (is_piece(joined) && joined.length < usual) {
        if (source_.ends_below == 0 || ++it == intervals.end() ||
            it->start != joined.start + joined.length || joined.length + it->length > usual) {
          fail<DataError>(
              "{}: the row is {} s from its neighbour, which is off the file's steps of {} s",
              table.place(joined.row), joined.length, usual);
        }
        add_piece(joined, *it);
      }
    }
    if (whole.size() < intervals.size()) {
      notes.push_back(fmt::format("averaged in {} within intervals, by time",
                                  counted(count(intervals) - count(whole), "extra row")));
    }
    intervals = std::move(whole);
  }

  void add_piece(RowInterval& joined, const RowInterval& piece) {
    joined.length += piece.length;
    const double share = static_cast<double>(piece.length) / static_cast<double>(joined.length);
    for (auto& column : values) {
      const auto& added = column[piece.row];
      auto& mean = column[joined.row];
      mean = mean && added ? std::optional(std::lerp(*mean, *added, share)) : std::nullopt;
    }
  }

  const ReadSettings& settings_;
  Operator source_;
  TimeLayout layout_;
  std::optional<Zone> zone_;
};

}  // namespace cistern::detail
