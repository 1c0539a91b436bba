#pragma once

#include "cistern/evaluate/control.hpp"

namespace cistern::detail {

/// For each group of paths, the slope of the other groups' totals on their luck. It does not depend
/// on the group's own draws, so the control keeps its mean of zero.
inline Vector slopes_of_others(const std::vector<double>& totals, const std::vector<double>& lucks,
                               int group) {
  const int groups = count(totals) / group;
  const auto centred = [&](const std::vector<double>& numbers) -> Eigen::ArrayXd {
    Eigen::ArrayXd means(groups);
    for (int i = 0; i < groups; ++i) {
      means[i] = mean(std::span(numbers).subspan(static_cast<std::size_t>(i) * group, group));
    }
    return means - means.mean();
  };
  const Eigen::ArrayXd x = centred(lucks);
  const Eigen::ArrayXd y = centred(totals);
  const double own = groups / (groups - 1.0);
  const double squares = x.square().sum();
  const double products = (x * y).sum();
  Vector slopes(count(totals));
  for (int path = 0; path < count(totals); ++path) {
    const int i = path / group;
    const double spread = squares - own * x[i] * x[i];
    slopes[path] = spread > 1e-12 * squares ? (products - own * x[i] * y[i]) / spread : 0;
  }
  return slopes;
}

CISTERN_INLINE std::vector<double> controlled_totals(const std::vector<double>& totals,
                                                     const std::vector<double>& lucks,
                                                     bool antithetic) {
  // Choosing by the sample flatters the interval, unless the choice is clear and the sample is
  // fair.
  constexpr double clearly_better = 0.9;
  constexpr int fewest_for_a_slope = 30;
  const int group = antithetic ? 2 : 1;
  std::vector<double> best = totals;
  double least = mean_over_paths(totals, antithetic).standard_error;
  const auto consider = [&](const Vector& slopes, double share) {
    std::vector<double> tried = to_std(to_eigen(totals) - slopes.cwiseProduct(to_eigen(lucks)));
    if (const double error = mean_over_paths(tried, antithetic).standard_error;
        error <= share * least) {
      best = std::move(tried);
      least = error;
    }
  };
  consider(Vector::Ones(count(totals)), 1);
  if (count(totals) >= fewest_for_a_slope * group) {
    consider(slopes_of_others(totals, lucks, group), clearly_better);
  }
  return best;
}

}  // namespace cistern::detail
