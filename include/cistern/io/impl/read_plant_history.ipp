#pragma once

#include <algorithm>
#include <map>

#include "cistern/io/read_plant_history.hpp"
#include "cistern/io/reader/series/headings.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE RecordUnit column_unit(const Table& table, int column, const std::string& given,
                                      std::string_view option, std::string_view examples,
                                      bool (*suits)(const RecordUnit&)) {
  const std::optional<RecordUnit> unit =
      record_unit(given.empty() ? label_of(table, column) : given);
  if (unit && suits(*unit)) {
    return *unit;
  }
  if (!given.empty()) {
    fail<DataError>("--{}-unit is '{}', but must be such as {}", option, shown(given), examples);
  }
  fail<DataError>("{}: the header '{}' names no unit of {}. Give --{}-unit, such as {}",
                  table.name(), shown(table.column_name(column)), option, option, examples);
}

CISTERN_INLINE double price_factor(const Table& table, int column) {
  const std::optional<Unit> unit = HeadingReader(table, table.columns())(column, true).unit;
  return unit ? unit->factor : 1;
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
    history_.notes = table.notes();
    const int times = find(settings.time_column, {"time", "date"});
    weeks_ = whole_weeks(table, times, history_.notes);
    for (const auto& [when, rows] : weeks_) {
      history_.weeks.push_back({.week = when, .line = table.line(rows[0])});
      hours_ = 168.0 / count(rows);
    }
  }

  PlantHistory read() && {
    read_levels();
    read_flows();
    const int production = find(settings_.production_column, {"production", "generation"});
    fill(&OperatedWeek::production_mwh, production,
         production_unit(table_, production, settings_).over(hours_));
    const int price = find(settings_.price_column, {"price"});
    fill(&OperatedWeek::price, price, price_factor(table_, price) * hours_ / 168);
    return std::move(history_);
  }

 private:
  [[nodiscard]] int find(const std::string& given,
                         std::initializer_list<std::string_view> words) const {
    return record_column(table_, given, words, true).value_or(0);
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
    const RecordUnit unit = level_unit(table_, column, settings_);
    fill(&OperatedWeek::level, column, unit.factor, 1);
    history_.measure = unit.measure;
  }

  struct Flow {
    std::optional<double> OperatedWeek::*field;
    int column;
    bool names_unit;
  };

  [[nodiscard]] std::vector<Flow> find_flows() const {
    std::vector<Flow> flows;
    const auto add = [&](std::optional<double> OperatedWeek::*field, std::optional<int> column) {
      if (column) {
        flows.push_back({field, *column, record_unit(label_of(table_, *column)).has_value()});
      }
    };
    add(&OperatedWeek::inflow, find(settings_.inflow_column, {"inflow"}));
    add(&OperatedWeek::outflow,
        record_column(table_, settings_.outflow_column, {"outflow"}, false));
    add(&OperatedWeek::spill, record_column(table_, settings_.spill_column, {"spill"}, false));
    return flows;
  }

  void read_flows() {
    const std::vector<Flow> flows = find_flows();
    const auto named =
        std::count_if(flows.begin(), flows.end(), [](auto& f) { return f.names_unit; });
    std::string given = settings_.flow_unit;
    // The water balance fits the energy in a unit of flow. So a unit that all flows share changes
    // nothing, unless the levels are of water too.
    if (given.empty() && named == 0 && history_.measure != LevelMeasure::water) {
      given = "m3/s";
    }
    for (const Flow& flow : flows) {
      const bool by_header = flow.names_unit && named < count(flows);
      const RecordUnit unit =
          column_unit(table_, flow.column, by_header ? "" : given, "flow", "m3/s, hm3, mwh or gwh",
                      [](const RecordUnit& found) { return found.measure != LevelMeasure::fill; });
      const bool is_water = unit.measure == LevelMeasure::water;
      if (flow.field != &OperatedWeek::inflow && is_water != history_.flows_are_water) {
        fail<DataError>("'{}' and the inflow must both be water or both be energy: convert one",
                        shown(table_.column_name(flow.column)));
      }
      history_.flows_are_water = is_water;
      fill(flow.field, flow.column, unit.over(hours_));
    }
  }

  const Table& table_;
  const HistorySettings& settings_;
  std::map<IsoWeek, std::vector<int>> weeks_;
  double hours_ = 168;  // This is the length of a row.
  PlantHistory history_;
};

}  // namespace detail

CISTERN_INLINE PlantHistory read_plant_history(const Table& table,
                                               const HistorySettings& settings) {
  return detail::HistoryReader(table, settings).read();
}

}  // namespace cistern
