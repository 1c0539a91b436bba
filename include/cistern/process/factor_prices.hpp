#pragma once

#include <cmath>
#include <span>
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
  explicit FactorPrices(FactorPriceParts parts);

  /// The inputs of the simulator. An empty correlation matrix appears as the identity.
  [[nodiscard]] const FactorPriceParts& parts() const { return parts_; }
  /// The length of the forward curve.
  [[nodiscard]] int steps() const { return detail::count(parts_.forward); }

  /// The variance of the log price at step `t`, seen from the start.
  /// @throws ArgumentError if `t` is not a step of the forward curve.
  [[nodiscard]] double log_variance(int t) const;

  /// The observation at step 0: the first forward price, with every factor at 0.
  [[nodiscard]] Point start(Random& /*random*/) const;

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
  void next_many(int t, Matrix& observed, std::span<Random> streams) const;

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
  void validate();

  /// The covariance matrix of the factors after this time.
  [[nodiscard]] Matrix covariance(double years) const;

  FactorPriceParts parts_;
  Vector decays_;
  Matrix shocks_;
  Matrix loadings_;
  std::vector<double> medians_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/process/impl/factor_prices.ipp"
#endif
