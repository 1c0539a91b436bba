#pragma once

// Optional component: link cistern::io.

#include <algorithm>
#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "cistern/io/table.hpp"
#include "cistern/problems/bus.hpp"
#include "cistern/storage/hydro_records.hpp"

namespace cistern {
namespace detail {

/// A column of whole numbers from `least` to `most`. A missing one is absent.
inline std::vector<std::optional<int>> whole_numbers(const Table& table, std::string_view name,
                                                     int least, int most) {
  const int column = table.column(name);
  std::vector<std::optional<int>> values;
  for (const std::optional<double>& value : table.numbers(column, true)) {
    if (value && (*value < least || *value > most || *value != std::floor(*value))) {
      fail<DataError>(
          "{}: {} is {}, which is out of range: it must be a whole number from {} to {}",
          table.place(count(values)), name, *value, least, most);
    }
    values.push_back(value ? std::optional(static_cast<int>(*value)) : std::nullopt);
  }
  return values;
}

inline std::vector<int> required_whole_numbers(const Table& table, std::string_view name, int least,
                                               int most) {
  std::vector<int> values;
  for (const std::optional<int>& value : whole_numbers(table, name, least, most)) {
    if (!value) {
      fail<DataError>("{}: {} has no value", table.place(count(values)), name);
    }
    values.push_back(*value);
  }
  return values;
}

inline void keep_groups(Table& table, const std::vector<int>& wanted) {
  const std::vector<int> groups = required_whole_numbers(table, "group", 0, 1'000'000'000);
  const std::set<int> known(groups.begin(), groups.end());
  for (const int group : wanted) {
    if (!known.contains(group)) {
      fail<DataError>("{} has no bus in group {}, so the panel is empty there. Its groups are {}",
                      table.name(), group, detail::joined(known));
    }
  }
  table.keep_rows(
      [&](int row) { return std::count(wanted.begin(), wanted.end(), groups[row]) > 0; });
}

}  // namespace detail

/// A bus panel, and the model with its increments at the panel's frequencies.
struct BusRecords {
  problems::BusEngine model{};         ///< Ready for a two-step estimate.
  Panel<problems::BusEngine> panel{};  ///< Each row's transition is its increment.
};

/// Reads the columns bus, state, increment and replaced, for these groups or all. A row with no
/// increment, which is a bus's first month, is left out.
inline BusRecords read_bus_panel(Table table, const std::vector<int>& groups = {}) {
  if (!groups.empty()) {
    detail::keep_groups(table, groups);
  }
  BusRecords records;
  const int last = records.model.bins - 1;
  const auto states = detail::required_whole_numbers(table, "state", 0, last);
  const auto replaced = detail::required_whole_numbers(table, "replaced", 0, 1);
  const auto increments = detail::whole_numbers(table, "increment", 0, last);
  const int bus = table.column("bus");
  std::map<std::string_view, long> units;
  std::vector<double>& counts = records.model.increments = {};
  for (int row = 0; row < table.rows(); ++row) {
    if (const std::optional<int> increment = increments[row]) {
      const long unit = units.try_emplace(table.cell(row, bus), detail::count(units)).first->second;
      // Mileage grows alike in every state, so the increment from state 0 stands for the step.
      records.panel.push_back(
          {states[row], replaced[row], unit, {{0, 0, *increment}}, table.line(row)});
      counts.resize(std::max<std::size_t>(counts.size(), *increment + 1));
      ++counts[*increment];
    }
  }
  if (records.panel.empty()) {
    detail::fail<DataError>("{}: the panel is empty, as no row has an increment", table.name());
  }
  std::for_each(counts.begin(), counts.end(),
                [&](double& n) { n /= detail::count(records.panel); });
  return records;
}

/// Reads a column of figures by the columns year and week. Rows with no figure are left out.
inline std::vector<WeeklyValue> read_weekly_values(const Table& table, std::string_view column) {
  const auto years = detail::required_whole_numbers(table, "year", 1, 9999);
  const auto weeks = detail::required_whole_numbers(table, "week", 1, 53);
  const auto values = table.numbers(table.column(column));
  std::vector<WeeklyValue> result;
  for (int row = 0; row < table.rows(); ++row) {
    if (const std::optional<double> value = values[row]) {
      result.push_back({{years[row], weeks[row]}, *value});
    }
  }
  std::stable_sort(result.begin(), result.end(), [](auto& a, auto& b) { return a.week < b.week; });
  return result;
}

/// Reads a hydro panel in either of two forms: week (from 1), level, price and blocks, with level
/// and price as the model's numbers from 0; or records with year, week, level_mwh, price and
/// production_mwh. Week 53 is dropped.
inline Panel<Reservoir> read_hydro_panel(const Table& table, const Reservoir& reservoir) {
  const auto weeks =
      detail::required_whole_numbers(table, "week", 1, std::max(reservoir.phases(), 53));
  if (table.find("production_mwh")) {
    const auto years = detail::required_whole_numbers(table, "year", 1, 9999);
    const auto levels = table.required_numbers(table.column("level_mwh"));
    const auto prices = table.required_numbers(table.column("price"));
    const auto production = table.required_numbers(table.column("production_mwh"));
    std::vector<PlantRecord> records;
    for (int row = 0; row < table.rows(); ++row) {
      records.push_back({{years[row], weeks[row]}, levels[row], prices[row], production[row]});
    }
    return reservoir_panel(reservoir, records);
  }
  const HydroPlant& plant = reservoir.plant();
  const auto levels = detail::required_whole_numbers(table, "level", 0, plant.levels - 1);
  const auto prices =
      detail::required_whole_numbers(table, "price", 0, plant.weeks[0].price.size() - 1);
  const auto blocks = detail::required_whole_numbers(table, "blocks", 0, 1000);
  Panel<Reservoir> panel;
  long year = 0;
  for (int row = 0; row < table.rows(); ++row) {
    year += row > 0 && weeks[row] <= weeks[row - 1] ? 1 : 0;
    if (weeks[row] != 53 || reservoir.phases() >= 53) {
      panel.push_back(
          {{weeks[row] - 1, levels[row], {prices[row]}}, blocks[row], year, {}, table.line(row)});
    }
  }
  return panel;
}

}  // namespace cistern
