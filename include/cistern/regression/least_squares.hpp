#pragma once

#include <algorithm>
#include <cmath>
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
  [[nodiscard]] Vector solve(const Vector& target) const;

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

  void add_column(int k);

  Matrix work_;
  Vector scales_;
  std::vector<Reflector> kept_;
  std::vector<int> dependent_;
};

/// The factor L of a positive semidefinite matrix, L L'. A column that the earlier ones already
/// span is left at zero.
struct SemidefiniteCholesky {
  Matrix lower;

  explicit SemidefiniteCholesky(const Matrix& matrix);

  /// Solves for each column of `x`. Unknowns that are not determined get zero.
  [[nodiscard]] Matrix solve(Matrix x) const;
};

void require_full_rank(const ScaledQr& qr, const std::vector<std::string>& names,
                       std::string_view what);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/least_squares.ipp"
#endif
