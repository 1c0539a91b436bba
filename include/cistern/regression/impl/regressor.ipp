#pragma once

#include <cmath>

#include "cistern/regression/regressor.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE void validate_samples(const Matrix& inputs, const Vector& targets) {
  require_at_least("the number of samples", inputs.rows(), 1);
  require(targets.size() == inputs.rows(), "the number of targets", targets.size(),
          "the number of rows of inputs");
  if (!inputs.allFinite() || !targets.allFinite()) {
    throw ArgumentError("the samples hold a NaN or an infinity, but must be finite");
  }
}

CISTERN_INLINE double spread_of(const Eigen::Ref<const Vector>& values) {
  const double spread = std::sqrt((values.array() - values.mean()).square().mean());
  return spread > 1e-12 * std::abs(values.mean()) ? spread : 1;
}

CISTERN_INLINE Eigen::ArrayXd squared_distances(const Matrix& points, const PointView& x,
                                                const Vector& lengths) {
  Eigen::ArrayXd distances = Eigen::ArrayXd::Zero(points.rows());
  for (Eigen::Index d = 0; d < points.cols(); ++d) {
    distances += ((points.col(d).array() - x[d]) * (1 / lengths[d])).square();
  }
  return distances;
}

CISTERN_INLINE Vector gaussian_kernel(const Matrix& points, const PointView& x,
                                      const Vector& lengths) {
  // The floor keeps far points from going denormal, which is slow.
  return (-0.5 * squared_distances(points, x, lengths)).max(-200).exp();
}

}  // namespace detail

CISTERN_INLINE double KernelSum::operator()(const PointView& x) const {
  return offset + weights.dot(detail::gaussian_kernel(centres, x, lengths));
}

}  // namespace cistern
