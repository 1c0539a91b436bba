#pragma once

// Optional component: link cistern::io.

#include <string>
#include <vector>

#include "cistern/core/series.hpp"
#include "cistern/io/read_settings.hpp"
#include "cistern/io/reader/times/zone.hpp"
#include "cistern/io/table.hpp"

namespace cistern {

/// Paths of one quantity over the same intervals.
struct PathTable {
  Series mean{};    ///< The intervals, which have no gaps, and the mean of the paths.
  Matrix values{};  ///< A row for each interval, and a column for each path.
  std::vector<std::string> names{};        ///< The name of each path's column.
  Warnings notes{};                        ///< Every assumption that was made in reading.
  bool has_unit = false;                   ///< Whether the file says what unit the paths are in.
  unsigned permissions = any_permissions;  ///< The widest mode for a file that is made from them.
};

/// Reads a table of paths, such as the price scenarios for `value_battery`.
///
/// @code
/// const PathTable paths = read_paths(Table::read("paths.csv"), {.time_zone = "Europe/Berlin"});
/// fmt::print("{} paths of {} steps\n", paths.values.cols(), paths.values.rows());
/// @endcode
///
/// @param table Has a row for each interval, its times in the first columns, and a column for each
/// path.
/// @param settings How to read the times, and whether to convert units, as for `read_market`.
/// @return The paths in time order, with their names and their mean.
/// @throws DataError for a gap, a repeated time, a cell that is empty or no finite number, paths in
/// different currencies, or prices in other units without `convert_units`. The message names the
/// place.
/// @throws ArgumentError if `column` or `fill_gaps` is set, or another setting is invalid.
PathTable read_paths(Table table, ReadSettings settings = {});

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/read_paths.ipp"
#endif
