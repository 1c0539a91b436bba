#pragma once

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "cistern/optimize/bfgs.hpp"
#include "cistern/optimize/bounds.hpp"
#include "cistern/regression/regressor.hpp"

namespace cistern {

/// The shape of a Gaussian process's squared-exponential kernel. Its height follows from the data.
struct KernelShape {
  Vector lengths{};           ///< The length scale of each input.
  double noise_ratio = 0.01;  ///< The noise's variance over the function's.
};

/// A Gaussian process with a constant mean, conditioned on samples.
class Posterior {
 public:
  /// The mean is the targets', and the variance is the likeliest for this shape.
  Posterior(const Matrix& inputs, const Vector& targets, KernelShape shape)
      : shape_(std::move(shape)), correlations_(inputs.rows(), inputs.rows()) {
    detail::validate_samples(inputs, targets);
    detail::require(shape_.lengths.size() == inputs.cols() && (shape_.lengths.array() > 0).all(),
                    "the number of lengths", shape_.lengths.size(), "one above 0 for each input");
    // Noise on the diagonal is also what lets the same point appear twice.
    detail::require_positive("noise_ratio", shape_.noise_ratio);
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

  /// (correlations + noise_ratio I)^-1 times `columns`.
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

/// Gaussian process regression, with its kernel fitted by marginal likelihood.
struct GaussianProcess {
  /// The kernel is fitted on at most this many of the samples, as each trial costs their cube.
  int tuning_samples = 200;
  std::optional<KernelShape> shape{};  ///< A kernel to use as it is, instead of fitting one.

  /// The posterior mean.
  [[nodiscard]] KernelSum fit(const Matrix& inputs, const Vector& targets) const {
    return posterior(inputs, targets).mean();
  }

  /// The whole posterior.
  [[nodiscard]] Posterior posterior(const Matrix& inputs, const Vector& targets) const {
    detail::validate_samples(inputs, targets);
    detail::require_at_least("tuning_samples", tuning_samples, 2);
    if (shape) {
      return {inputs, targets, *shape};
    }
    const Eigen::Index every = (inputs.rows() - 1) / tuning_samples + 1;
    const auto some = Eigen::seq(0, inputs.rows() - 1, every);
    return {inputs, targets,
            likeliest_shape(inputs(some, Eigen::seqN(0, inputs.cols())), targets(some))};
  }

 private:
  /// Lengths stay within 0.1 to 100 spreads of their input, and the noise ratio within 1e-8 to 100.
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

}  // namespace cistern
