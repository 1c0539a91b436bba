#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/regression/directions.hpp"
#include "cistern/regression/least_squares.hpp"

namespace cistern::detail {

/// The leading eigenvector of a positive semidefinite matrix, by the power method.
inline Vector leading_axis(const Matrix& matrix) {
  Eigen::Index largest = 0;
  matrix.diagonal().maxCoeff(&largest);
  Vector axis = Vector::Unit(matrix.rows(), largest);
  for (int i = 0; i < 50; ++i) {
    axis = times(matrix, axis.data()).normalized();
  }
  return axis;
}

CISTERN_INLINE Matrix leading_directions(Matrix correlations, const Matrix& covariances, int most,
                                         double least) {
  constexpr double ridge = 1e-4;
  constexpr double negligible_share = 1e-3;
  correlations.diagonal().array() += ridge;
  const Matrix weights = SemidefiniteCholesky(correlations).solve(covariances);
  Matrix explained = covariances.transpose().lazyProduct(weights);
  least = std::max(least, negligible_share * explained.trace());
  Matrix directions(weights.rows(), 0);
  while (directions.cols() < std::min<Eigen::Index>(weights.rows(), most)) {
    const Vector axis = leading_axis(explained);
    const double variance = dot(axis, times(explained, axis.data()));
    if (!(variance > (directions.cols() == 0 ? 0 : least))) {
      break;
    }
    directions.conservativeResize(Eigen::NoChange, directions.cols() + 1);
    directions.rightCols(1) = times(weights, axis.data()) / std::sqrt(variance);
    explained -= (variance * axis).lazyProduct(axis.transpose());
  }
  return directions;
}

}  // namespace cistern::detail
