#pragma once

// The sampled Bellman equation of least-squares policy iteration, and its estimators.

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "cistern/learn/paired_rollouts.hpp"
#include "cistern/regression/basis.hpp"
#include "cistern/regression/least_squares.hpp"

namespace cistern::detail {

enum class BellmanEstimator { plain, instrumented, projected, instrumented_projected };

/// The sampled Bellman equation `difference * weights = reward`, with a row for each transition
/// (equation 8 of Moazeni, Scott and Powell 2019).
struct BellmanSample {
  Matrix before;      ///< The basis functions before the step.
  Matrix difference;  ///< `before`, less the discounted basis functions after the step.
  Vector reward;
};

/// Solves (Z' X) w = Z' c as the least-squares problem of a square system.
inline Vector solve_instrumented(const Matrix& instruments, const Matrix& regressors,
                                 const Vector& target, const std::vector<std::string>& names) {
  Matrix system(instruments.cols(), regressors.cols());
  Vector right(instruments.cols());
  for (Eigen::Index i = 0; i < system.rows(); ++i) {
    const auto with = [&](const double* x) { return dot(&instruments(0, i), x, target.size()); };
    const double scale = 1 / std::sqrt(with(&instruments(0, i)));
    right[i] = scale * with(target.data());
    for (Eigen::Index k = 0; k < system.cols(); ++k) {
      system(i, k) = scale * with(&regressors(0, k));
    }
  }
  const ScaledQr qr(std::move(system));
  require_full_rank(qr, names, "the instrumented Bellman system");
  return qr.solve(right);
}

inline Matrix project_columns(const ScaledQr& onto, const Matrix& columns) {
  Matrix projected(columns.cols(), columns.cols());
  for (Eigen::Index k = 0; k < columns.cols(); ++k) {
    Vector column(columns.rows());
    std::copy_n(&columns(0, k), column.size(), column.data());
    std::copy_n(onto.project(std::move(column)).data(), projected.rows(), &projected(0, k));
  }
  return projected;
}

/// Solves the sampled Bellman equation by one of the four estimators: see Lsapi, Ivapi, Lspbem and
/// Ivpbem for their formulas. With Q from the QR factorisation of `before`, the projector is Q Q'.
/// Projected errors are therefore measured in Q's coordinates, and no matrix of samples by samples
/// is formed.
template <BellmanEstimator Estimator>
Vector bellman_weights(const BellmanSample& sample, const std::vector<std::string>& names) {
  const ScaledQr features(sample.before);
  require_full_rank(features, names, "the basis");
  const auto least_squares = [&](const Matrix& regressors, const Vector& target) {
    const ScaledQr qr(regressors);
    require_full_rank(qr, names, "the Bellman system");
    return qr.solve(target);
  };
  if (Estimator == BellmanEstimator::plain) {
    return least_squares(sample.difference, sample.reward);
  }
  if (Estimator == BellmanEstimator::instrumented) {
    return solve_instrumented(sample.before, sample.difference, sample.reward, names);
  }
  const Matrix difference = project_columns(features, sample.difference);
  const Vector reward = features.project(sample.reward);
  if (Estimator == BellmanEstimator::projected) {
    return least_squares(difference, reward);
  }
  return solve_instrumented(project_columns(features, sample.before), difference, reward, names);
}

/// The indices of the basis functions to fit: all but the optional ones whose columns in `features`
/// are linearly dependent.
inline std::vector<int> independent_features(const Basis& basis, Matrix features) {
  const std::vector<int> dependent = ScaledQr(std::move(features)).dependent();
  std::vector<int> kept;
  for (int k = 0; k < count(basis); ++k) {
    if (!basis[k].optional || std::count(dependent.begin(), dependent.end(), k) == 0) {
      kept.push_back(k);
    }
  }
  return kept;
}

/// How many groups of rollouts the noise in this sample calls for.
inline double groups_wanted(const BellmanSample& sample, const Vector& weights) {
  Vector fitted = times(sample.before, weights.data());
  const int rows = count(fitted);
  rescale(fitted.data(), 1, fitted.data(), -sum_of(fitted.data(), rows) / rows, rows);
  Vector errors = times(sample.difference, weights.data());
  add_scaled(errors.data(), -1, sample.reward.data(), rows);
  return groups_for_noise(count(weights), dot(errors, errors), dot(fitted, fitted));
}

}  // namespace cistern::detail
