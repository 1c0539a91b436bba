#pragma once

#include <cmath>
#include <utility>

#include "cistern/regression/loess.hpp"

namespace cistern {

CISTERN_INLINE LoessFit::LoessFit(Matrix inputs, Vector targets, double span, bool interpolate)
    : inputs_(std::move(inputs)), targets_(std::move(targets)), span_(span) {
  detail::require_positive_share("span", span);
  detail::validate_samples(inputs_, targets_);
  centre_ = inputs_.colwise().mean().transpose();
  lengths_.resize(inputs_.cols());
  for (Eigen::Index d = 0; d < inputs_.cols(); ++d) {
    lengths_[d] = detail::spread_of(inputs_.col(d));
  }
  const Matrix centred =
      (inputs_.rowwise() - centre_.transpose()) * lengths_.cwiseInverse().asDiagonal();
  terms_ = detail::monomials(centred, 2);
  if (interpolate && inputs_.rows() > detail::few_samples && inputs_.cols() > 0) {
    fit_vertices();
  }
}

CISTERN_INLINE double LoessFit::operator()(const PointView& x) const {
  const Vector scaled = (x - centre_).cwiseQuotient(lengths_);
  return interpolates() ? blend(x, scaled) : quadratic_around(x)(scaled);
}

CISTERN_INLINE Polynomial LoessFit::quadratic_around(const PointView& x) const {
  const Vector weights = tricube_weights(x);
  // A quadratic is the same whatever point it is expanded around, so the terms are made once.
  // They are scaled and few, which keeps the normal equations well conditioned.
  Matrix gram(terms_.cols(), terms_.cols());
  Vector moments(terms_.cols());
  Vector weighted(terms_.rows());
  for (Eigen::Index i = 0; i < terms_.cols(); ++i) {
    weighted = weights.cwiseProduct(terms_.col(i));
    moments[i] = weighted.dot(targets_);
    for (Eigen::Index j = 0; j <= i; ++j) {
      gram(i, j) = gram(j, i) = weighted.dot(terms_.col(j));
    }
  }
  return {2, detail::ScaledQr(std::move(gram)).solve(moments)};
}

CISTERN_INLINE void LoessFit::fit_vertices() {
  const auto inputs = static_cast<double>(inputs_.cols());
  const auto cells = static_cast<int>(
      std::max(std::ceil(4 / std::pow(span_, 1 / inputs)), std::pow(32, 1 / inputs)));
  double vertices = 1;
  for (const auto& column : inputs_.colwise()) {
    const std::vector<double> ranked = detail::sorted(detail::to_std(column));
    std::vector<double>& knots = knots_.emplace_back();
    for (std::size_t k = 0; k <= std::min<std::size_t>(cells, ranked.size()); ++k) {
      knots.push_back(
          ranked[k * (ranked.size() - 1) / std::min<std::size_t>(cells, ranked.size())]);
    }
    knots.erase(std::unique(knots.begin(), knots.end()), knots.end());
    vertices *= detail::count(knots);
  }
  constexpr double most_vertices = 2000;
  for (int v = 0; v < vertices && vertices <= most_vertices; ++v) {
    Vector x(inputs_.cols());
    for (int d = 0, rest = v; d < x.size(); rest /= detail::count(knots_[d++])) {
      x[d] = knots_[d][rest % knots_[d].size()];
    }
    vertices_.push_back(quadratic_around(x));
  }
}

CISTERN_INLINE Vector LoessFit::tricube_weights(const PointView& x) const {
  const Eigen::ArrayXd distances = detail::squared_distances(inputs_, x, lengths_);
  const auto wanted = static_cast<Eigen::Index>(span_ * static_cast<double>(distances.size()));
  const Eigen::Index nearest = std::min(std::max(wanted, terms_.cols() + 1), distances.size());
  Eigen::ArrayXd order = distances;
  std::nth_element(order.data(), order.data() + nearest - 1, order.data() + order.size());
  // On a grid every near sample may lie exactly on the rim, where the weight would be zero.
  const double rim = std::max(order[nearest - 1], 1.0001 * distances.minCoeff() + 1e-200);
  const Eigen::ArrayXd relative = (distances / rim).min(1);
  return (1 - relative * relative.sqrt()).cube();
}

}  // namespace cistern
