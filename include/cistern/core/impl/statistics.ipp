#pragma once

#include "cistern/core/statistics.hpp"

namespace cistern::detail {

CISTERN_INLINE double normal_quantile(double probability) {
  return invert(normal_cdf, probability, -40, 40);
}

/// P(|T| < t) for Student's t, by the finite series that whole degrees of freedom allow.
inline double student_central(double t, int freedom) {
  const double angle = std::atan(t / std::sqrt(freedom));
  const double cosine = std::cos(angle);
  const bool odd = freedom % 2 == 1;
  double term = odd ? cosine : 1;
  double sum = 0;
  for (int k = odd ? 3 : 2; k <= freedom; k += 2) {
    sum += term;
    term *= cosine * cosine * (k - 1) / k;
  }
  sum *= std::sin(angle);
  return odd ? 2 * (angle + sum) / std::numbers::pi : sum;
}

CISTERN_INLINE double student_95(int freedom) {
  if (freedom > 2000) {
    const double z = normal_quantile(0.975);
    return z + (z * z * z + z) / (4.0 * freedom);
  }
  return invert([&](double t) { return student_central(t, freedom); }, 0.95, 0, 20);
}

CISTERN_INLINE double central_moment(std::span<const double> values, int power) {
  // A constant's mean may differ from it by rounding.
  if (std::adjacent_find(values.begin(), values.end(), std::not_equal_to{}) == values.end()) {
    return 0;
  }
  const double centre = mean(values);
  double sum = 0;
  for (const double x : values) {
    double term = 1;
    for (int k = 0; k < power; ++k) {
      term *= x - centre;
    }
    sum += term;
  }
  return sum / static_cast<double>(values.size());
}

CISTERN_INLINE std::vector<double> sorted(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values;
}

}  // namespace cistern::detail
