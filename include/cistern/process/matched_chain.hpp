#pragma once

// Chooses a Markov chain that has the moments of its autoregression.

#include <string>

#include "cistern/process/lattices.hpp"

namespace cistern {
namespace detail {

/// A distribution on a grid with this mean, and as nearly this variance as the grid allows.
Vector with_moments(const Grid& grid, const Vector& points, double mean, double variance);

}  // namespace detail

/// Discretises an autoregression to a Markov chain whose moments are within 5% of the process's.
///
/// It is the chain of `tauchen`, if that is so close. If not, it keeps those states, and each row
/// becomes the distribution of most entropy that has the process's conditional mean and variance.
/// Where the states are too far apart for that, or `width` is below 2, it is the chain of
/// `rouwenhorst`.
///
/// @param name the name of the chain's coordinate.
/// @param process the autoregression.
/// @param points the number of states. A single state has the value 0.
/// @param width the half-width of Tauchen's grid, in stationary standard deviations.
/// @return the chain of y.
/// @throws ArgumentError as `tauchen` does.
Chain discretise(const std::string& name, const Autoregression& process, int points, double width);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/process/impl/matched_chain.ipp"
#endif
