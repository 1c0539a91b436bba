#pragma once

// Optional component: link cistern::io.

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cistern/io/reader/table/stamps.hpp"
#include "cistern/io/table.hpp"
#include "cistern/storage/plant_history.hpp"

namespace cistern {

/// Where a table keeps a plant's records, and in what units. A column that is left empty is found
/// by its name. So is a unit, if the header has one.
struct HistorySettings {
  std::string time_column{};        ///< The column of the date on which each row starts.
  std::string level_column{};       ///< The column of the reservoir's level on that date.
  std::string inflow_column{};      ///< The column of the inflow.
  std::string outflow_column{};     ///< The optional column of the outflow, spill included.
  std::string spill_column{};       ///< The optional column of the flow that bypassed the turbines.
  std::string production_column{};  ///< The column of the production.
  std::string price_column{};       ///< The column of the mean price per MWh.
  std::string level_unit{};         ///< `percent`, `fraction`, `mwh`, `gwh` or `hm3`.
  std::string flow_unit{};  ///< `m3/s` (the default), or a row's total in `hm3`, `mwh` or `gwh`.
  /// A mean in `mw` (the default), or a row's total in `mwh` or `gwh`.
  std::string production_unit{};
};

namespace detail {

inline std::vector<int> columns_named(const Table& table,
                                      std::initializer_list<std::string_view> words) {
  std::vector<int> found;
  for (int c = 0; c < table.columns(); ++c) {
    if (has_any(key_of(table.column_name(c)), words)) {
      found.push_back(c);
    }
  }
  return found;
}

/// Returns the given column, or the one whose name has one of `words`. The first word names its
/// option in messages.
inline std::optional<int> record_column(const Table& table, const std::string& given,
                                        std::initializer_list<std::string_view> words,
                                        bool needed) {
  const std::vector<int> found =
      given.empty() ? columns_named(table, words) : std::vector{table.column(given)};
  if (found.size() > 1 || (found.empty() && needed)) {
    fail<DataError>("{} has {} for the {}: name it with --{}-column", table.name(),
                    found.empty() ? "no column" : "several columns, " + table.list(found) + ",",
                    *words.begin(), *words.begin());
  }
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

/// Returns the unit that was given, or that a column's header names, or else an empty string.
inline std::string unit_named(const Table& table, int column, const std::string& given) {
  const std::string header = table.column_name(column) + ' ' + table.column_note(column);
  const std::string key = key_of(header);
  if (!given.empty()) {
    return given;
  }
  if (header.find('%') != std::string::npos || has_any(key, {"percent", "pct"})) {
    return "percent";
  }
  if (has_any(header, {"m3/s", "m³/s"}) || has_any(key, {"m3s", "cumec"})) {
    return "m3/s";
  }
  if (has_any(header, {"hm³", "Mm³"}) || has_any(key, {"hm3", "mm3"})) {
    return "hm3";
  }
  for (const char* unit : {"fraction", "twh", "gwh", "kwh", "mwh", "cfs", "mw", "kw"}) {
    if (has_any(key, {unit})) {
      return unit;
    }
  }
  return "";
}

inline double factor_of(const std::string& unit, const std::map<std::string, double>& known,
                        std::string_view option) {
  if (!known.contains(unit)) {
    std::vector<std::string> names;
    names.reserve(known.size());
    for (const auto& entry : known) {
      names.push_back(entry.first);
    }
    fail<DataError>("the unit of the {} is {}: give --{}-unit as one of {}", option,
                    unit.empty() ? "not in its header" : "'" + shown(unit) + "'", option,
                    joined(names));
  }
  return known.at(unit);
}

/// Indexes the rows by the day on which each starts, in the calendar that it is written in.
inline std::map<Seconds, int> dated_rows(const Table& table, int column) {
  std::map<Seconds, int> rows;
  for (int row = 0; row < table.rows(); ++row) {
    const std::string_view cell = table.cell(row, column);
    const std::optional<Stamp> stamp = parse_stamp(cell);
    const auto start = stamp && (stamp->order_open == 0 || stamp->order_open == '.')
                           ? stamp->midnight(true)
                           : std::nullopt;
    if (!start) {
      fail<DataError>("{}: '{}' is no date that reads one way only, as 2024-01-31 does",
                      table.place(row), shown(cell));
    }
    if (const auto [first, fresh] = rows.try_emplace(*start, row); !fresh) {
      fail<DataError>("{}: the date of line {} is repeated, but rows must be days or weeks",
                      table.place(row), table.line(first->second));
    }
  }
  return rows;
}

/// Groups rows of one day or seven into whole weeks.
inline std::map<IsoWeek, std::vector<int>> whole_weeks(const Table& table, int column,
                                                       Warnings& notes) {
  const std::map<Seconds, int> rows = dated_rows(table, column);
  Seconds step = 365 * day;
  for (auto row = rows.begin(); row != rows.end() && std::next(row) != rows.end(); ++row) {
    step = std::min(step, std::next(row)->first - row->first);
  }
  if (step != day && step != week_length) {
    fail<DataError>("the rows of {} are {} days apart, but must be days or weeks", table.name(),
                    step / day);
  }
  std::map<IsoWeek, std::vector<int>> weeks;
  for (const auto& [start, row] : rows) {
    weeks[iso_week(start + step / 2)].push_back(row);
  }
  const auto partial = std::erase_if(
      weeks, [&](const auto& entry) { return count(entry.second) != week_length / step; });
  if (partial > 0) {
    notes.push_back(fmt::format("{} weeks lack some of their days, and were left out", partial));
  }
  return weeks;
}

class HistoryReader {
 public:
  HistoryReader(const Table& table, const HistorySettings& settings)
      : table_(table), settings_(settings) {
    const int times = find(settings.time_column, {"time", "date"});
    weeks_ = whole_weeks(table, times, history_.notes);
    for (const auto& [when, rows] : weeks_) {
      history_.weeks.push_back({when});
      hours_ = 168.0 / count(rows);
    }
  }

  PlantHistory read() && {
    read_levels();
    read_flows();
    const int production = find(settings_.production_column, {"production", "generation"});
    const std::string unit = unit_or(production, settings_.production_unit, "mw", "production");
    fill(&OperatedWeek::production_mwh, production,
         factor_of(unit, {{"mw", hours_}, {"mwh", 1}, {"gwh", 1000}}, "production"));
    fill(&OperatedWeek::price, find(settings_.price_column, {"price"}), hours_ / 168);
    return std::move(history_);
  }

 private:
  [[nodiscard]] int find(const std::string& given,
                         std::initializer_list<std::string_view> words) const {
    return record_column(table_, given, words, true).value_or(0);
  }

  std::string unit_or(int column, const std::string& given, const char* usual,
                      std::string_view option) {
    std::string unit = unit_named(table_, column, given);
    if (unit.empty()) {
      unit = usual;
      history_.notes.push_back(fmt::format("'{}' names no unit, and is taken in {} (see --{}-unit)",
                                           shown(table_.column_name(column)), unit, option));
    }
    return unit;
  }

  /// A week's figure is `factor` times the sum of its first `most` rows, if none is missing.
  void fill(std::optional<double> OperatedWeek::*field, int column, double factor, int most = 7) {
    const auto values = table_.numbers(column, true);
    for (OperatedWeek& week : history_.weeks) {
      const std::vector<int>& rows = weeks_.at(week.week);
      double sum = 0;
      bool whole = true;
      for (int k = 0; k < std::min(most, count(rows)); ++k) {
        sum += values[rows[k]].value_or(0);
        whole = whole && values[rows[k]].has_value();
      }
      week.*field = whole ? std::optional(factor * sum) : std::nullopt;
    }
  }

  void read_levels() {
    const int column = find(settings_.level_column, {"level", "fill", "storage", "volume"});
    const std::string unit = unit_named(table_, column, settings_.level_unit);
    const double factor = factor_of(
        unit, {{"percent", 0.01}, {"fraction", 1}, {"mwh", 1}, {"gwh", 1000}, {"hm3", 1}}, "level");
    fill(&OperatedWeek::level, column, factor, 1);
    history_.measure = unit == "hm3"          ? LevelMeasure::water
                       : unit.ends_with("wh") ? LevelMeasure::energy
                                              : LevelMeasure::fill;
  }

  void read_flows() {
    const int inflow = find(settings_.inflow_column, {"inflow"});
    const std::string unit = unit_or(inflow, settings_.flow_unit, "m3/s", "flow");
    const double factor =
        factor_of(unit, {{"m3/s", 0.0036 * hours_}, {"hm3", 1}, {"mwh", 1}, {"gwh", 1000}}, "flow");
    history_.flows_are_water = !unit.ends_with("wh");
    const auto read = [&](std::optional<double> OperatedWeek::*field, std::optional<int> column) {
      if (!column) {
        return;
      }
      const std::string own = unit_named(table_, *column, settings_.flow_unit);
      if (!own.empty() && own != unit) {
        fail<DataError>("'{}' is in {} and the inflow in {}, but all flows must share one unit",
                        shown(table_.column_name(*column)), own, unit);
      }
      fill(field, *column, factor);
    };
    read(&OperatedWeek::inflow, inflow);
    read(&OperatedWeek::outflow,
         record_column(table_, settings_.outflow_column, {"outflow"}, false));
    read(&OperatedWeek::spill, record_column(table_, settings_.spill_column, {"spill"}, false));
  }

  const Table& table_;
  const HistorySettings& settings_;
  std::map<IsoWeek, std::vector<int>> weeks_;
  double hours_ = 168;  // This is the length of a row.
  PlantHistory history_;
};

}  // namespace detail

/// Reads a hydropower plant's daily or weekly records as a weekly history.
///
/// Days are added up into ISO weeks, and a weekly row belongs to the ISO week that holds its
/// middle.
///
/// @code
/// const Table table = Table::read("plant.csv");
/// const PlantHistory history = read_plant_history(table, {.level_unit = "percent"});
/// @endcode
///
/// @param table Has dated rows of a day or a week, each with the reservoir's level at its start.
/// @param settings The columns and units that the header does not make plain.
/// @return The whole weeks, with notes on assumed units and on partial weeks that were left out.
/// @throws DataError if a column or unit cannot be identified, in which case the message names the
/// option that gives it. Also if a date is repeated or ambiguous, the rows are not days or weeks,
/// the flows differ in unit, or a cell is no number.
inline PlantHistory read_plant_history(const Table& table, const HistorySettings& settings = {}) {
  return detail::HistoryReader(table, settings).read();
}

}  // namespace cistern
