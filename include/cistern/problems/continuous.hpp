#pragma once

#include "cistern/problems/store_variant.hpp"
#include "cistern/storage/continuous_storage.hpp"

namespace cistern {

namespace problems {

/// The number of steps in a simulated path of a continuous problem.
inline constexpr int continuous_steps = 10'000;

/// Builds a continuous benchmark problem of Moazeni, Scott and Powell (2019), Table 2. Steps last
/// 15 minutes, with a discount factor of 0.999. docs/problems.md gives the data.
/// @param number from 1 to 10. Problems 1 to 3 have a daily cycle, and 3 and 7 have neither wind
/// nor load.
/// @param store another store, whose power limits the change in the state of charge.
/// @return the model.
/// @throws ArgumentError if `number` or a field of `store` is out of range.
ContinuousStorage continuous(int number, const StoreVariant& store = {});

}  // namespace problems
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/problems/impl/continuous.ipp"
#endif
