#pragma once

#include <Eigen/Eigenvalues>

#include "cistern/optimize/symmetric.hpp"

namespace cistern::detail {

CISTERN_INLINE Inverted invert_information(const Matrix& information, double flat) {
  const Vector scales = information.diagonal().unaryExpr(
      [](double entry) { return entry > 1e-280 ? 1 / std::sqrt(entry) : 0.0; });
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(
      Matrix(scales.asDiagonal() * information * scales.asDiagonal()));
  Inverted result{Matrix::Zero(scales.size(), scales.size()), {}};
  Vector in_flat = Vector::Zero(scales.size());
  for (Eigen::Index k = 0; k < scales.size(); ++k) {
    if (solver.eigenvalues()[k] > flat) {
      const Vector direction = scales.cwiseProduct(solver.eigenvectors().col(k));
      result.inverse += direction * (direction.transpose() / solver.eigenvalues()[k]);
    } else {
      in_flat += solver.eigenvectors().col(k).cwiseAbs2();
    }
  }
  for (int k = 0; k < scales.size(); ++k) {
    if (in_flat[k] > 1e-6) {
      result.undetermined.push_back(k);
    }
  }
  return result;
}

}  // namespace cistern::detail
