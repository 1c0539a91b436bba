#pragma once

// Optional component: link cistern::io.

#include <optional>
#include <string>
#include <vector>

#include "cistern/io/read_settings.hpp"
#include "cistern/io/reader/table/stamps.hpp"
#include "cistern/io/record_units.hpp"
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
  std::string price_column{};  ///< The column of the mean price: per MWh, or as its header says.
  std::string level_unit{};    ///< Such as `percent`, `fraction`, `mwh`, `gwh` or `hm3`.
  /// A mean, such as `m3/s`, or a row's total, such as `hm3` or `gwh`. If only some of the flows'
  /// headers have a unit, it is that of the others.
  std::string flow_unit{};
  std::string production_unit{};  ///< A mean, such as `mw`, or a row's total, such as `mwh`.
};

/// Reads a hydropower plant's daily or weekly records as a weekly history.
///
/// Each column is converted by the unit in its header. Days are added up into ISO weeks, and a
/// weekly row belongs to the ISO week that holds its middle.
///
/// @code
/// const Table table = Table::read("plant.csv");
/// const PlantHistory history = read_plant_history(table, {.level_unit = "percent"});
/// @endcode
///
/// @param table Has dated rows of a day or a week, each with the reservoir's level at its start.
/// @param settings The columns and units that the header does not make plain.
/// @return The whole weeks, with the table's notes, and one on partial weeks that were left out.
/// @throws DataError if a column or unit cannot be identified, in which case the message names the
/// option that gives it. Also if a date is repeated or ambiguous, the rows are not days or weeks,
/// the flows mix water and energy, or a cell is no number.
PlantHistory read_plant_history(const Table& table, const HistorySettings& settings = {});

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

/// The unit that was given, or else the one in the column's header. It asks if that is none, or is
/// not one that `suits`.
RecordUnit column_unit(const Table& table, int column, const std::string& given,
                       std::string_view option, std::string_view examples,
                       bool (*suits)(const RecordUnit&));

inline RecordUnit level_unit(const Table& table, int column, const HistorySettings& settings) {
  return column_unit(table, column, settings.level_unit, "level",
                     "percent, fraction, mwh, gwh or hm3",
                     [](const RecordUnit& unit) { return unit.per_hours == 0; });
}

inline RecordUnit production_unit(const Table& table, int column, const HistorySettings& settings) {
  return column_unit(table, column, settings.production_unit, "production",
                     "mw for a row's mean, or mwh or gwh for its total",
                     [](const RecordUnit& unit) { return unit.measure == LevelMeasure::energy; });
}

/// What converts a column of prices to prices per MWh.
double price_factor(const Table& table, int column);

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/read_plant_history.ipp"
#endif
