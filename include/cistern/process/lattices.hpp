#pragma once

// Markov chains that match the moments of their processes exactly.

#include <string>

#include "cistern/process/tauchen.hpp"

namespace cistern {

/// Discretises an autoregression by the method of Rouwenhorst (1995).
///
/// The state counts how many of n - 1 independent two-state chains are up, where n is `points`:
///
///     P(a two-state chain stays) = (1 + coefficient) / 2,
///     values are evenly spaced over +/- sqrt(n - 1) * stationary_deviation().
///
/// The mean, variance and autocorrelation equal the process's for any n from 2, however near 1 the
/// coefficient is (Kopecky and Suen 2010). Jumps count toward the variance, but the tails are
/// binomial.
///
/// @code
/// const cistern::Autoregression noise{.coefficient = 0.99, .deviation = 0.1};
/// const cistern::Chain chain = cistern::rouwenhorst("price", noise, 9);
/// @endcode
///
/// @param name the name of the chain's coordinate.
/// @param process the autoregression.
/// @param points the number of states.
/// @return the chain of y.
/// @throws ArgumentError if the process is invalid or not stationary, `points` is below 1, or the
/// transition matrix does not fit in memory.
Chain rouwenhorst(std::string name, const Autoregression& process, int points);

/// A Gaussian random walk: y' = y + drift + deviation * N, with N standard normal.
struct RandomWalk {
  double drift = 0;      ///< The mean change in one step.
  double deviation = 1;  ///< The standard deviation of the change in one step.
};

/// Discretises a random walk on a trinomial lattice.
///
/// The walk starts at y = 0, the middle state, which is where a Factored model starts by default.
/// Every transition has the walk's mean and variance, except from the two outermost states, which
/// confine the walk.
///
/// @param name the name of the chain's coordinate.
/// @param walk the drift and standard deviation of one step.
/// @param steps the number of steps that the lattice must cover.
/// @param width how far the outermost states lie beyond the mean of the final y, in its standard
/// deviations. They are never more than `steps` states from the middle.
/// @return the chain of y.
/// @throws ArgumentError if the drift is not finite; the deviation, `steps` or `width` is not
/// positive; or the transition matrix does not fit in memory.
Chain random_walk_lattice(std::string name, const RandomWalk& walk, int steps, double width = 6);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/process/impl/lattices.ipp"
#endif
