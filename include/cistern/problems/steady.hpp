#pragma once

#include "cistern/process/processes.hpp"
#include "cistern/storage/discrete_storage.hpp"

/// The benchmark problems, as docs/problems.md defines them.
namespace cistern::problems {

/// The size and discount factor of a steady problem. The defaults are the benchmark's.
struct SteadyVariant {
  /// The number of states of charge. The rate limit in grid steps grows in proportion.
  int levels = 33;
  int prices = 20;          ///< The number of states of the price chain.
  int winds = 10;           ///< The number of states of the wind chain, where there is one.
  double discount = 0.999;  ///< The discount factor for one step of 15 minutes.
};

/// Builds an infinite-horizon discounted benchmark problem of Moazeni, Scott and Powell (2019),
/// Table 1. docs/problems.md gives the data.
/// @param number from 1 to 20. Problems 1 to 16 have wind and a constant load, and 17 to 20 are
/// pure arbitrage with a daily cycle.
/// @param variant the sizes of the grids, and the discount factor.
/// @return the model.
/// @throws ArgumentError if `number` or a field of `variant` is out of range, the rate limit rounds
/// to zero grid steps, or the states do not fit in memory.
DiscreteStorage steady(int number, const SteadyVariant& variant = {});

}  // namespace cistern::problems

#ifndef CISTERN_COMPILED
#include "cistern/problems/impl/steady.ipp"
#endif
