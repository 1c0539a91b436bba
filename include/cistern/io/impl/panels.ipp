#pragma once

#include <algorithm>

#include "cistern/io/panels.hpp"
#include "cistern/io/whole_numbers.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE std::vector<WeeklyValue> read_weekly_values(const Table& table,
                                                           std::string_view column) {
  const auto years = required_whole_numbers(table, "year", 1, 9999);
  const auto weeks = required_whole_numbers(table, "week", 1, 53);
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

inline std::vector<PlantRecord> read_weekly_records(const Table& table,
                                                    const std::vector<int>& weeks,
                                                    const HydroPlant& plant,
                                                    const HistorySettings& settings) {
  const auto find = [&](const std::string& given, const std::string& usual, WordList words) {
    return record_column(table, given.empty() && table.find(usual) ? usual : given, words, true)
        .value_or(0);
  };
  const int level =
      find(settings.level_column, "level_mwh", {"level", "fill", "storage", "volume"});
  const int price = find(settings.price_column, "price", {"price"});
  const int production =
      find(settings.production_column, "production_mwh", {"production", "generation"});
  const RecordUnit unit = level_unit(table, level, settings);
  if (unit.measure == LevelMeasure::water) {
    fail<DataError>(
        "{}: without dated flows, levels of water have no energy. Give them in MWh or "
        "percent",
        table.name());
  }
  const double whole = unit.measure == LevelMeasure::fill ? plant.capacity_mwh : 1;
  const double to_mwh = production_unit(table, production, settings).over(168);
  const double to_price = price_factor(table, price);
  const auto years = required_whole_numbers(table, "year", 1, 9999);
  const auto levels = table.required_numbers(level);
  const auto prices = table.required_numbers(price);
  const auto produced = table.required_numbers(production);
  std::vector<PlantRecord> records;
  for (int row = 0; row < table.rows(); ++row) {
    records.push_back({{years[row], weeks[row]},
                       levels[row] * unit.factor * whole,
                       prices[row] * to_price,
                       produced[row] * to_mwh,
                       table.line(row)});
  }
  return records;
}

}  // namespace detail

CISTERN_INLINE Panel<Reservoir> read_hydro_panel(const Table& table, const Reservoir& reservoir,
                                                 const HistorySettings& settings) {
  const auto weeks =
      detail::required_whole_numbers(table, "week", 1, std::max(reservoir.phases(), 53));
  const HydroPlant& plant = reservoir.plant();
  if (detail::holds_records(table)) {
    return reservoir_panel(reservoir, detail::read_weekly_records(table, weeks, plant, settings));
  }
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
