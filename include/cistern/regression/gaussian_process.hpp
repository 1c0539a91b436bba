#pragma once

#include <Eigen/Cholesky>
#include <optional>
#include <utility>

#include "cistern/core/lanes.hpp"
#include "cistern/optimize/bfgs.hpp"
#include "cistern/optimize/bounds.hpp"
#include "cistern/regression/regressor.hpp"

namespace cistern {

/// The shape of a Gaussian process's squared-exponential kernel. Its height follows from the data.
struct KernelShape {
  Vector lengths{};           ///< The length scale of each input.
  double noise_ratio = 0.01;  ///< The variance of the noise divided by that of the function.
};

namespace detail {

void validate(const KernelShape& shape, Eigen::Index inputs);

}  // namespace detail

/// A Gaussian process with a constant mean, conditioned on samples.
class Posterior {
 public:
  /// Conditions on samples. The prior mean is the mean of the targets, and the prior variance is
  /// the maximum likelihood estimate for this shape.
  /// @param inputs a row for each sample.
  /// @param targets one for each sample.
  /// @param shape the kernel's length scales and noise ratio.
  /// @throws ArgumentError if the shape lacks a length above 0 for each input or a noise ratio
  /// above 0, there are no samples, the sizes are wrong, or a sample is not finite.
  /// @throws NumericalError if the noise ratio is too small for samples so close together.
  Posterior(const Matrix& inputs, const Vector& targets, KernelShape shape);

  /// The posterior mean, which is callable on a Point.
  [[nodiscard]] const KernelSum& mean() const { return mean_; }
  /// The kernel's shape.
  [[nodiscard]] const KernelShape& shape() const { return shape_; }
  /// The prior variance of the function.
  [[nodiscard]] double prior_variance() const { return variance_; }

  /// The posterior variance of the function at `x`, without the noise.
  [[nodiscard]] double variance(const PointView& x) const;

  /// Returns `(K + noise_ratio I)^-1 columns`, where K is the samples' correlation matrix.
  [[nodiscard]] Matrix solve(const Matrix& columns) const;

  /// The log marginal likelihood up to a constant, and its gradient in the logs of the lengths and
  /// then of the noise ratio.
  [[nodiscard]] Evaluation log_likelihood() const;

 private:
  KernelShape shape_;
  Matrix correlations_;
  Eigen::LLT<Matrix> cholesky_;
  KernelSum mean_;
  double variance_ = 0;
};

class ApproximateGaussianProcess;

/// Gaussian process regression (GPR), with its kernel fitted by marginal likelihood.
///
/// With targets y, their mean m, and the kernel matrix K of the samples x[i], the posterior mean is
///
///     f(x)    = m + sum of w[i] k(x, x[i]),  where  w = (K + noise_ratio I)^-1 (y - m)
///     k(x, z) = exp(-sum over d of ((x[d] - z[d]) / lengths[d])^2 / 2)
///
/// It is one of the regressors of Jiang et al. (2014), here with a constant mean and fitted
/// lengths. `fit` returns a KernelSum, and `posterior` a Posterior.
/// @code
/// const Posterior posterior = GaussianProcess{}.posterior(inputs, targets);
/// const Point x = inputs.row(0).transpose();
/// const double mean = posterior.mean()(x), variance = posterior.variance(x);
/// @endcode
struct GaussianProcess {
  /// The kernel is fitted on at most this many of the samples, as each trial costs their cube.
  int tuning_samples = 200;
  std::optional<KernelShape> shape{};  ///< A kernel to use as it is, instead of fitting one.

  /// Fits the kernel, and conditions on the samples.
  /// @param inputs a row for each sample.
  /// @param targets one for each sample.
  /// @return the posterior mean.
  /// @throws ArgumentError if `tuning_samples` is below 2, `shape` is invalid, there are no
  /// samples, the sizes are wrong, or a sample is not finite.
  /// @throws NumericalError if the noise ratio is too small for samples so close together.
  [[nodiscard]] KernelSum fit(const Matrix& inputs, const Vector& targets) const {
    return posterior(inputs, targets).mean();
  }

  /// Fits as `fit` does, but returns the whole posterior, with its variance.
  /// @throws ArgumentError as `fit` does.
  /// @throws NumericalError as `fit` does.
  [[nodiscard]] Posterior posterior(const Matrix& inputs, const Vector& targets) const {
    return {inputs, targets, kernel_for(inputs, targets)};
  }

  /// Returns `shape` if it is set, or else the kernel of maximum marginal likelihood for these
  /// samples.
  /// @throws ArgumentError if `tuning_samples` is below 2, there are no samples, the sizes are
  /// wrong, or a sample is not finite.
  [[nodiscard]] KernelShape kernel_for(const Matrix& inputs, const Vector& targets) const;

  /// A quicker version for a series of similar fits. See Regressor.
  [[nodiscard]] ApproximateGaussianProcess approximate() const;

 private:
  /// Maximises the marginal likelihood. Each length stays within 0.1 to 100 standard deviations of
  /// its input, or less if the samples lie closer, and the noise ratio within 1e-8 to 100.
  static KernelShape likeliest_shape(const Matrix& inputs, const Vector& targets);
};

/// A quicker GaussianProcess for a series of similar fits, each of more than 200 samples.
///
/// It refits the kernel for the first, second, fourth, eighth and sixteenth fits, and then for
/// every twelfth. It conditions on a low-rank approximation of the kernel matrix, by pivoted
/// Cholesky factorisation. Smaller fits are exact.
/// @code
/// ApproximateGaussianProcess regressor = GaussianProcess{}.approximate();
/// const KernelSum fit = regressor.fit(inputs, targets);
/// @endcode
class ApproximateGaussianProcess {
 public:
  /// Approximates `exact`.
  explicit ApproximateGaussianProcess(GaussianProcess exact) : exact_(std::move(exact)) {}

  /// Returns the approximate posterior mean, for a row of `inputs` for each of `targets`.
  /// @throws ArgumentError as GaussianProcess::fit does.
  /// @throws NumericalError as GaussianProcess::fit does.
  [[nodiscard]] KernelSum fit(const Matrix& inputs, const Vector& targets);

 private:
  GaussianProcess exact_;
  KernelShape shape_;
  long fits_ = 0;
  long next_tuning_ = 1;
};

inline ApproximateGaussianProcess GaussianProcess::approximate() const {
  return ApproximateGaussianProcess(*this);
}

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/gaussian_process.ipp"
#endif
