#pragma once

#include <numeric>
#include <span>
#include <vector>

#include "cistern/core/chain.hpp"

namespace cistern {

/// A coherent measure of an uncertain reward X, which mixes its mean with its conditional value at
/// risk (CVaR):
///
///     rho(X) = (1 - weight) E[X] + weight CVaR(X)
///
/// CVaR(X) is the mean of the worst `share` of the outcomes. Solvers nest the measure: at each step
/// it replaces the expectation over the exogenous information that arrives before the next.
struct RiskMeasure {
  double weight = 0;  ///< The weight of the CVaR, from 0 (risk-neutral) to 1.
  double share = 1;   ///< The probability of the tail, above 0 and at most 1.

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

/// Changes the probabilities `chances` to those under which the mean of `values` equals their risk
/// measure. No others in the measure's risk envelope give less, which is why a mean of cuts under
/// them is a valid cut.
void distort(const RiskMeasure& risk, std::span<const double> values,
             std::span<double> probabilities);

/// The measure of a distribution that has been checked already.
inline double apply_measure(const RiskMeasure& risk, std::span<const double> values,
                            std::vector<double> probabilities) {
  distort(risk, values, probabilities);
  return std::inner_product(values.begin(), values.end(), probabilities.begin(), 0.0);
}

}  // namespace detail

/// Evaluates a risk measure on a discrete distribution of rewards.
/// @param risk The measure.
/// @param values The possible rewards, in any order.
/// @param probabilities Their probabilities.
/// @return The risk-adjusted reward, which is at most the mean.
/// @throws ArgumentError if the measure is out of range, or the lists are empty or differ in size.
/// @throws ModelError if a probability is negative, or they do not sum to one.
double risk_adjusted(const RiskMeasure& risk, std::span<const double> values,
                     std::vector<double> probabilities);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/risk.ipp"
#endif
