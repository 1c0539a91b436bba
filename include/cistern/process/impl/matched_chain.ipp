#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/process/matched_chain.hpp"

namespace cistern {
namespace detail {

/// The weights exp(a x + b (x^2 - 1)) of standardised points x. The sum is least where they have
/// mean 0 and variance 1.
inline Vector tilted(const Vector& x, double a, double b) {
  return x.unaryExpr([&](double at) { return std::exp(a * at + b * (at * at - 1)); });
}

/// The distribution of most entropy on the points `x` with mean 0 and variance 1, by Newton's
/// method on the logarithm of the sum of its weights, which is convex.
inline Vector most_entropy(const Vector& x) {
  constexpr int most_steps = 100;
  constexpr double tolerance = 1e-7;  // The sum moves by its square, so no less can be seen.
  const Vector excess = x.array().square() - 1;
  double a = 0;
  double b = -0.5 / (1 + square(x[1] - x[0]));  // Wide enough to give several points some weight.
  Vector weights = tilted(x, a, b);
  for (int step = 0; step < most_steps; ++step) {
    const double sum = weights.sum();
    const double mean = weights.dot(x) / sum;
    const double spread = weights.dot(excess) / sum;
    if (std::abs(mean) + std::abs(spread) < tolerance) {
      break;
    }
    const double aa = spread + 1 - mean * mean;
    const double ab = weights.dot(x.cwiseProduct(excess)) / sum - mean * spread;
    const double bb = weights.dot(excess.cwiseAbs2()) / sum - spread * spread;
    for (double length = 1; length > tolerance; length /= 2) {
      const double next_a = a - length * (bb * mean - ab * spread) / (aa * bb - ab * ab);
      const double next_b = b - length * (aa * spread - ab * mean) / (aa * bb - ab * ab);
      if (const Vector tried = tilted(x, next_a, next_b); tried.sum() < sum) {
        a = next_a;
        b = next_b;
        weights = tried;
        break;
      }
    }
  }
  return weights / weights.sum();
}

CISTERN_INLINE Vector with_moments(const Grid& grid, const Vector& points, double mean,
                                   double variance) {
  constexpr double margin = 0.999;  // At either limit the weights would be infinitely far apart.
  const Split around = grid.split(mean);
  const double least = around.share * (1 - around.share) * square(grid.step());
  const double aim = std::min(variance, margin * (grid.high - mean) * (mean - grid.low));
  if (margin * aim > least) {
    return most_entropy((points.array() - mean) / std::sqrt(aim));
  }
  Vector probabilities = Vector::Zero(grid.points);
  probabilities[around.lower] = 1 - around.share;
  probabilities[around.upper] += around.share;
  return probabilities;
}

/// Gives each row of a Tauchen chain the process's conditional mean and variance. Jumps keep their
/// shape, and the ordinary shock makes up the rest.
inline void match_moments(Chain& chain, const Autoregression& process) {
  const Grid grid{chain.values.front(), chain.values.back(), chain.size()};
  const Vector points = to_eigen(chain.values);
  const double jump_chance = process.jump_chance < 1 ? process.jump_chance : 0;
  const double variance =
      square(process.stationary_deviation()) * (1 - square(process.coefficient));
  for (int i = 0; i < grid.points; ++i) {
    const double centre = process.coefficient * points[i];
    const Vector offsets = points.array() - centre;
    const Vector jumps =
        jump_chance * cell_probabilities(grid, centre, {0, process.wide_deviation()});
    const double shift = -jumps.dot(offsets) / (1 - jump_chance);
    const double squares = (variance - jumps.dot(offsets.cwiseAbs2())) / (1 - jump_chance);
    const Vector ordinary = with_moments(grid, points, centre + shift, squares - square(shift));
    chain.chances.row(i) = (jumps + (1 - jump_chance) * ordinary).unaryExpr(&without_denormals);
  }
}

}  // namespace detail

CISTERN_INLINE Chain discretise(const std::string& name, const Autoregression& process, int points,
                                double width) {
  Chain chain = tauchen(name, process, points, width);
  if (chain.warning.empty()) {
    return chain;
  }
  constexpr double least_width = 2;  // Any less has the variance only with most weight at the ends.
  if (width < least_width) {
    return rouwenhorst(name, process, points);
  }
  detail::match_moments(chain, process);
  chain.warning.clear();
  // The stationary variance follows from the other two moments, which the weights hardly affect.
  MomentReport report = detail::quick_report(chain, process);
  report.chain.deviation = report.process.deviation;
  return report.ok() ? chain : rouwenhorst(name, process, points);
}

}  // namespace cistern
