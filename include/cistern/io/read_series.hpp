#pragma once

// Optional component: link cistern::io.

#include <algorithm>
#include <filesystem>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "cistern/io/reader/series/intervals.hpp"
#include "cistern/storage/market.hpp"

namespace cistern {

/// How one file was understood.
struct FileReading {
  std::string name{};          ///< Of the file.
  std::string encoding{};      ///< Of its text.
  char separator = ',';        ///< Between its cells.
  std::string source{};        ///< The operator whose format it has, if that was recognised.
  std::string time_columns{};  ///< Where the times came from.
  std::string column{};        ///< Where the values came from.
  std::string time_zone{};     ///< Of its local times, as given or implied. Empty if unknown.
  bool marks_ends = false;     ///< Whether a time column marked the ends of intervals.
  int rows = 0;                ///< Rows that the filters kept.
};

/// A market, and how its files were understood.
struct Reading {
  Market market{};                   ///< Its `price` holds the main column, whatever the quantity.
  std::vector<FileReading> files{};  ///< One for each file.
  std::vector<Gap> gaps{};           ///< Of the main column, before any filling.
  std::vector<std::string> notes{};  ///< Every judgement that was made, and whatever was left out.
};

namespace detail {

inline constexpr long most_intervals = 50'000'000;

/// Joins one column of every file, at the finest step among them.
class SeriesJoiner {
 public:
  explicit SeriesJoiner(const std::vector<TimedTable>& files) : files_(files) {
    double total = 0;
    for (const TimedTable& file : files) {
      if (file.utc != files[0].utc) {
        fail<DataError>("only one of {} and {} says which zone its times are in. Give --time-zone",
                        files[0].table.name(), file.table.name());
      }
      for (const RowInterval& interval : file.intervals) {
        step_ = std::min(step_, interval.length);
        longest_ = std::max(longest_, interval.length);
        total += static_cast<double>(interval.length);
      }
    }
    if (total / static_cast<double>(step_) > most_intervals) {
      fail<DataError>("at steps of {} s the files hold more than the limit of {} intervals", step_,
                      most_intervals);
    }
  }

  [[nodiscard]] Seconds step() const { return step_; }
  [[nodiscard]] bool step_changes() const { return longest_ > step_; }

  [[nodiscard]] Series join(int column) const {
    std::vector<Entry> entries = split(column);
    if (files_.size() > 1) {
      std::stable_sort(entries.begin(), entries.end(),
                       [](auto& a, auto& b) { return a.start < b.start; });
    }
    const TimedTable& first = files_[0];
    Series series{
        .name = first.table.column_name(first.columns[column]), .step = step_, .utc = first.utc};
    for (std::size_t i = 0; i < entries.size(); ++i) {
      const Entry& entry = entries[i];
      if ((entry.start - entries[0].start) % step_ != 0) {
        fail<DataError>("{}: {} is off the steps of {} s that begin at {}", place(entry),
                        format_time(entry.start, series.utc), step_,
                        format_time(entries[0].start, series.utc));
      }
      if (i == 0 || entry.start != entries[i - 1].start) {
        series.starts.push_back(entry.start);
        series.values.push_back(entry.value);
        series.utc_offsets.push_back(entry.interval->utc_offset);
      } else if (entry.value != entries[i - 1].value) {
        fail<DataError>("{} and {} both give {}, with different values", place(entries[i - 1]),
                        place(entry), format_time(entry.start, series.utc));
      }
    }
    if (series.size() == 0) {
      fail<DataError>("column '{}' of {} has no values", shown(series.name), first.table.name());
    }
    return series;
  }

 private:
  struct Entry {
    Seconds start;
    double value;
    const TimedTable* file;
    const RowInterval* interval;
  };

  static std::string place(const Entry& entry) {
    return entry.file->table.place(entry.interval->row);
  }

  [[nodiscard]] std::vector<Entry> split(int column) const {
    std::vector<Entry> entries;
    entries.reserve(files_[0].intervals.size());
    for (const TimedTable& file : files_) {
      for (const RowInterval& interval : file.intervals) {
        if (interval.length % step_ != 0) {
          fail<DataError>("{}: a step of {} s is no multiple of the shortest, {} s",
                          file.table.place(interval.row), interval.length, step_);
        }
        const std::optional<double>& value = file.values[column][interval.row];
        for (Seconds since = 0; value && since < interval.length; since += step_) {
          entries.push_back({interval.start + since, *value, &file, &interval});
        }
      }
    }
    return entries;
  }

  const std::vector<TimedTable>& files_;
  Seconds step_ = std::numeric_limits<Seconds>::max();
  Seconds longest_ = 0;
};

/// Carries the last value over each gap, which looks at nothing later.
inline Series without_gaps(const Series& series) {
  const Seconds size = (series.starts.back() - series.starts.front()) / series.step + 1;
  if (size > 10L * series.size() + 1000) {
    fail<DataError>("filling the gaps of '{}' would make {} intervals out of {}: check the times",
                    shown(series.name), size, series.size());
  }
  Series filled{.name = series.name, .step = series.step, .utc = series.utc};
  for (int i = 0; i < series.size(); ++i) {
    const Seconds end = i + 1 < series.size() ? series.starts[i + 1] : series.starts[i] + 1;
    for (Seconds start = series.starts[i]; start < end; start += series.step) {
      filled.starts.push_back(start);
      filled.values.push_back(series.values[i]);
      filled.utc_offsets.push_back(series.utc_offsets[i]);
    }
  }
  return filled;
}

/// The values of `other` at the times of `price`.
inline std::vector<double> aligned(const Series& other, const Series& price) {
  std::vector<double> values;
  auto at = other.starts.begin();
  for (const Seconds start : price.starts) {
    at = std::find_if(at, other.starts.end(), [&](Seconds time) { return time >= start; });
    if (at == other.starts.end() || *at != start) {
      fail<DataError>("column '{}' has no value at {}, where there is a price. See --fill-gaps",
                      shown(other.name), format_time(start, price.utc));
    }
    values.push_back(other.values[at - other.starts.begin()]);
  }
  return values;
}

/// Rows outside the prices' span, but for those that bring a day-ahead price.
inline long rows_beyond(const Market& market, const std::vector<TimedTable>& files) {
  const Series& series = market.price;
  long rows = 0;
  for (const TimedTable& file : files) {
    rows +=
        std::count_if(file.intervals.begin(), file.intervals.end(), [&](const RowInterval& row) {
          return (row.start < series.starts.front() || row.start > series.starts.back()) &&
                 !(market.day_ahead && file.values[1][row.row]);
        });
  }
  return rows;
}

inline void add_notes(Reading& reading, const std::vector<TimedTable>& files,
                      const ReadSettings& settings) {
  for (const TimedTable& file : files) {
    const Table& table = file.table;
    reading.files.push_back({table.name(), table.encoding(), table.separator(),
                             std::string(file.operator_name()), file.time_columns(),
                             table.column_name(file.columns[0]), file.zone_name, file.marks_ends,
                             table.rows()});
    if (settings.quantity == Quantity::price && has(label_of(table, file.columns[0]), "kwh")) {
      reading.notes.push_back(
          fmt::format("column '{}' seems to be per kWh, but prices are taken as per MWh: scale it, "
                      "or money will be out by a factor",
                      shown(table.column_name(file.columns[0]))));
    }
    for (const std::string& note : file.notes) {
      reading.notes.push_back(files.size() > 1 ? table.name() + ": " + note : note);
    }
  }
  if (const long blank = rows_beyond(reading.market, files); blank > 0) {
    reading.notes.push_back(
        fmt::format("left out {} before the first value or after the last, with no value",
                    counted(blank, "row")));
  }
  if (!files[0].utc) {
    reading.notes.emplace_back(
        "the times have no zone, and are taken as they stand (see --time-zone)");
  }
  if (!reading.gaps.empty()) {
    const auto add = [](long sum, const Gap& gap) { return sum + gap.intervals; };
    reading.notes.push_back(fmt::format(
        "no value for {}, in {} from {}; {}",
        counted(std::accumulate(reading.gaps.begin(), reading.gaps.end(), 0L, add), "interval"),
        counted(count(reading.gaps), "gap"), format_time(reading.gaps[0].start, files[0].utc),
        settings.fill_gaps ? "each was filled with the value before it"
                           : "gaps were left out (see --fill-gaps)"));
  }
}

}  // namespace detail

/// Reads tables as one market. Where they leave a doubt, the error lists the choices.
inline Reading read_market(std::vector<Table> tables, const ReadSettings& settings = {}) {
  detail::require_at_least("the number of files", detail::count(tables), 1);
  std::vector<std::string> others{settings.day_ahead_column, settings.generation_column,
                                  settings.load_column};
  std::erase(others, "");
  std::vector<detail::TimedTable> files;
  files.reserve(tables.size());
  for (Table& table : tables) {
    files.emplace_back(std::move(table), settings, others);
  }
  const detail::SeriesJoiner joiner(files);
  const auto filled = [&](Series series) {
    return settings.fill_gaps ? detail::without_gaps(series) : std::move(series);
  };
  Reading reading{{joiner.join(0)}};
  Market& market = reading.market;
  reading.gaps = market.price.gaps();
  market.price = filled(std::move(market.price));
  int column = 0;
  if (!settings.day_ahead_column.empty()) {
    market.day_ahead = filled(joiner.join(++column));
    if (files[0].columns[0] == files[0].columns[column]) {
      reading.notes.emplace_back(
          "the day-ahead column is the price itself, so prices count as known a day ahead");
    }
  }
  if (!settings.generation_column.empty()) {
    market.generation_mw = detail::aligned(filled(joiner.join(++column)), market.price);
  }
  if (!settings.load_column.empty()) {
    market.load_mw = detail::aligned(filled(joiner.join(++column)), market.price);
  }
  if (joiner.step_changes()) {
    reading.notes.push_back(
        fmt::format("the step changes, so longer intervals were split into ones of {} minutes "
                    "at the same value",
                    static_cast<double>(joiner.step()) / detail::minute));
  }
  detail::add_notes(reading, files, settings);
  return reading;
}

/// Reads files as one market.
inline Reading read_market(const std::vector<std::filesystem::path>& paths,
                           const ReadSettings& settings = {}) {
  std::vector<Table> tables;
  tables.reserve(paths.size());
  for (const auto& path : paths) {
    tables.push_back(Table::read(path, settings.decimal));
  }
  return read_market(std::move(tables), settings);
}

/// The main column of one file, for when the notes are of no interest.
inline Series read_series(const std::filesystem::path& path, const ReadSettings& settings = {}) {
  return read_market(std::vector{path}, settings).market.price;
}

}  // namespace cistern
