#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/learn/search_space.hpp"

namespace cistern::detail {

/// The columns that add something to those before them.
inline std::vector<int> independent_columns(const Matrix& values) {
  const std::vector<int> dependent = ScaledQr(values).dependent();
  std::vector<int> kept;
  for (int k = 0; k < values.cols(); ++k) {
    if (std::count(dependent.begin(), dependent.end(), k) == 0) {
      kept.push_back(k);
    }
  }
  if (kept.empty()) {
    throw ModelError("no feature of the basis differs between actions: there is nothing to search");
  }
  return kept;
}

inline Matrix columns_of(const Matrix& all, const std::vector<int>& columns) {
  return all(Eigen::seqN(0, all.rows()), columns);
}

/// The differences in value that the axes of a search around a start should make.
inline std::vector<Vector> plain_differences(const ActionPairs& pairs) {
  constexpr int most_coordinates = 4;
  std::vector<Vector> all;
  Vector curvature;
  for (int k = 0; k < pairs.first.rows() && count(all) < most_coordinates; ++k) {
    const Vector change = (pairs.first.row(k) - pairs.second.row(k)).transpose();
    if (!change.isZero(0)) {
      all.push_back(change);
    }
    if (!all.empty() && curvature.size() == 0) {
      const Vector middle = (pairs.first.row(k) + pairs.second.row(k)).transpose() / 2;
      curvature = change.array() * (middle.array() - middle.mean());
    }
  }
  if (!all.empty()) {
    all.push_back(curvature);
  }
  all.push_back(pairs.sample.reward);
  return all;
}

CISTERN_INLINE SearchSpace::SearchSpace(const ArrangedBasis& basis, const ActionPairs& pairs)
    : kept_(independent_columns(pairs.sample.before)),
      basis_(some_of(basis, kept_)),
      axes_(Matrix::Identity(count(kept_), count(kept_))) {
  centre_ = make_orthogonal(columns_of(pairs.sample.before, kept_), pairs.sample.reward);
}

CISTERN_INLINE SearchSpace::SearchSpace(const ArrangedBasis& basis, const ActionPairs& pairs,
                                        Vector start)
    : basis_(basis), centre_(std::move(start)) {
  const RidgeEquations equations(basis, pairs.sample, false);
  const std::vector<Vector> targets = plain_differences(pairs);
  Matrix axes(count(basis), count(targets) + 1);
  for (int j = 0; j < count(targets); ++j) {
    axes.col(j) = equations.solve(targets[j], Vector::Zero(count(basis)));
  }
  axes.rightCols(1) = centre_;
  Matrix values = Matrix::Zero(pairs.sample.before.rows(), axes.cols());
  for (int n = 0; n < values.rows(); ++n) {
    const auto& terms = basis.in_phase(pairs.sample.phases[n]).terms;
    for (int k = 0; k < count(terms); ++k) {
      values.row(n) += pairs.sample.before(n, k) * axes.row(terms[k].index);
    }
  }
  const std::vector<int> kept = independent_columns(values);
  axes_ = columns_of(axes, kept);
  make_orthogonal(columns_of(values, kept), pairs.sample.reward);
}

CISTERN_INLINE Box SearchSpace::box(double half_width) const {
  return {Vector::Constant(size(), -half_width), Vector::Constant(size(), half_width)};
}

CISTERN_INLINE Vector SearchSpace::weights(const Vector& point) const {
  return centre_ + axes_.lazyProduct(point);
}

CISTERN_INLINE Vector SearchSpace::point(const Vector& all_weights) const {
  return ScaledQr(axes_).solve(Vector(all_weights(kept_)) - centre_);
}

CISTERN_INLINE Vector SearchSpace::make_orthogonal(Matrix values, const Vector& rewards) {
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
  Vector centre = offset * axes_.col(0);
  const double spread = std::max((rewards - offset * values.col(0)).norm(), 0.1 * rewards.norm());
  if (!(spread > 0 && std::isfinite(spread))) {
    throw ModelError(
        "the reward does not differ between actions, or is not finite, so it gives "
        "the weights no scale: use Kgcp or Sang with a box of your own");
  }
  axes_ *= spread;
  return centre;
}

}  // namespace cistern::detail
