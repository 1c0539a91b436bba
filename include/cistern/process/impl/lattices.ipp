#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cistern/process/lattices.hpp"

namespace cistern {

CISTERN_INLINE Chain rouwenhorst(std::string name, const Autoregression& process, int points) {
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

CISTERN_INLINE Chain random_walk_lattice(std::string name, const RandomWalk& walk, int steps,
                                         double width) {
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
