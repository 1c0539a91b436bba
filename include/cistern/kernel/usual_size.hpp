#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "cistern/core/types.hpp"

namespace cistern::detail {

/// The median size of the numbers that are neither 0 nor infinite, or `otherwise` if there are
/// none.
inline double usual_size(std::vector<double> numbers, double otherwise = 1) {
  std::erase_if(numbers, [](double x) { return !std::isnormal(x); });
  std::for_each(numbers.begin(), numbers.end(), [](double& x) { x = std::abs(x); });
  if (numbers.empty()) {
    return otherwise;
  }
  const auto middle = numbers.begin() + (count(numbers) - 1) / 2;
  std::nth_element(numbers.begin(), middle, numbers.end());
  return *middle;
}

}  // namespace cistern::detail
