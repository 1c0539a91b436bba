#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <span>
#include <vector>

#include "cistern/core/error.hpp"

namespace cistern {

/// The mean of a sample, with its uncertainty.
struct Estimate {
  double mean = 0;            ///< The sample's mean.
  double standard_error = 0;  ///< The standard deviation of that mean.
  double ci95 = 0;            ///< The half-width of its 95% confidence interval, by Student's t.
};

namespace detail {

double student_95(int freedom);

inline double mean(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

/// The mean of (x - mean)^power.
double central_moment(std::span<const double> values, int power);

inline double deviation(std::span<const double> values) {
  return std::sqrt(central_moment(values, 2));
}

}  // namespace detail

/// Estimates a mean from independent draws, with its standard error and 95% confidence interval.
/// @throws ArgumentError if `sample` has fewer than two values, or one that is not finite.
inline Estimate estimate_mean(std::span<const double> sample) {
  const int size = static_cast<int>(sample.size());
  detail::require_at_least("the sample's size", size, 2);
  for (const double x : sample) {
    detail::require_finite("a value of the sample", x);
  }
  const double error = detail::deviation(sample) / std::sqrt(size - 1);
  return {detail::mean(sample), error, error * detail::student_95(size - 1)};
}

/// Estimates the mean of `first[i] - second[i]`, for pairs drawn on common random numbers.
/// @throws ArgumentError if the samples differ in size, have fewer than two values, or have a
///   difference that is not finite.
inline Estimate estimate_difference(std::span<const double> first, std::span<const double> second) {
  detail::require(first.size() == second.size(), "the second sample's size", second.size(),
                  "that of the first");
  std::vector<double> differences(first.size());
  std::transform(first.begin(), first.end(), second.begin(), differences.begin(), std::minus{});
  return estimate_mean(differences);
}

namespace detail {

inline double normal_density(double z) {
  return std::exp(-0.5 * z * z) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
}

inline double normal_cdf(double z) { return 0.5 * std::erfc(-z / std::numbers::sqrt2); }

/// Where a rising function reaches `target`, by bisection.
template <class Function>
double invert(const Function& rising, double target, double low, double high) {
  for (int i = 0; i < 64; ++i) {
    const double middle = 0.5 * (low + high);
    (rising(middle) < target ? low : high) = middle;
  }
  return 0.5 * (low + high);
}

double normal_quantile(double probability);

/// P(X > x) for a chi-squared variable.
inline double chi_squared_tail(double x, int freedom) {
  const bool odd = freedom % 2 == 1;
  const double root = std::sqrt(x);
  double tail = odd ? 2 * normal_cdf(-root) : 0;
  double term = odd ? 2 * root * normal_density(root) : std::exp(-x / 2);
  for (int k = odd ? 3 : 2; k <= freedom; k += 2) {
    tail += term;
    term *= x / k;
  }
  return tail;
}

/// The value below which `share` of a sorted sample lies.
inline double quantile(std::span<const double> sorted, double share) {
  const double place = share * static_cast<double>(sorted.size() - 1);
  const auto lower = static_cast<std::size_t>(place);
  const std::size_t upper = std::min(lower + 1, sorted.size() - 1);
  return std::lerp(sorted[lower], sorted[upper], place - static_cast<double>(lower));
}

std::vector<double> sorted(std::vector<double> values);

}  // namespace detail
}  // namespace cistern

/// Prints "mean ± ci95", with the format of a double for both.
template <>
struct fmt::formatter<cistern::Estimate> : fmt::formatter<double> {
  /// Writes the text.
  template <class Context>
  auto format(const cistern::Estimate& estimate, Context& context) const {
    context.advance_to(fmt::formatter<double>::format(estimate.mean, context));
    context.advance_to(fmt::format_to(context.out(), " ± "));
    return fmt::formatter<double>::format(estimate.ci95, context);
  }
};

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/statistics.ipp"
#endif
