#pragma once

// Optional component: link cistern::io.

#include <filesystem>
#include <string_view>

#include "cistern/evaluate/experiment_table.hpp"
#include "cistern/io/page.hpp"

namespace cistern {

/// Writes an experiment's table as CSV, at full precision. The file is replaced atomically.
///
/// The columns are `method`, `value`, `ci95`, `gap`, `gap_ci95`, `percent_of_bound`,
/// `percent_of_bound_ci95`, `bound`, `bound_ci95`, `seconds`, `seeds`, `paths`, `status`, `error`
/// and `warnings`. A figure that a row lacks is empty. Text that a spreadsheet would take for a
/// formula gets an apostrophe before it.
/// @param path The file.
/// @param found The result of `experiment`.
/// @throws DataError if the file cannot be written.
void save_table(const std::filesystem::path& path, const Experiment& found);

/// Builds the HTML report of an experiment: its table, bars with their intervals, the learning
/// curves and the warnings.
/// @param found The result of `experiment`.
/// @param title The page's title.
/// @return The page, which Page::save writes.
Page experiment_report(const Experiment& found, std::string_view title = "Experiment");

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/experiment_report.ipp"
#endif
