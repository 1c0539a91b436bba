#pragma once

#include "cistern/process/processes.hpp"
#include "cistern/storage/battery.hpp"
#include "cistern/storage/reservoir.hpp"

namespace cistern::problems {

/// The producer's preferences and the resolution of the hydro problem.
struct HydroVariant {
  double discount = 0.996;  ///< The discount factor for one week.
  double cost = 5;          ///< The cost of producing one MWh.
  /// Whether the grids of levels and prices are about four times as fine, with prices over a wider
  /// range.
  bool fine = false;
};

/// Builds the benchmark reservoir of 98,000 MWh over a cycle of 52 weeks, after Foss and Høst
/// (2011). docs/problems.md gives the data.
/// @param variant the discount factor, the cost of production and the resolution.
/// @return the model.
Reservoir hydro(const HydroVariant& variant = {});

}  // namespace cistern::problems

#ifndef CISTERN_COMPILED
#include "cistern/problems/impl/hydro.ipp"
#endif
