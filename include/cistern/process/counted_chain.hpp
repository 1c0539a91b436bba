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
inline std::vector<double> quantile_borders(std::vector<double> sample,
                                            std::span<const double> shares) {
  std::sort(sample.begin(), sample.end());
  std::vector<double> borders;
  for (const double share : shares) {
    const double border = sample[static_cast<std::size_t>(share * (count(sample) - 1))];
    if (border < sample.back() && (borders.empty() || border > borders.back())) {
      borders.push_back(border);
    }
  }
  return borders;
}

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
inline std::vector<Chain> count_chain(const Series& series, int states,
                                      Seconds cycle = detail::day) {
  detail::validate(series);
  detail::require_at_least("states", states, 1);
  detail::require(cycle > 0 && cycle % series.step == 0, "cycle", cycle, "a whole number of steps");
  std::vector<double> shares;
  for (int i = 1; i < states; ++i) {
    shares.push_back(1.0 * i / states);
  }
  const std::vector<double> borders = detail::quantile_borders(series.values, shares);
  const int size = detail::count(borders) + 1;
  const auto phases = static_cast<int>(cycle / series.step);
  // The last matrix of `moves`, and the last column of `sums` and `visits`, pool all phases.
  std::vector<Matrix> moves(phases + 1, Matrix::Zero(size, size));
  Matrix sums = Matrix::Zero(size, phases + 1);
  Matrix visits = sums;
  for (int i = 0; i < series.size(); ++i) {
    const int bin = detail::bin_of(borders, series.values[i]);
    const Seconds since_monday = series.clock(i) + 3 * detail::day;
    for (const Seconds phase :
         {detail::floor_mod(since_monday, cycle) / series.step, Seconds{phases}}) {
      sums(bin, phase) += series.values[i];
      ++visits(bin, phase);
      if (i + 1 < series.size() && series.follows(i + 1)) {
        ++moves[phase](bin, detail::bin_of(borders, series.values[i + 1]));
      }
    }
  }
  std::vector<Chain> chains(phases, {series.name, {}, Matrix::Identity(size, size)});
  for (int phase = 0; phase < phases; ++phase) {
    for (int bin = 0; bin < size; ++bin) {
      const int source = visits(bin, phase) > 0 ? phase : phases;
      chains[phase].values.push_back(sums(bin, source) / visits(bin, source));
      const auto row = moves[moves[phase].row(bin).sum() > 0 ? phase : phases].row(bin);
      if (row.sum() > 0) {
        chains[phase].chances.row(bin) = row / row.sum();
      }
    }
  }
  return chains;
}

}  // namespace cistern
