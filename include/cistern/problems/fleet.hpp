#pragma once

#include "cistern/process/processes.hpp"
#include "cistern/storage/fleet.hpp"

namespace cistern::problems {

/// Builds the benchmark fleet: six different batteries, 9 MW in all, behind one grid connection.
/// The price is that of Moazeni, Scott and Powell (2019), with a daily season in 15-minute steps.
/// @param limit_mw the limit on both imports and exports.
/// @return the model.
/// @throws ArgumentError if `limit_mw` is negative or NaN.
Fleet fleet(double limit_mw = 5);

}  // namespace cistern::problems

#ifndef CISTERN_COMPILED
#include "cistern/problems/impl/fleet.ipp"
#endif
