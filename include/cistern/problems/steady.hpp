#pragma once

#include "cistern/problems/store_variant.hpp"
#include "cistern/process/processes.hpp"
#include "cistern/storage/discrete_storage.hpp"

/// The benchmark problems, as docs/problems.md defines them.
namespace cistern::problems {

/// The size, discount factor and store of a steady problem. The defaults are the benchmark's.
struct SteadyVariant {
  /// The number of states of charge. The problem's own rate limit is rounded to whole grid steps.
  /// 0 means 33, or more where another capacity or power would miss that grid.
  int levels = 0;
  int prices = 20;          ///< The number of states of the price chain.
  int winds = 10;           ///< The number of states of the wind chain, where there is one.
  double discount = 0.999;  ///< The discount factor for one step of 15 minutes.
  /// Another store. Its power limits the change in the state of charge.
  StoreVariant store{};
};

/// Builds an infinite-horizon discounted benchmark problem of Moazeni, Scott and Powell (2019),
/// Table 1. docs/problems.md gives the data.
/// @param number from 1 to 20. Problems 1 to 16 have wind and a constant load, and 17 to 20 are
/// pure arbitrage with a daily cycle.
/// @param variant the sizes of the grids, the discount factor and the store.
/// @return the model.
/// @throws ArgumentError if `number` or a field of `variant` is out of range, the rate limit rounds
/// to zero grid steps, `levels` are too few for the store's power, or the states do not fit in
/// memory.
DiscreteStorage steady(int number, const SteadyVariant& variant = {});

}  // namespace cistern::problems

#ifndef CISTERN_COMPILED
#include "cistern/problems/impl/steady.ipp"
#endif
