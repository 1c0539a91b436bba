#pragma once

// Optional component: link cistern::io.

#include <algorithm>
#include <vector>

#include "cistern/io/bus_panel.hpp"
#include "cistern/io/whole_numbers.hpp"
#include "cistern/storage/hydro_records.hpp"

namespace cistern {

/// Reads one column of a table by the columns `year` and `week`.
/// @param table The table.
/// @param column The name of the column of values.
/// @return The values in time order. Rows with no value are left out.
/// @throws DataError if a column is missing, a cell is no number, or a year or week is missing or
/// out of range.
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

/// Reads a hydropower producer's weekly decisions as a panel for estimation.
/// @param table Has either the columns `week` (from 1), `level`, `price` and `blocks`, with `level`
/// and `price` as the model's indices from 0; or records with `year`, `week`, `level_mwh`, `price`
/// and `production_mwh`.
/// @param reservoir The model whose states and actions the rows refer to.
/// @return The panel. Week 53 is dropped, unless the table has indices and the model has that week.
/// @throws DataError if a column or value is missing, a value is out of range, or as
/// `reservoir_panel` does for records.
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
