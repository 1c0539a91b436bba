#pragma once

// Optional component: link cistern::io.

#include <algorithm>
#include <filesystem>
#include <map>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "cistern/io/reader/series/join.hpp"
#include "cistern/storage/market.hpp"

namespace cistern {

/// How one file was understood.
struct FileReading {
  std::string name{};          ///< Of the file.
  std::string encoding{};      ///< Of its text, or the format of its container.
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

/// One note for all the files whose notes differ only in their numbers.
inline Warnings merged_notes(const std::vector<TimedTable>& files) {
  Warnings notes;
  std::map<std::string, std::pair<int, int>> kinds;  // The place of each, and how many more it has.
  for (const TimedTable& file : files) {
    for (const std::string& note : file.notes) {
      std::string kind = note;
      std::erase_if(kind, is_digit);
      const auto [found, is_new] = kinds.try_emplace(kind, count(notes), -1);
      ++found->second.second;
      if (is_new) {
        notes.push_back(files.size() > 1 ? file.table.name() + ": " + note : note);
      }
    }
  }
  for (const auto& [kind, entry] : kinds) {
    notes[entry.first] +=
        entry.second > 0 ? fmt::format(" (and {} more like this)", entry.second) : "";
  }
  return notes;
}

inline std::string seems_per_kwh(const std::string& what) {
  return what +
         " seems to be per kWh, but prices are taken as per MWh: scale it, or money will be out by "
         "a factor";
}

inline void add_notes(Reading& reading, const std::vector<TimedTable>& files,
                      const ReadSettings& settings) {
  for (const TimedTable& file : files) {
    const Table& table = file.table;
    reading.files.push_back({table.name(), table.encoding(), table.separator(),
                             std::string(file.operator_name()), file.time_columns(),
                             table.column_name(file.columns[0]), file.zone_name, file.marks_ends,
                             table.rows()});
  }
  const auto per_kwh = std::find_if(files.begin(), files.end(), [](const TimedTable& file) {
    return has(key_of(label_of(file.table, file.columns[0])), "kwh");
  });
  if (settings.quantity == Quantity::price && per_kwh != files.end()) {
    reading.notes.push_back(seems_per_kwh(
        fmt::format("column '{}'", shown(per_kwh->table.column_name(per_kwh->columns[0])))));
  }
  for (const auto& [name, value] : settings.where) {
    if (settings.quantity == Quantity::price && has(key_of(value), "kwh")) {
      reading.notes.push_back(seems_per_kwh(fmt::format("'{}'", shown(value))));
    }
  }
  const auto other = std::find_if(reading.files.begin(), reading.files.end(), [&](auto& file) {
    return key_of(file.column) != key_of(reading.files[0].column) &&
           !parse_stamp(file.column.substr(0, file.column.find(" to ")));
  });
  if (other != reading.files.end()) {
    reading.notes.push_back(fmt::format("the values come from '{}' in {}, but from '{}' in {}",
                                        shown(reading.files[0].column), reading.files[0].name,
                                        shown(other->column), other->name));
  }
  append(reading.notes, merged_notes(files));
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

/// Reads text files as one market. For archives, workbooks, JSON, XML and other code pages, see
/// `open_tables` in containers.hpp.
inline Reading read_market(const std::vector<std::filesystem::path>& paths,
                           const ReadSettings& settings = {}) {
  if (!settings.encoding.empty() || !settings.sheet.empty()) {
    throw ArgumentError("`encoding` and `sheet` need open_tables(), from cistern::containers");
  }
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
