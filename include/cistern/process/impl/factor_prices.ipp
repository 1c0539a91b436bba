#pragma once

#include <utility>

#include "cistern/process/factor_prices.hpp"

namespace cistern {

CISTERN_INLINE FactorPrices::FactorPrices(FactorPriceParts parts) : parts_(std::move(parts)) {
  validate();
  const int size = detail::count(parts_.factors);
  shocks_ = detail::SemidefiniteCholesky(covariance(parts_.step_years)).lower;
  decays_.resize(size);
  loadings_.resize(size, steps());
  for (int i = 0; i < size; ++i) {
    const PriceFactor& factor = parts_.factors[i];
    decays_[i] = std::exp(-factor.reversion * parts_.step_years);
    for (int t = 0; t < steps(); ++t) {
      loadings_(i, t) = factor.loadings.empty() ? 1 : factor.loadings[t];
      detail::require_finite("a factor's loading", loadings_(i, t));
    }
  }
  for (int t = 0; t < steps(); ++t) {
    medians_.push_back(parts_.forward[t] * std::exp(-log_variance(t) / 2));
  }
}

CISTERN_INLINE double FactorPrices::log_variance(int t) const {
  detail::require_between("t", t, 0, steps() - 1);
  return loadings_.col(t).dot(covariance(t * parts_.step_years).lazyProduct(loadings_.col(t)));
}

CISTERN_INLINE Point FactorPrices::start(Random& /*random*/) const {
  Point first = Point::Zero(1 + decays_.size());
  first[0] = parts_.forward[0];
  return first;
}

CISTERN_INLINE void FactorPrices::next_many(int t, Matrix& observed,
                                            std::span<Random> streams) const {
  Eigen::ArrayXd uniforms(observed.rows());
  Matrix draws(observed.rows(), decays_.size());
  observed.col(0).setZero();
  for (Eigen::Index i = 0; i < decays_.size(); ++i) {
    std::transform(streams.begin(), streams.end(), uniforms.begin(),
                   [](Random& random) { return random.uniform(); });
    draws.col(i) = detail::central_normal_quantile<Eigen::ArrayXd>(uniforms - 0.5);
    for (Eigen::Index row = 0; row < observed.rows(); ++row) {
      if (std::abs(uniforms[row] - 0.5) >= detail::central_half_width) {
        draws(row, i) = detail::normal_of_uniform(uniforms[row]);
      }
    }
    observed.col(i + 1) *= decays_[i];
    for (Eigen::Index j = 0; j <= i; ++j) {
      observed.col(i + 1) += shocks_(i, j) * draws.col(j);
    }
    observed.col(0) += loadings_(i, t + 1) * observed.col(i + 1);
  }
  observed.col(0) = medians_[t + 1] * observed.col(0).array().exp();
}

CISTERN_INLINE void FactorPrices::validate() {
  const int size = detail::count(parts_.factors);
  detail::require_at_least("the length of forward", steps(), 1);
  detail::require_between("the number of factors", size, 1, max_coordinates - 2);
  detail::require_positive("step_years", parts_.step_years);
  for (const double price : parts_.forward) {
    detail::require_positive("a forward price", price);
  }
  for (const PriceFactor& factor : parts_.factors) {
    detail::require_non_negative("volatility", factor.volatility);
    detail::require_non_negative("reversion", factor.reversion);
    detail::require(factor.loadings.empty() || detail::count(factor.loadings) == steps(),
                    "the number of loadings", factor.loadings.size(), "0, or that of forward");
  }
  Matrix& correlation = parts_.correlation;
  if (correlation.size() == 0) {
    correlation = Matrix::Identity(size, size);
  }
  const bool square =
      correlation.rows() == size && correlation.cols() == size && correlation.allFinite();
  const Matrix root = square ? detail::SemidefiniteCholesky(correlation).lower : Matrix();
  if (!square || (correlation.diagonal().array() != 1).any() ||
      (root.lazyProduct(root.transpose()) - correlation).cwiseAbs().maxCoeff() > 1e-8) {
    throw ArgumentError(
        "correlation must have a row and a column for each factor and ones on its diagonal, and "
        "be symmetric and positive semidefinite");
  }
}

CISTERN_INLINE Matrix FactorPrices::covariance(double years) const {
  Matrix found = parts_.correlation;
  for (int i = 0; i < found.rows(); ++i) {
    for (int j = 0; j < found.cols(); ++j) {
      const PriceFactor& a = parts_.factors[i];
      const PriceFactor& b = parts_.factors[j];
      const double rate = a.reversion + b.reversion;
      found(i, j) *=
          a.volatility * b.volatility * (rate > 0 ? -std::expm1(-rate * years) / rate : years);
    }
  }
  return found;
}

}  // namespace cistern
