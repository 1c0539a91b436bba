#pragma once

// Markov chains that match the moments of their processes exactly.

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "cistern/process/tauchen.hpp"

namespace cistern {

/// Discretises an autoregression by the method of Rouwenhorst (1995).
///
/// The state counts how many of n - 1 independent two-state chains are up, where n is `points`:
///
///     P(a two-state chain stays) = (1 + coefficient) / 2,
///     values are evenly spaced over +/- sqrt(n - 1) * stationary_deviation().
///
/// The mean, variance and autocorrelation equal the process's for any n from 2, however near 1 the
/// coefficient is (Kopecky and Suen 2010). Jumps count toward the variance, but the tails are
/// binomial.
///
/// @code
/// const cistern::Autoregression noise{.coefficient = 0.99, .deviation = 0.1};
/// const cistern::Chain chain = cistern::rouwenhorst("price", noise, 9);
/// @endcode
///
/// @param name the name of the chain's coordinate.
/// @param process the autoregression.
/// @param points the number of states.
/// @return the chain of y.
/// @throws ArgumentError if the process is invalid or not stationary, `points` is below 1, or the
/// transition matrix does not fit in memory.
inline Chain rouwenhorst(std::string name, const Autoregression& process, int points) {
  detail::validate_chain_size(name, process, points);
  const double edge = std::sqrt(points - 1.0) * process.stationary_deviation();
  const Grid grid{-edge, edge, points};
  // The state counts how many of points - 1 two-state chains are up.
  const double stay = (1 + process.coefficient) / 2;
  Chain chain{std::move(name), {}, Matrix(points, points)};
  for (int i = 0; i < points; ++i) {
    Vector row = Vector::Unit(points, 0);
    for (int k = 0; k + 1 < points; ++k) {
      const double up = k < i ? stay : 1 - stay;
      for (int j = k + 1; j >= 0; --j) {
        row[j] = detail::without_denormals((1 - up) * row[j] + (j > 0 ? up * row[j - 1] : 0));
      }
    }
    chain.values.push_back(grid.at(i));
    chain.chances.row(i) = row.transpose();
  }
  return chain;
}

/// A Gaussian random walk: y' = y + drift + deviation * N, with N standard normal.
struct RandomWalk {
  double drift = 0;      ///< The mean change in one step.
  double deviation = 1;  ///< The standard deviation of the change in one step.
};

/// Discretises a random walk on a trinomial lattice.
///
/// The walk starts at y = 0, the middle state, which is where a Factored model starts by default.
/// Every transition has the walk's mean and variance, except from the two outermost states, which
/// confine the walk.
///
/// @param name the name of the chain's coordinate.
/// @param walk the drift and standard deviation of one step.
/// @param steps the number of steps that the lattice must cover.
/// @param width how far the outermost states lie beyond the mean of the final y, in its standard
/// deviations. They are never more than `steps` states from the middle.
/// @return the chain of y.
/// @throws ArgumentError if the drift is not finite; the deviation, `steps` or `width` is not
/// positive; or the transition matrix does not fit in memory.
inline Chain random_walk_lattice(std::string name, const RandomWalk& walk, int steps,
                                 double width = 6) {
  detail::require_finite("drift", walk.drift);
  detail::require_positive("deviation", walk.deviation);
  detail::require_at_least("steps", steps, 1);
  detail::require_positive("width", width);
  const double second_moment = detail::square(walk.drift) + detail::square(walk.deviation);
  // The first spacing also matches a normal's kurtosis. A strong drift needs the second.
  const double spacing =
      std::min(std::sqrt(3 * second_moment), second_moment / std::abs(walk.drift));
  const double edge = std::abs(walk.drift) * steps + width * walk.deviation * std::sqrt(steps);
  const double half = std::min<double>(steps, std::ceil(edge / spacing));
  detail::require_room("transition probabilities in one chain", detail::square(2 * half + 1), 32);
  const int points = 2 * static_cast<int>(half) + 1;
  const double moving = second_moment / detail::square(spacing);
  const double up = std::clamp((moving + walk.drift / spacing) / 2, 0.0, moving);
  Chain chain{std::move(name), {}, Matrix::Zero(points, points)};
  for (int i = 0; i < points; ++i) {
    chain.values.push_back((i - half) * spacing);
    chain.chances(i, std::max(i - 1, 0)) += moving - up;
    chain.chances(i, i) += 1 - moving;
    chain.chances(i, std::min(i + 1, points - 1)) += up;
  }
  return chain;
}

}  // namespace cistern
