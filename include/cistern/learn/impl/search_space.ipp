#pragma once

#include <cmath>

#include "cistern/learn/search_space.hpp"

namespace cistern::detail {

CISTERN_INLINE Box SearchSpace::box(double half_width) const {
  return {Vector::Constant(count(kept_), -half_width), Vector::Constant(count(kept_), half_width)};
}

CISTERN_INLINE Vector SearchSpace::weights(const Vector& point) const {
  return centre_ + axes_.lazyProduct(point);
}

CISTERN_INLINE Vector SearchSpace::point(const Vector& all_weights) const {
  return ScaledQr(axes_).solve(Vector(all_weights(kept_)) - centre_);
}

CISTERN_INLINE void SearchSpace::find_axes(Matrix values, const Vector& rewards) {
  axes_ = Matrix::Identity(values.cols(), values.cols());
  for (Eigen::Index k = 0; k < values.cols(); ++k) {
    for (Eigen::Index j = 0; j < k; ++j) {
      const double along = values.col(j).dot(values.col(k));
      values.col(k) -= along * values.col(j);
      axes_.col(k) -= along * axes_.col(j);
    }
    axes_.col(k) /= values.col(k).norm();
    values.col(k).normalize();
  }
  const double offset = values.col(0).dot(rewards);
  centre_ = offset * axes_.col(0);
  const double spread = std::max((rewards - offset * values.col(0)).norm(), 0.1 * rewards.norm());
  if (!(spread > 0 && std::isfinite(spread))) {
    throw ModelError(
        "the reward does not differ between actions, or is not finite, so it gives "
        "the weights no scale: use Kgcp or Sang with a box of your own");
  }
  axes_ *= spread;
}

}  // namespace cistern::detail
