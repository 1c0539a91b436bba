#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "cistern/core/random.hpp"
#include "cistern/regression/gaussian_process.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE void validate(const KernelShape& shape, Eigen::Index inputs) {
  require(shape.lengths.size() == inputs && (shape.lengths.array() > 0).all(),
          "the number of lengths", shape.lengths.size(), "one above 0 for each input");
  // Noise on the diagonal is also what lets the same point appear twice.
  require_positive("noise_ratio", shape.noise_ratio);
}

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

/// The rows that lie nearest to one of them, in standard deviations of each input.
inline std::vector<int> neighbours(const Matrix& inputs, int row, int wanted) {
  Vector spreads(inputs.cols());
  for (Eigen::Index k = 0; k < inputs.cols(); ++k) {
    spreads[k] = spread_of(inputs.col(k));
  }
  const Eigen::ArrayXd distances = squared_distances(inputs, inputs.row(row).transpose(), spreads);
  std::vector<int> rows(inputs.rows());
  std::iota(rows.begin(), rows.end(), 0);
  std::stable_sort(rows.begin(), rows.end(),
                   [&](int a, int b) { return distances[a] < distances[b]; });
  rows.resize(wanted);
  return rows;
}

}  // namespace detail

CISTERN_INLINE Posterior::Posterior(const Matrix& inputs, const Vector& targets, KernelShape shape)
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

CISTERN_INLINE double Posterior::variance(const PointView& x) const {
  const Vector kernels = detail::gaussian_kernel(mean_.centres, x, shape_.lengths);
  return variance_ * std::max(1 - kernels.dot(solve(kernels).col(0)), 0.0);
}

CISTERN_INLINE Matrix Posterior::solve(const Matrix& columns) const {
  return cholesky_.solve(columns);
}

CISTERN_INLINE Evaluation Posterior::log_likelihood() const {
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

CISTERN_INLINE KernelShape GaussianProcess::kernel_for(const Matrix& inputs,
                                                       const Vector& targets) const {
  detail::validate_samples(inputs, targets);
  detail::require_at_least("tuning_samples", tuning_samples, 2);
  if (shape) {
    return *shape;
  }
  // One row at random from each stretch. Evenly spaced ones could fall in step with a grid or a
  // cycle.
  const auto size = static_cast<int>(inputs.rows());
  const int every = (size - 1) / tuning_samples + 1;
  Random random(0);
  std::vector<int> some;
  for (int first = 0; first < size; first += every) {
    some.push_back(first + random.below(std::min(every, size - first)));
  }
  const auto columns = Eigen::seqN(0, inputs.cols());
  KernelShape found = likeliest_shape(inputs(some, columns), targets(some));
  if (every == 1 || found.noise_ratio < 0.1) {
    return found;
  }
  // What seems noise among thinned samples may be a cycle, which neighbours show.
  some = detail::neighbours(inputs, size / 2, tuning_samples);
  const Matrix patch = inputs(some, columns);
  KernelShape local = likeliest_shape(patch, targets(some));
  const double gain = Posterior(patch, targets(some), local).log_likelihood().value -
                      Posterior(patch, targets(some), found).log_likelihood().value;
  return gain > 0.5 * tuning_samples ? local : found;
}

CISTERN_INLINE KernelShape GaussianProcess::likeliest_shape(const Matrix& inputs,
                                                            const Vector& targets) {
  const Eigen::Index size = inputs.cols();
  const double spacing = std::pow(inputs.rows(), -1.0 / static_cast<double>(size));
  const double shortest = std::min(0.1, 2 * spacing);
  const auto range = [&](Eigen::Index k) {
    return detail::OpenInterval{std::log(k < size ? shortest : 1e-8), std::log(100)};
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
  const auto start_at = [&](double length, double noise_ratio) {
    Vector start = Vector::Constant(size + 1, range(0).free(std::log(length)));
    start[size] = range(size).free(std::log(noise_ratio));
    return start;
  };
  const Bfgs climb({.tolerance = 1e-3, .iterations = 30, .max_step = 1});
  // The likelihood often has two peaks: a smooth function in much noise, and a rough one in little.
  const Maximum smooth = climb.maximise(likelihood, start_at(3, 0.1));
  const Maximum rough = climb.maximise(likelihood, start_at(1, 1e-3));
  Maximum best = smooth.value >= rough.value ? smooth : rough;
  // Both take many cycles for noise, so shorter lengths are tried where the samples can show them.
  for (double length = 0.5; length > std::max(shortest, 3 * spacing); length /= 2) {
    if (const Vector start = start_at(length, 0.02); likelihood(start).value > best.value) {
      best = climb.maximise(likelihood, start);
    }
  }
  return shape_at(best.point);
}

CISTERN_INLINE KernelSum ApproximateGaussianProcess::fit(const Matrix& inputs,
                                                         const Vector& targets) {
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

}  // namespace cistern
