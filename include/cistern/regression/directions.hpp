#pragma once

// Reduced-rank regression (Izenman 1975).

#include "cistern/core/types.hpp"

namespace cistern::detail {

/// The combinations of some inputs that explain most of some targets, as columns of weights, from
/// the most telling. They are uncorrelated, and each has a variance of 1.
/// @param correlations of the inputs, which have a variance of 1.
/// @param covariances a row for each input, and a column for each target.
/// @param most the limit on their number.
/// @param least the variance that any but the first must explain.
Matrix leading_directions(Matrix correlations, const Matrix& covariances, int most, double least);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/directions.ipp"
#endif
