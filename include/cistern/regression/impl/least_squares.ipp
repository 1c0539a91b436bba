#pragma once

#include "cistern/regression/least_squares.hpp"

namespace cistern::detail {

CISTERN_INLINE Vector ScaledQr::solve(const Vector& target) const {
  Vector left = project(target);
  Vector weights = Vector::Zero(work_.cols());
  for (int i = count(kept_) - 1; i >= 0; --i) {
    const int k = kept_[i].column;
    const double weight = left[i] / kept_[i].diagonal;
    add_scaled(left.data(), -weight, column(k), i);
    weights[k] = weight * scales_[k];
  }
  return weights;
}

CISTERN_INLINE void ScaledQr::add_column(int k) {
  double* rest = column(k) + kept_.size();
  const long size = work_.rows() - count(kept_);
  const double length = std::sqrt(dot(rest, rest, size));
  if (!(length > 1e-10)) {
    dependent_.push_back(k);
    return;
  }
  const double diagonal = -std::copysign(length, rest[0]);
  rest[0] -= diagonal;
  rescale(rest, 1 / std::sqrt(dot(rest, rest, size)), rest, 0, size);
  kept_.push_back({k, diagonal});
}

CISTERN_INLINE SemidefiniteCholesky::SemidefiniteCholesky(const Matrix& matrix)
    : lower(Matrix::Zero(matrix.rows(), matrix.cols())) {
  for (Eigen::Index k = 0; k < matrix.cols(); ++k) {
    double* rest = &lower(k, k);
    const long size = matrix.rows() - k;
    std::copy_n(&matrix(k, k), size, rest);
    for (Eigen::Index j = 0; j < k; ++j) {
      add_scaled(rest, -lower(k, j), &lower(k, j), size);
    }
    rescale(rest, rest[0] > 1e-10 * matrix(k, k) ? 1 / std::sqrt(rest[0]) : 0, rest, 0, size);
  }
}

CISTERN_INLINE Matrix SemidefiniteCholesky::solve(Matrix x) const {
  const Eigen::Index size = lower.rows();
  for (Eigen::Index c = 0; c < x.cols(); ++c) {
    for (Eigen::Index k = 0; k < size; ++k) {
      x(k, c) = lower(k, k) > 0 ? x(k, c) / lower(k, k) : 0;
      add_scaled(&x(k, c) + 1, -x(k, c), &lower(k, k) + 1, size - k - 1);
    }
    for (Eigen::Index k = size - 1; k >= 0; --k) {
      const double known = dot(&lower(k, k) + 1, &x(k, c) + 1, size - k - 1);
      x(k, c) = lower(k, k) > 0 ? (x(k, c) - known) / lower(k, k) : 0;
    }
  }
  return x;
}

CISTERN_INLINE void require_full_rank(const ScaledQr& qr, const std::vector<std::string>& names,
                                      std::string_view what) {
  std::vector<std::string> culprits;
  for (const int k : qr.dependent()) {
    culprits.push_back(names[k]);
  }
  if (!culprits.empty()) {
    fail<NumericalError>(
        "{} is rank-deficient: on the samples, '{}' adds nothing to the features before it. Drop "
        "it, or draw more samples",
        what, joined(culprits, "', '"));
  }
}

}  // namespace cistern::detail
