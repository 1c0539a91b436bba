#pragma once

#include <algorithm>
#include <cmath>
#include <map>

#include "cistern/estimate/inference.hpp"

namespace cistern::detail {

CISTERN_INLINE Matrix outer_products(const Matrix& rows) {
  Matrix sum(rows.cols(), rows.cols());
  for (Eigen::Index i = 0; i < rows.cols(); ++i) {
    for (Eigen::Index j = 0; j <= i; ++j) {
      sum(i, j) = sum(j, i) = rows.col(i).dot(rows.col(j));
    }
  }
  return sum;
}

/// The outer products of the scores summed by unit, with the usual factor of G / (G - 1) for G
/// clusters.
inline Matrix clustered_products(const Matrix& rows, const std::vector<long>& units) {
  std::map<long, int> numbers;
  for (const long unit : units) {
    numbers.try_emplace(unit, count(numbers));
  }
  const int clusters = count(numbers);
  require(clusters > rows.cols(), "the number of units", clusters,
          "above the number of free parameters for clustered errors");
  Matrix sums = Matrix::Zero(clusters, rows.cols());
  for (int n = 0; n < count(units); ++n) {
    sums.row(numbers[units[n]]) += rows.row(n);
  }
  return outer_products(sums) * clusters / (clusters - 1);
}

/// Minus the Hessian, by central differences of the exact gradient. Each step is a hundredth of
/// what the scores say the parameter is known to, so it suits any units.
inline Matrix curvature(const std::function<Vector(const Vector&)>& gradient,
                        const std::vector<Parameter>& at, const Matrix& information) {
  Vector point(count(at));
  std::transform(at.begin(), at.end(), point.begin(), [](const Parameter& p) { return p.value; });
  Matrix result = Matrix::Zero(point.size(), point.size());
  for (int k = 0; k < count(at); ++k) {
    if (information(k, k) > 0) {
      const double room = std::min(at[k].value - at[k].low, at[k].high - at[k].value);
      const double size = std::min(0.01 / std::sqrt(information(k, k)), 0.01 * room);
      const Vector step = size * Vector::Unit(point.size(), k);
      result.col(k) = (gradient(point - step) - gradient(point + step)) / (2 * size);
    }
  }
  return 0.5 * (result + result.transpose());
}

CISTERN_INLINE Inverted covariance(StandardErrors kind, const Matrix& scores,
                                   const std::vector<long>& units, const std::vector<Parameter>& at,
                                   const std::function<Vector(const Vector&)>& gradient) {
  const Matrix information = outer_products(scores);
  Inverted result = invert_information(information);
  if (kind == StandardErrors::bhhh) {
    return result;
  }
  const Inverted bread = invert_information(curvature(gradient, at, information), 1e-7);
  result.inverse = bread.inverse;
  result.undetermined.insert(result.undetermined.end(), bread.undetermined.begin(),
                             bread.undetermined.end());
  if (kind != StandardErrors::hessian) {
    const Matrix meat =
        kind == StandardErrors::sandwich ? information : clustered_products(scores, units);
    result.inverse = Matrix(bread.inverse.lazyProduct(meat)).lazyProduct(bread.inverse);
  }
  return result;
}

}  // namespace cistern::detail
