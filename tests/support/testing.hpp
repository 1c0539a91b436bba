#pragma once

#include <catch2/catch.hpp>
#include <filesystem>
#include <string>

#include "cistern/core/random.hpp"
#include "cistern/core/types.hpp"

namespace cistern::test {

using Catch::Matchers::Contains;

/// The path of a file of real data. If it is absent the path is empty, and the test is a skip.
std::filesystem::path real_data(const std::string& name);

inline Approx relative(double value, double tolerance) { return Approx(value).epsilon(tolerance); }

inline Approx near(double value, double margin) { return Approx(value).epsilon(0).margin(margin); }

inline double distance(const Matrix& a, const Matrix& b) { return (a - b).cwiseAbs().maxCoeff(); }

inline Vector vector_of(const std::vector<double>& values) { return detail::to_eigen(values); }

/// Entries from -1 to 1.
inline Matrix random_matrix(int rows, int columns, Random& random) {
  Matrix matrix(rows, columns);
  for (double& entry : matrix.reshaped()) {
    entry = random.uniform(-1, 1);
  }
  return matrix;
}

/// The text of the error of this kind that `work` throws.
template <class Kind>
std::string error_text(const std::function<void()>& work) {
  try {
    work();
  } catch (const Kind& error) {
    return error.what();
  }
  return "nothing was thrown";
}

/// Gaussian elimination in extended precision: a solver that shares nothing with the library.
inline Vector eliminate(const Matrix& matrix, const Vector& target) {
  const long n = target.size();
  std::vector<std::vector<long double>> rows(n);
  for (long i = 0; i < n; ++i) {
    rows[i].assign(matrix.row(i).begin(), matrix.row(i).end());
    rows[i].push_back(target[i]);
  }
  for (long k = 0; k < n; ++k) {
    const auto smaller = [&](auto& a, auto& b) { return std::abs(a[k]) < std::abs(b[k]); };
    std::swap(rows[k], *std::max_element(rows.begin() + k, rows.end(), smaller));
    for (long i = 0; i < n; ++i) {
      const long double factor = i == k ? 0 : rows[i][k] / rows[k][k];
      for (long j = k; j <= n; ++j) {
        rows[i][j] -= factor * rows[k][j];
      }
    }
  }
  Vector solution(n);
  for (long i = 0; i < n; ++i) {
    solution[i] = static_cast<double>(rows[i][n] / rows[i][i]);
  }
  return solution;
}

/// Weighted least squares by the normal equations.
inline Vector regress(const Matrix& terms, const Vector& targets, const Vector& weights) {
  const Matrix weighted = (weights.asDiagonal() * terms).transpose();
  return eliminate(weighted.lazyProduct(terms), weighted.lazyProduct(targets));
}

/// Central differences.
inline Vector differences(const std::function<double(const Vector&)>& function, const Vector& at,
                          double step = 1e-5) {
  Vector gradient(at.size());
  for (long k = 0; k < at.size(); ++k) {
    const Vector move = step * Vector::Unit(at.size(), k);
    gradient[k] = (function(at + move) - function(at - move)) / (2 * step);
  }
  return gradient;
}

}  // namespace cistern::test

/// Checks that a statement throws an error of this kind, whose text has these words.
#define CHECK_REFUSES(Kind, words, ...) \
  CHECK_THAT(error_text<Kind>([&] { static_cast<void>(__VA_ARGS__); }), Catch::Contains(words))
