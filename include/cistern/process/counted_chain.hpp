#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "cistern/core/chain.hpp"
#include "cistern/core/series.hpp"
#include "cistern/core/statistics.hpp"

namespace cistern {
namespace detail {

/// The bin of `x`, where a bin includes its upper border.
inline int bin_of(std::span<const double> borders, double x) {
  return static_cast<int>(std::lower_bound(borders.begin(), borders.end(), x) - borders.begin());
}

/// Finds bin borders at these quantiles. They are values of the sample and duplicates are dropped,
/// so no bin is empty.
std::vector<double> quantile_borders(std::vector<double> sample, std::span<const double> shares);

}  // namespace detail

/// Estimates a periodic Markov chain by counting the transitions in a series.
///
/// The states are quantile bins, and a state's value is the mean of its bin in that phase. With
/// n(t, i, j) the number of transitions from bin i in phase t to bin j, the transition matrix is
///
///     P(t, i, j) = n(t, i, j) / sum_k n(t, i, k).
///
/// Where a phase has no data for a state, it takes the state's row or mean over all phases. A state
/// with no observed transition is absorbing.
///
/// @code
/// const cistern::Series prices = cistern::read_series("prices.csv");
/// const std::vector<cistern::Chain> daily = cistern::count_chain(prices, 10);
/// @endcode
///
/// @param series the data. No transition is counted across a gap.
/// @param states the number of bins. There may be fewer if values repeat.
/// @param cycle the period, in seconds. A daily or weekly cycle starts at local midnight on Monday.
/// @return one Chain for each step of the cycle.
/// @throws ArgumentError if `states` is below 1, or `cycle` is not a positive multiple of the step.
/// @throws DataError if the series is empty or malformed.
std::vector<Chain> count_chain(const Series& series, int states, Seconds cycle = detail::day);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/process/impl/counted_chain.ipp"
#endif
