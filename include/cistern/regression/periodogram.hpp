#pragma once

#include <vector>

#include "cistern/core/types.hpp"

namespace cistern::detail {

/// The periods of the few clearest cycles in a series, from the peaks of its periodogram.
std::vector<int> inner_periods(const Vector& series, bool must_divide);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/periodogram.ipp"
#endif
