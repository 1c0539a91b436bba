#pragma once

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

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

inline void validate(const KernelShape& shape, Eigen::Index inputs) {
  require(shape.lengths.size() == inputs && (shape.lengths.array() > 0).all(),
          "the number of lengths", shape.lengths.size(), "one above 0 for each input");
  // Noise on the diagonal is also what lets the same point appear twice.
  require_positive("noise_ratio", shape.noise_ratio);
}

}  // namespace detail

/// A Gaussian process with a constant mean, conditioned on samples.
class Posterior {
 public:
  /// Conditions on samples. The prior mean is the mean of the targets, and the prior variance is
  /// the maximum likelihood estimate for this shape.
  /// @param inputs a row for each sample, and at most `max_coordinates` columns.
  /// @param targets one for each sample.
  /// @param shape the kernel's length scales and noise ratio.
  /// @throws ArgumentError if the shape lacks a length above 0 for each input or a noise ratio
  /// above 0, there are no samples, the sizes are wrong, or a sample is not finite.
  /// @throws NumericalError if the noise ratio is too small for samples so close together.
  Posterior(const Matrix& inputs, const Vector& targets, KernelShape shape)
      : shape_(std::move(shape)), correlations_(inputs.rows(), inputs.rows()) {
    detail::validate_samples(inputs, targets);
    detail::validate(shape_, inputs.cols());
    for (Eigen::Index n = 0; n < inputs.rows(); ++n) {
      correlations_.col(n) =
          detail::gaussian_kernel(inputs, inputs.row(n).transpose(), shape_.lengths);
    }
    Matrix noisy = correlations_;
    noisy.diagonal().array() += shape_.noise_ratio;
    if (cholesky_.compute(noisy).info() != Eigen::Success) {
      detail::fail<NumericalError>("noise_ratio is {}, too small for samples this close together",
                                   shape_.noise_ratio);
    }
    const Vector centred = targets.array() - targets.mean();
    mean_ = {inputs, solve(centred), shape_.lengths, targets.mean()};
    variance_ = std::max(centred.dot(mean_.weights) / static_cast<double>(centred.size()), 1e-200);
  }

  /// The posterior mean, which is callable on a Point.
  [[nodiscard]] const KernelSum& mean() const { return mean_; }
  /// The kernel's shape.
  [[nodiscard]] const KernelShape& shape() const { return shape_; }
  /// The prior variance of the function.
  [[nodiscard]] double prior_variance() const { return variance_; }

  /// The posterior variance of the function at `x`, without the noise.
  [[nodiscard]] double variance(const Point& x) const {
    const Vector near = detail::gaussian_kernel(mean_.centres, x, shape_.lengths);
    return variance_ * std::max(1 - near.dot(solve(near).col(0)), 0.0);
  }

  /// Returns `(K + noise_ratio I)^-1 columns`, where K is the samples' correlation matrix.
  [[nodiscard]] Matrix solve(const Matrix& columns) const { return cholesky_.solve(columns); }

  /// The log marginal likelihood up to a constant, and its gradient in the logs of the lengths and
  /// then of the noise ratio.
  [[nodiscard]] Evaluation log_likelihood() const {
    const Eigen::Index n = correlations_.rows();
    const Matrix sensitivity = 0.5 * (mean_.weights * (mean_.weights.transpose() / variance_) -
                                      solve(Matrix::Identity(n, n)));
    Vector gradient = Vector::Zero(shape_.lengths.size() + 1);
    for (Eigen::Index d = 0; d < shape_.lengths.size(); ++d) {
      const Eigen::ArrayXd x = mean_.centres.col(d) / shape_.lengths[d];
      for (Eigen::Index j = 0; j < n; ++j) {
        gradient[d] +=
            (sensitivity.col(j).array() * correlations_.col(j).array() * (x - x[j]).square()).sum();
      }
    }
    gradient[shape_.lengths.size()] = shape_.noise_ratio * sensitivity.trace();
    const double half_log_determinant = cholesky_.matrixLLT().diagonal().array().log().sum();
    return {-0.5 * static_cast<double>(n) * std::log(variance_) - half_log_determinant, gradient};
  }

 private:
  KernelShape shape_;
  Matrix correlations_;
  Eigen::LLT<Matrix> cholesky_;
  KernelSum mean_;
  double variance_ = 0;
};

namespace detail {

/// The posterior mean on as few of the samples as span the kernel matrix, which a pivoted Cholesky
/// factorisation picks. What it leaves out is less than one sample's
/// noise. Returns nothing if that takes more than half of the samples.
inline std::optional<KernelSum> low_rank_mean(const Matrix& inputs, const Vector& targets,
                                              const KernelShape& shape) {
  const Eigen::Index size = inputs.rows();
  Matrix factor(size, size / 2);
  Vector left = Vector::Ones(size);  // The diagonal of what the factor does not yet explain.
  std::vector<Eigen::Index> pivots;
  while (left.sum() > std::max(shape.noise_ratio, 1e-9 * static_cast<double>(size))) {
    const int rank = count(pivots);
    if (rank == factor.cols()) {
      return std::nullopt;
    }
    const double largest = left.maxCoeff(&pivots.emplace_back());
    Vector column = gaussian_kernel(inputs, inputs.row(pivots.back()).transpose(), shape.lengths);
    for (int k = 0; k < rank; ++k) {
      add_scaled(column.data(), -factor(pivots.back(), k), &factor(0, k), size);
    }
    factor.col(rank) = column / std::sqrt(largest);
    left -= factor.col(rank).cwiseAbs2();
  }
  const int rank = count(pivots);
  const Vector centred = targets.array() - targets.mean();
  Matrix gram(rank, rank);
  Matrix weights(rank, 1);
  for (int i = 0; i < rank; ++i) {
    weights(i) = dot(&factor(0, i), centred.data(), size);
    for (int j = 0; j <= i; ++j) {
      gram(i, j) = gram(j, i) = dot(&factor(0, i), &factor(0, j), size);
    }
    gram(i, i) += shape.noise_ratio;
  }
  KernelSum mean{Matrix(rank, inputs.cols()), Eigen::LLT<Matrix>(gram).solve(weights),
                 shape.lengths, targets.mean()};
  // The factor's rows at the pivots form a triangle, which turns these into weights of the kernels.
  for (int i = rank - 1; i >= 0; --i) {
    for (int j = i + 1; j < rank; ++j) {
      mean.weights[i] -= factor(pivots[j], i) * mean.weights[j];
    }
    mean.weights[i] /= factor(pivots[i], i);
    mean.centres.row(i) = inputs.row(pivots[i]);
  }
  return mean;
}

}  // namespace detail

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
  /// @param inputs a row for each sample, and at most `max_coordinates` columns.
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
  [[nodiscard]] KernelShape kernel_for(const Matrix& inputs, const Vector& targets) const {
    detail::validate_samples(inputs, targets);
    detail::require_at_least("tuning_samples", tuning_samples, 2);
    if (shape) {
      return *shape;
    }
    const Eigen::Index every = (inputs.rows() - 1) / tuning_samples + 1;
    const auto some = Eigen::seq(0, inputs.rows() - 1, every);
    return likeliest_shape(inputs(some, Eigen::seqN(0, inputs.cols())), targets(some));
  }

  /// A quicker version for a series of similar fits. See Regressor.
  [[nodiscard]] ApproximateGaussianProcess approximate() const;

 private:
  /// Maximises the marginal likelihood. Each length stays within 0.1 to 100 standard deviations of
  /// its input, and the noise ratio within 1e-8 to 100.
  static KernelShape likeliest_shape(const Matrix& inputs, const Vector& targets) {
    const Eigen::Index size = inputs.cols();
    const auto range = [&](Eigen::Index k) {
      return detail::OpenInterval{std::log(k < size ? 0.1 : 1e-8), std::log(100)};
    };
    const auto shape_at = [&](const Vector& free) {
      KernelShape at{Vector(size), std::exp(range(size).value(free[size]))};
      for (Eigen::Index k = 0; k < size; ++k) {
        at.lengths[k] = detail::spread_of(inputs.col(k)) * std::exp(range(k).value(free[k]));
      }
      return at;
    };
    const auto likelihood = [&](const Vector& free) {
      Evaluation at = Posterior(inputs, targets, shape_at(free)).log_likelihood();
      for (Eigen::Index k = 0; k <= size; ++k) {
        at.gradient[k] *= range(k).slope(range(k).value(free[k]));
      }
      return at;
    };
    // The likelihood often has two peaks: a smooth function in much noise, and a rough one in
    // little.
    const auto climb = [&](double length, double noise_ratio) {
      Vector start = Vector::Constant(size + 1, range(0).free(std::log(length)));
      start[size] = range(size).free(std::log(noise_ratio));
      return Bfgs({.tolerance = 1e-3, .iterations = 30, .max_step = 1}).maximise(likelihood, start);
    };
    const Maximum smooth = climb(3, 0.1);
    const Maximum rough = climb(1, 1e-3);
    return shape_at(smooth.value >= rough.value ? smooth.point : rough.point);
  }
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
  [[nodiscard]] KernelSum fit(const Matrix& inputs, const Vector& targets) {
    if (inputs.rows() <= detail::few_samples) {
      return exact_.fit(inputs, targets);
    }
    detail::validate_samples(inputs, targets);
    if (++fits_ == next_tuning_ || shape_.lengths.size() != inputs.cols()) {
      shape_ = exact_.kernel_for(inputs, targets);
      detail::validate(shape_, inputs.cols());
      next_tuning_ = fits_ + std::min(fits_, 12L);
    }
    const std::optional<KernelSum> mean = detail::low_rank_mean(inputs, targets, shape_);
    return mean ? *mean : Posterior(inputs, targets, shape_).mean();
  }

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
