#pragma once

#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "cistern/core/random.hpp"
#include "cistern/regression/least_squares.hpp"

namespace cistern {

/// One Ornstein-Uhlenbeck factor of the log price. With t in years and x(0) = 0,
///
///     dx = -reversion * x dt + volatility dW.
struct PriceFactor {
  double volatility = 0;  ///< The volatility, per square root of a year.
  double reversion = 0;   ///< The rate of mean reversion, per year. 0 gives a random walk.
  /// The factor's weight in the log price at each step. Empty for a weight of 1.
  std::vector<double> loadings{};
};

/// The inputs of FactorPrices.
struct FactorPriceParts {
  std::vector<double> forward{};  ///< The forward curve: the expected price at each step, above 0.
  std::vector<PriceFactor> factors{};  ///< The factors, from 1 to 14 of them.
  double step_years = 1.0 / 365;       ///< The time between steps, in years.
  /// The correlation matrix of the factors' Brownian motions. Empty for independent factors.
  Matrix correlation{};
};

/// A simulator of spot prices whose logarithm is a sum of Gaussian factors, calibrated to a forward
/// curve:
///
///     price(t) = forward(t) exp(X(t) - var X(t) / 2),   X(t) = sum_i loading_i(t) x_i(t).
///
/// The expected price is therefore the forward price. Steps are sampled exactly, whatever their
/// length. It is a PathSimulator whose observation holds the price and then each factor.
///
/// @code
/// const cistern::FactorPrices prices({.forward = std::vector<double>(365, 20.0),
///                                     .factors = {{.volatility = 0.8, .reversion = 5}}});
/// const double variance = prices.log_variance(30);
/// @endcode
class FactorPrices {
 public:
  /// Builds the simulator.
  /// @param parts the forward curve, the factors and their correlation.
  /// @throws ArgumentError that names the first part which is out of range or has the wrong size,
  /// or if `correlation` is not a valid correlation matrix.
  explicit FactorPrices(FactorPriceParts parts) : parts_(std::move(parts)) {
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

  /// The inputs of the simulator. An empty correlation matrix appears as the identity.
  [[nodiscard]] const FactorPriceParts& parts() const { return parts_; }
  /// The length of the forward curve.
  [[nodiscard]] int steps() const { return detail::count(parts_.forward); }

  /// The variance of the log price at step `t`, seen from the start.
  /// @throws ArgumentError if `t` is not a step of the forward curve.
  [[nodiscard]] double log_variance(int t) const {
    detail::require_between("t", t, 0, steps() - 1);
    return loadings_.col(t).dot(covariance(t * parts_.step_years).lazyProduct(loadings_.col(t)));
  }

  /// The observation at step 0: the first forward price, with every factor at 0.
  [[nodiscard]] Point start(Random& /*random*/) const {
    Point first = Point::Zero(1 + decays_.size());
    first[0] = parts_.forward[0];
    return first;
  }

  /// Draws the observation at step `t` + 1, given the one at step `t`. It does not check that `t` +
  /// 1 is below `steps()`.
  [[nodiscard]] Point next(int t, const Point& before, Random& random) const {
    const int size = detail::count(decays_);
    Point observed(size + 1);
    std::array<double, max_coordinates> draws;
    double exponent = 0;
    for (int i = 0; i < size; ++i) {
      draws[i] = detail::normal_of_uniform(random.uniform());
      double factor = decays_[i] * before[i + 1];
      for (int j = 0; j <= i; ++j) {
        factor += shocks_(i, j) * draws[j];
      }
      observed[i + 1] = factor;
      exponent += loadings_(i, t + 1) * factor;
    }
    observed[0] = medians_[t + 1] * std::exp(exponent);
    return observed;
  }

  /// Advances many paths as `next` does, with vector arithmetic.
  /// @param t the present step.
  /// @param observed a row for each path, which is overwritten with its observation at step `t` +
  /// 1.
  /// @param streams the random stream of each path.
  void next_many(int t, Matrix& observed, std::span<Random> streams) const {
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

  /// The regression features of an observation. With one factor this is the price, in which values
  /// are nearly linear. With more it is the factors, which determine the price.
  [[nodiscard]] static Point features(const Point& observed) {
    Point seen(observed.size() - 1);
    seen[0] = observed[seen.size() == 1 ? 0 : 1];
    for (Eigen::Index i = 1; i < seen.size(); ++i) {
      seen[i] = observed[i + 1];
    }
    return seen;
  }

 private:
  void validate() {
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

  /// The covariance matrix of the factors after this time.
  [[nodiscard]] Matrix covariance(double years) const {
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

  FactorPriceParts parts_;
  Vector decays_;
  Matrix shocks_;
  Matrix loadings_;
  std::vector<double> medians_;
};

}  // namespace cistern
