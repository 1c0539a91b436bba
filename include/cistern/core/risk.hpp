#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "cistern/core/types.hpp"

namespace cistern {

/// Values an uncertain reward as (1 - weight) times its mean, plus `weight` times the mean of its
/// worst `share` of outcomes, which is its conditional value at risk (CVaR). Solvers nest it: at
/// each step it takes the place of the expectation over all that is learned before the next.
struct RiskMeasure {
  double weight = 0;  ///< From 0, which is neutral to risk, to 1.
  double share = 1;   ///< Above 0 and at most 1.

  /// Whether it is the plain mean.
  [[nodiscard]] bool is_neutral() const { return weight == 0 || share == 1; }
  /// Compares both numbers.
  bool operator==(const RiskMeasure&) const = default;
};

namespace detail {

inline void validate(const RiskMeasure& risk) {
  require_share("the risk's weight", risk.weight);
  require_positive_share("the risk's share", risk.share);
}

/// Changes `chances` to those under which the mean of `values` is their measure. No others that the
/// measure allows give less, which is why a mean of cuts under them is a cut.
inline void distort(const RiskMeasure& risk, std::span<const double> values,
                    std::span<double> chances) {
  if (risk.is_neutral()) {
    return;
  }
  thread_local std::vector<int> order;
  order.resize(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](int a, int b) {
    return values[a] < values[b] || (values[a] == values[b] && a < b);
  });
  double left = risk.share;
  for (const int i : order) {
    const double in_tail = std::min(chances[i], left);
    left -= in_tail;
    chances[i] = (1 - risk.weight) * chances[i] + risk.weight * in_tail / risk.share;
  }
}

}  // namespace detail

/// The measure of a reward that takes these values with these probabilities.
/// @throws ArgumentError if the measure is out of range, or the sizes differ.
inline double risk_adjusted(const RiskMeasure& risk, std::span<const double> values,
                            std::vector<double> chances) {
  detail::validate(risk);
  detail::require(!values.empty() && chances.size() == values.size(), "the number of probabilities",
                  chances.size(), "that of the values, and at least 1");
  detail::distort(risk, values, chances);
  return std::inner_product(values.begin(), values.end(), chances.begin(), 0.0);
}

}  // namespace cistern
