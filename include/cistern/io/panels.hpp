#pragma once

// Optional component: link cistern::io.

#include <vector>

#include "cistern/io/bus_panel.hpp"
#include "cistern/io/read_plant_history.hpp"
#include "cistern/storage/hydro_records.hpp"

namespace cistern {
namespace detail {

/// Reads one column of a table by the columns `year` and `week`.
/// @param table The table.
/// @param column The name of the column of values.
/// @return The values in time order. Rows with no value are left out.
/// @throws DataError if a column is missing, a cell is no number, or a year or week is missing or
/// out of range.
std::vector<WeeklyValue> read_weekly_values(const Table& table, std::string_view column);

/// Whether a table of numbered weeks holds a plant's own figures, and not a model's indices. Such
/// records can be read only with the plant that they came from.
inline bool holds_records(const Table& table) {
  return !table.find("blocks") || table.find("production_mwh");
}

}  // namespace detail

/// Reads a hydropower producer's weekly decisions as a panel for estimation.
/// @param table Has either the columns `week` (from 1), `level`, `price` and `blocks`, with `level`
/// and `price` as the model's indices from 0; or records with `year`, `week`, a level, a price and
/// a production, in the units of their headers, as `level_mwh` and `production_mwh` are.
/// @param reservoir The model whose states and actions the rows refer to.
/// @param settings The columns and units of records' levels, prices and production.
/// @return The panel. Week 53 is dropped, unless the table has indices and the model has that week.
/// @throws DataError if a column, unit or value is missing, a value is out of range, or as
/// `reservoir_panel` does for records.
Panel<Reservoir> read_hydro_panel(const Table& table, const Reservoir& reservoir,
                                  const HistorySettings& settings = {});

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/panels.ipp"
#endif
