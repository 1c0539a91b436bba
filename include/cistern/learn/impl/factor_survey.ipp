#pragma once

// The directions are those of a regression of the signals of later steps on the exogenous
// coordinates, pooled over the phases.

#include <algorithm>
#include <cmath>

#include "cistern/learn/factor_survey.hpp"
#include "cistern/regression/directions.hpp"

namespace cistern::detail {

/// Numbers that are not finite are passed over.
CISTERN_INLINE Matrix means_by_phase(const Matrix& numbers, const std::vector<int>& phases) {
  Matrix means = Matrix::Zero(numbers.rows(), *std::max_element(phases.begin(), phases.end()) + 1);
  Matrix seen = means;
  for (int n = 0; n < count(phases); ++n) {
    for (int k = 0; k < numbers.rows(); ++k) {
      if (std::isfinite(numbers(k, n))) {
        means(k, phases[n]) += (numbers(k, n) - means(k, phases[n])) / ++seen(k, phases[n]);
      }
    }
  }
  return means;
}

CISTERN_INLINE Interval rates_of(const FactorSurvey& survey, int coordinate) {
  const auto seen = survey.steps.coordinates.row(coordinate);
  Interval rates;
  for (int n = 1; n < seen.size(); ++n) {
    if (n % survey.steps.ends[0] != 0) {
      const double change = (seen[n] - seen[n - 1]) / range_of(survey.coordinates[coordinate]);
      rates = {std::min(rates.low, change), std::max(rates.high, change)};
    }
  }
  return rates;
}

/// Takes each phase's mean off each row, and scales it to a variance of 1. Returns the scales, with
/// 0 for a row that varies by no more than rounding.
inline Vector standardise(Matrix& numbers, const std::vector<int>& phases) {
  const Matrix means = means_by_phase(numbers, phases);
  Vector scales = Vector::Zero(numbers.rows());
  for (int n = 0; n < count(phases); ++n) {
    for (int k = 0; k < numbers.rows(); ++k) {
      numbers(k, n) = std::isfinite(numbers(k, n)) ? numbers(k, n) - means(k, phases[n]) : 0;
      scales[k] += square(numbers(k, n)) / count(phases);
    }
  }
  for (int k = 0; k < numbers.rows(); ++k) {
    const double spread = std::sqrt(scales[k]);
    scales[k] = spread > 1e-9 * means.row(k).cwiseAbs().maxCoeff() ? 1 / spread : 0;
  }
  numbers.array().colwise() *= scales.array();
  return scales;
}

/// The signals in like units. The size of the slope's surprise joins them, as a factor may bear on
/// its volatility alone, and the slope itself counts most.
inline Matrix weighted_signals(const SurveySteps& steps) {
  constexpr double other_weight = 0.5;
  constexpr double outlier = 6;
  Matrix signals(steps.signals.rows() + 1, steps.signals.cols());
  signals << steps.signals, steps.signals.row(SurveySteps::slope);
  const Vector scales = standardise(signals, steps.phases);
  signals.bottomRows(1) = signals.bottomRows(1).cwiseAbs();
  signals = signals.cwiseMax(-outlier).cwiseMin(outlier);
  standardise(signals, steps.phases);
  for (int k = SurveySteps::bend; k < signals.rows(); ++k) {
    // A bend or an inflow that is only rounding has been scaled up like the rest.
    const double usual = k == SurveySteps::bend ? scales[SurveySteps::slope] : 1;
    const bool is_rounding = k + 1 < signals.rows() && usual > 0 && scales[k] > 1e7 * usual;
    signals.row(k) *= is_rounding ? 0 : other_weight;
  }
  return signals;
}

/// For each step, the means of the signals over windows of later steps, which widen with their
/// lead. A fast store looks to the near ones, and a slow store to the far.
inline Matrix later_signals(const SurveySteps& steps) {
  std::vector<int> leads{0};
  while (leads.back() + 1 < steps.ends[0]) {
    leads.push_back(leads.back() + std::max(leads.back() / 2, 1));
  }
  Matrix sums = weighted_signals(steps);
  for (int n = 1; n < sums.cols(); ++n) {
    sums.col(n) += sums.col(n - 1);
  }
  const Eigen::Index size = sums.rows();
  Matrix later(size * (count(leads) - 1), sums.cols());
  for (int n = 0, path = 0; n < sums.cols(); ++n) {
    path += n == steps.ends[path] ? 1 : 0;
    const auto until = [&](int lead) { return sums.col(std::min(n + lead, steps.ends[path] - 1)); };
    for (int w = 0; w + 1 < count(leads); ++w) {
      later.col(n).segment(w * size, size) =
          (until(leads[w + 1]) - until(leads[w])) / (leads[w + 1] - leads[w]);
    }
  }
  return later;
}

/// The combinations of the rows of `inputs` that explain most of `targets`, each of variance 1.
inline Matrix telling_directions(const Matrix& inputs, const Matrix& targets) {
  const auto samples = static_cast<double>(inputs.cols());
  // About what inputs that bear on nothing would explain of one target.
  const double chance = 2 * static_cast<double>(inputs.rows()) / samples;
  return leading_directions(inputs * inputs.transpose() / samples,
                            inputs * targets.transpose() / samples, most_directions, chance);
}

CISTERN_INLINE void find_directions(FactorSurvey& survey) {
  Matrix all = survey.steps.coordinates;
  const Vector scales = standardise(all, survey.steps.phases);
  for (int k = 0; k < all.rows(); ++k) {
    if (scales[k] > 0 && std::count(survey.controlled.begin(), survey.controlled.end(), k) == 0) {
      survey.exogenous.push_back(k);
    }
  }
  if (survey.exogenous.empty() || survey.steps.ends[0] < 2) {
    return;
  }
  Matrix inputs(count(survey.exogenous), all.cols());
  for (int i = 0; i < inputs.rows(); ++i) {
    inputs.row(i) = all.row(survey.exogenous[i]);
  }
  survey.directions = telling_directions(inputs, later_signals(survey.steps));
  for (int i = 0; i < inputs.rows(); ++i) {
    survey.directions.row(i) *= scales[survey.exogenous[i]];
  }
}

}  // namespace cistern::detail
