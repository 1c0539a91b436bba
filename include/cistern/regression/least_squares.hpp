#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "cistern/core/lanes.hpp"
#include "cistern/core/types.hpp"

namespace cistern::detail {

/// Householder QR of a tall matrix whose columns are first scaled to length one.
///
/// Columns are taken in order, and one that the earlier ones already span is set aside, so a report
/// names the later of two collinear columns. Eigen's pivoting QR would name either, and it adds
/// seconds to every program's compile time.
class ScaledQr {
 public:
  explicit ScaledQr(Matrix columns) : work_(std::move(columns)), scales_(work_.cols()) {
    for (int k = 0; k < work_.cols(); ++k) {
      const double length = std::sqrt(dot(column(k), column(k), work_.rows()));
      scales_[k] = length > 0 ? 1 / length : 1;
      rescale(column(k), scales_[k], column(k), 0, work_.rows());
      reflect(column(k));
      add_column(k);
    }
  }

  /// The columns that are linearly dependent on those before them.
  [[nodiscard]] const std::vector<int>& dependent() const { return dependent_; }

  /// The coordinates of `target`'s projection in an orthonormal basis of the columns: Q' target.
  [[nodiscard]] Vector project(Vector target) const {
    reflect(target.data());
    Vector head(count(kept_));
    std::copy_n(target.data(), head.size(), head.data());
    return head;
  }

  /// The least-squares weights. Dependent columns get zero.
  [[nodiscard]] Vector solve(const Vector& target) const {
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

 private:
  struct Reflector {
    int column;  // Holds the unit normal of the mirror from the diagonal down, and R above it.
    double diagonal;
  };

  [[nodiscard]] double* column(int k) { return work_.data() + k * work_.rows(); }
  [[nodiscard]] const double* column(int k) const { return work_.data() + k * work_.rows(); }

  void reflect(double* x) const {
    for (int i = 0; i < count(kept_); ++i) {
      const double* normal = column(kept_[i].column) + i;
      const long size = work_.rows() - i;
      add_scaled(x + i, -2 * dot(normal, x + i, size), normal, size);
    }
  }

  void add_column(int k) {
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

  Matrix work_;
  Vector scales_;
  std::vector<Reflector> kept_;
  std::vector<int> dependent_;
};

/// The factor L of a positive semidefinite matrix, L L'. A column that the earlier ones already
/// span is left at zero.
struct SemidefiniteCholesky {
  Matrix lower;

  explicit SemidefiniteCholesky(const Matrix& matrix)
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

  /// Solves for each column of `x`. Unknowns that are not determined get zero.
  [[nodiscard]] Matrix solve(Matrix x) const {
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
};

inline void require_full_rank(const ScaledQr& qr, const std::vector<std::string>& names,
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
