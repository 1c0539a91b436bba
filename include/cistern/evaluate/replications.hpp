#pragma once

// Independent runs of one method: how they are spread, what their failures cost, and their noise.

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "cistern/core/executor.hpp"
#include "cistern/core/progress.hpp"
#include "cistern/core/statistics.hpp"

namespace cistern::detail {

/// What one run is given.
struct Replication {
  int number = 0;
  Executor executor;  ///< For work inside it.
  Monitor monitor;    ///< Never empty.
  Summary& outcome;   ///< Receives its status, seconds, algorithm and warnings.
};

/// What the runs of one method gave.
struct Replicated {
  /// The numbers of each run. There are none if any threw, as the mean of the survivors would
  /// flatter the method.
  std::vector<std::vector<double>> results;
  /// The mean time, each warning once, and the status of the first run that was not `ok()`.
  Summary summary;
  std::string error;          ///< The text of the first exception, if the status is `failed`.
  bool is_bad_input = false;  ///< Whether that was an ArgumentError or a DataError.
};

/// Spreads runs over an executor, and catches what they throw. A single run gets the executor for
/// itself. The monitor is told the mean share of the runs, by one thread at a time.
Replicated replicate(int replications, const Executor& executor, const Monitor& monitor,
                     const std::function<std::vector<double>(const Replication&)>& run);

/// Adds those warnings that the list lacks.
void append_new(Warnings& warnings, const Warnings& more);

/// The mean of some runs' figures, with the noise of their seeds added to that of the paths which
/// they shared. The interplay of the two counts twice, so the interval errs on the wide side.
Estimate mean_over_seeds(std::span<const double> by_seed, const Estimate& over_paths);

/// The ratio of two means on common paths, with its interval by the delta method.
Estimate estimate_ratio(std::span<const double> numerators, std::span<const double> denominators);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/evaluate/impl/replications.ipp"
#endif
