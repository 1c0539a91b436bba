#pragma once

// Turns the rows of one table into intervals in UTC.

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cistern/io/reader/layout/reshape.hpp"
#include "cistern/io/reader/times/utc.hpp"

namespace cistern::detail {

/// One file, read as far as the time and the values of each row.
class TimedTable {
 public:
  /// `others` names further columns to read beside the main one.
  TimedTable(Table source_table, const ReadSettings& settings,
             const std::vector<std::string>& others)
      : table(narrow_enough(std::move(source_table))),
        notes(table.notes()),
        settings_(settings),
        source_(recognise_operator(table)) {
    require_between("step_minutes", settings.step_minutes, 0, 1440);
    filter_rows(table, settings, notes);
    find_columns(others);
    read_times();
    drop_repeats();
    measure_lengths();
    note_likely_ends();
    if (!table.skipped_lines().empty()) {
      notes.push_back(fmt::format(
          "passed over {} of comments, summaries, trailers or repeated headers, from line {}",
          counted(count(table.skipped_lines()), "line"), table.skipped_lines().front()));
    }
  }

  Table table;
  std::vector<int> columns;                                ///< The main one first.
  std::vector<std::vector<std::optional<double>>> values;  ///< By column, then row.
  std::vector<RowInterval> intervals;                      ///< In time order.
  std::vector<std::string> notes;
  std::string zone_name;
  bool utc = false;
  bool zone_is_given = false;
  bool marks_ends = false;
  bool stamps_assumed = false;  ///< Whether nothing says which end of its interval a time marks.
  bool may_mark_ends = false;   ///< Whether such times run from a step after midnight to midnight.

  [[nodiscard]] const Operator& source() const { return source_; }

  [[nodiscard]] std::string time_columns() const {
    std::vector<std::string> names;
    for (int c = 0; c < table.columns(); ++c) {
      if (layout_.uses(c)) {
        names.push_back(table.column_name(c));
      }
    }
    return joined(names, " + ");
  }

  [[nodiscard]] bool is_time_column(int column) const { return layout_.uses(column); }

 private:
  /// Every column is searched for times and values, several times over.
  static Table narrow_enough(Table given) {
    constexpr int most = 5000;
    if (given.columns() > most) {
      fail<DataError>("{} has {} columns, which is over the limit of {} for a series", given.name(),
                      given.columns(), most);
    }
    return given;
  }

  void find_columns(const std::vector<std::string>& others) {
    const auto stacked = Reshaper(table, settings_, source_, notes).run();
    ReadSettings rest = settings_;
    rest.column = stacked ? std::to_string(table.columns()) : settings_.column;
    const bool by_part = stacked && stacked->kind != StackedColumns::Kind::dates;
    layout_ = LayoutFinder(table, rest).find(by_part ? &*stacked : nullptr);
    for (const std::string& name : others) {
      columns.push_back(table.column(name));
    }
    columns.insert(columns.begin(),
                   rest.column.empty()
                       ? find_value_column(table, layout_, settings_, source_, columns)
                   : stacked ? table.columns() - 1
                             : named_column(settings_.column));
  }

  [[nodiscard]] int named_column(const std::string& name) const {
    const std::string key = key_of(name);
    if (source_.name == "OMIE" && is_any(key, {"portugal", "spain"})) {
      return table.column(key == "spain" ? "6" : "5");
    }
    return table.column(name);
  }

  void read_times() {
    std::vector<char> has_value(table.rows());
    for (const int column : columns) {
      const auto& read = values.emplace_back(table.numbers(column, true));
      std::transform(read.begin(), read.end(), has_value.begin(), has_value.begin(),
                     [](const auto& value, char other) { return value || other != 0; });
    }
    zone_is_given = !settings_.time_zone.empty();
    zone_name = zone_is_given ? settings_.time_zone : source_.zone;
    if (!zone_name.empty()) {
      zone_.emplace(zone_name);
    }
    const TimeContext context{table, layout_, settings_, source_, zone_, has_value, notes};
    LocalTimes times = LocalTimeReader(context).read();
    marks_ = times.marks;
    label_length_ = times.label_length;
    first_clock_ = std::min(times.rows.front().clock(), times.rows.back().clock());
    last_clock_ = std::max(times.rows.front().clock(), times.rows.back().clock());
    UtcPlacer placer(context, std::move(times));
    utc = placer.knows_zone();
    intervals = placer.place();
    if (placer.used_zone() && settings_.time_zone.empty()) {
      notes.push_back(
          fmt::format("the header is that of {}, so local times are taken as {} (see --time-zone)",
                      source_.name, zone_name));
    }
  }

  /// Nothing in such a file proves it, so the times stand.
  void note_likely_ends() {
    stamps_assumed = marks_ == Stamps::detect && !marks_ends && source_.marks[1].empty() &&
                     !names_start(table, layout_.date.column);
    may_mark_ends = stamps_assumed && intervals.size() > 20 && floor_mod(last_clock_, day) == 0 &&
                    floor_mod(first_clock_, day) == intervals[0].length;
    if (may_mark_ends) {
      notes.emplace_back(
          "the times run from one step after midnight to midnight. If they mark the ends of their "
          "intervals, give --stamps end");
    }
  }

  /// Rows that repeat a time and its values count once. Rows that disagree need a choice.
  void drop_repeats() {
    const std::size_t before = intervals.size();
    const auto same = [&](const RowInterval& a, const RowInterval& b) {
      const auto differ = [&](const auto& column) { return column[a.row] != column[b.row]; };
      if (a.start == b.start && std::any_of(values.begin(), values.end(), differ)) {
        fail<DataError>("{}: lines {} and {} both give {}, with different values. {}", table.name(),
                        table.line(a.row), table.line(b.row), format_time(a.start, utc),
                        advice_on_repeat(table, layout_, columns, a.row, b.row, utc));
      }
      return a.start == b.start;
    };
    intervals.erase(std::unique(intervals.begin(), intervals.end(), same), intervals.end());
    if (intervals.size() < before) {
      notes.push_back(fmt::format("left out {} with the time and value of another",
                                  counted(static_cast<long>(before - intervals.size()), "row")));
    }
    if (intervals.empty() || (intervals.size() == 1 && known_length() == 0)) {
      fail<DataError>("{} has {}", table.name(),
                      intervals.empty()
                          ? "no times that the clocks showed"
                          : "only one time. Give the length of its interval with --step-minutes");
    }
  }

  [[nodiscard]] Seconds known_length() const {
    return settings_.step_minutes > 0 ? settings_.step_minutes * minute
           : layout_.period           ? label_length_
                                      : 0;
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
    const auto fewer = [](auto& a, auto& b) { return a.second < b.second; };
    const bool given = settings_.step_minutes > 0 || size == 1;
    const Seconds usual =
        given ? known_length() : std::max_element(votes.begin(), votes.end(), fewer)->first;
    marks_ends = marks_ == Stamps::end ||
                 (marks_ == Stamps::detect && !layout_.clock && usual < source_.ends_below);
    std::vector<Seconds> lengths(std::max(size - 1, 1), usual);
    Seconds current = 0;
    for (int first = 0, end = 0; first + 1 < size; first = end) {
      while (end + 1 < size && distance(end) == distance(first)) {
        ++end;
      }
      const Seconds apart = distance(first);
      const bool is_step =
          apart == usual || (!given && apart <= hour && end - first >= (apart < usual ? 4 : 12));
      if (is_step) {
        current = apart;
      } else if (current <= 0) {
        current = usual;
      }
      std::fill(lengths.begin() + first, lengths.begin() + end, std::min(current, apart));
    }
    for (int i = 0; i < size; ++i) {
      intervals[i].length = lengths[std::clamp(marks_ends ? i - 1 : i, 0, count(lengths) - 1)];
      if (marks_ends) {
        intervals[i].start -= intervals[i].length;
        if (zone_) {
          intervals[i].utc_offset = zone_->offset_at(intervals[i].start);
        }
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
  Stamps marks_ = Stamps::detect;
  Seconds label_length_ = 0;
  Seconds first_clock_ = 0;
  Seconds last_clock_ = 0;
  std::optional<Zone> zone_;
};

}  // namespace cistern::detail
