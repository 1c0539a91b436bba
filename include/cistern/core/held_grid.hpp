#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "cistern/core/types.hpp"

namespace cistern::detail {

/// The points of a grid, each moved to the nearest level that is allowed. A limit then has a point
/// of its own, and the others stay where they are.
struct HeldGrid {
  /// The levels strictly between two that are allowed.
  struct Hole {
    double low;
    double high;
  };

  Grid grid;
  double low = grid.low;
  double high = grid.high;
  std::shared_ptr<const std::vector<Hole>> holes{};  ///< In order. Null if there are none.

  /// Allows the levels from the first of `edges` to the second, from the third to the fourth, and
  /// so on.
  static HeldGrid between(const Grid& grid, const std::vector<double>& edges) {
    std::vector<Hole> holes;
    for (int k = 1; k + 1 < count(edges); k += 2) {
      holes.push_back({edges[k], edges[k + 1]});
    }
    return {grid, edges.front(), edges.back(),
            holes.empty() ? nullptr : std::make_shared<const std::vector<Hole>>(std::move(holes))};
  }

  /// The inverse of `between`.
  [[nodiscard]] std::vector<double> edges() const {
    std::vector<double> all{low};
    for (int k = 0; holes && k < count(*holes); ++k) {
      all.insert(all.end(), {(*holes)[k].low, (*holes)[k].high});
    }
    all.push_back(high);
    return all;
  }

  /// The hole that `level` lies in by more than `slack`, or null.
  [[nodiscard]] const Hole* hole_at(double level, double slack = 0) const {
    for (int k = 0; holes && k < count(*holes); ++k) {
      if (level > (*holes)[k].low + slack && level < (*holes)[k].high - slack) {
        return &(*holes)[k];
      }
    }
    return nullptr;
  }

  [[nodiscard]] double nearest(double level) const {
    if (const Hole* hole = hole_at(level)) {
      return level - hole->low < hole->high - level ? hole->low : hole->high;
    }
    return std::clamp(level, low, high);
  }

  [[nodiscard]] double at(int index) const { return nearest(grid.at(index)); }

  [[nodiscard]] Split split(double x) const {
    Split found = grid.split(std::clamp(x, low, high));
    if (low > grid.low || high < grid.high || holes) {
      const double below = at(found.lower);
      const double width = at(found.upper) - below;
      found.share = width > 0 ? std::clamp((x - below) / width, 0.0, 1.0) : 0;
    }
    return found;
  }
};

/// Interpolating between two levels acts as noise on a move at this rate. This is its variance.
inline double rounding_variance(const Grid& grid, double rate) {
  const double steps = std::min(rate / grid.step(), grid.points - 1.0);
  const double share = steps - std::floor(steps);
  return share * (1 - share) * square(grid.step());
}

}  // namespace cistern::detail
