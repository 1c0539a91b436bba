#pragma once

// Optional component: link cistern::io.

#include <optional>
#include <vector>

#include "cistern/io/reader/table/words.hpp"
#include "cistern/io/table.hpp"
#include "cistern/problems/bus.hpp"

namespace cistern {

/// How mileage is discretised into states. If either is given, a table's mileage outranks its
/// states.
struct MileageBins {
  std::optional<int> bins{};  ///< The number of states, which is Rust's 90 by default.
  /// The width of a bin, in miles. By default the bins span Rust's 450,000 miles.
  std::optional<double> bin_miles{};
};

/// A bus panel, and the model whose increment probabilities are the panel's frequencies.
struct BusRecords {
  problems::BusEngine model{};         ///< The model, ready for a two-step estimate.
  Panel<problems::BusEngine> panel{};  ///< The months. Each row's transition is its increment.
};

/// Reads a monthly panel of bus engine replacements, and estimates the probabilities of the mileage
/// increments by their frequencies.
///
/// @code
/// const BusRecords records = read_bus_panel(Table::read("buses.csv"), {1, 2, 3, 4});
/// fmt::print("{} bus-months\n", records.panel.size());
/// @endcode
///
/// @param table Has the columns `bus`, `replaced`, optionally `month`, and one of: `state` with
/// `increment`, `mileage` since the last replacement, or `odometer`.
/// @param groups The values of the column `group` to keep, or empty for all buses.
/// @param cut How mileage is discretised.
/// @param notes If not null, gains the table's notes, and one on how the states were derived.
/// @return The panel and its model. A month with no increment, such as a bus's first, is left out.
/// @throws DataError for a missing column or group, or an empty panel. Also, with the line, for a
/// state or mileage out of range, an increment that contradicts the states other than just after a
/// replacement, or a mileage that falls. Also if `cut` asks for finer states than the
/// table's, and it has no mileage.
/// @throws ArgumentError if `bins` is not from 2 to 1,000,000, or `bin_miles` is not positive.
BusRecords read_bus_panel(Table table, const std::vector<int>& groups = {},
                          const MileageBins& cut = {}, Warnings* notes = nullptr);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/bus_panel.ipp"
#endif
