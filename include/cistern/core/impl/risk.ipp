#pragma once

#include <algorithm>
#include <string>
#include <utility>

#include "cistern/core/risk.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE void distort(const RiskMeasure& risk, std::span<const double> values,
                            std::span<double> probabilities) {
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
    const double in_tail = std::min(probabilities[i], left);
    left -= in_tail;
    probabilities[i] = (1 - risk.weight) * probabilities[i] + risk.weight * in_tail / risk.share;
  }
}

}  // namespace detail

CISTERN_INLINE double risk_adjusted(const RiskMeasure& risk, std::span<const double> values,
                                    std::vector<double> probabilities) {
  detail::validate(risk);
  detail::require(!values.empty() && probabilities.size() == values.size(),
                  "the number of probabilities", probabilities.size(),
                  "that of the values, and at least 1");
  detail::ProbabilitySum sum;
  for (const double probability : probabilities) {
    sum.add(probability);
  }
  sum.verify([] { return std::string("the rewards"); });
  return detail::apply_measure(risk, values, std::move(probabilities));
}

}  // namespace cistern
