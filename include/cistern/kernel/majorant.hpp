#pragma once

// One Bellman backup of a store whose level is a real number, rounded upward.
//
// The best total from a level bends wherever a rate limit just reaches a bend of the later values,
// which is seldom on a grid, and interpolation cuts such corners off. So nodes go where they are
// needed, and are then raised by what is left between them.

#include <functional>
#include <vector>

#include "cistern/core/held_grid.hpp"
#include "cistern/kernel/polyline.hpp"

namespace cistern::detail {

/// The decision from one level.
struct LevelChoice {
  double level = 0;
  double best = 0;  ///< At least the highest total of any move.
  /// The moves at which the reward bends or the feasible ones end, in one order at every level.
  std::vector<Landing> edges{};
};

struct MajorantSettings {
  double tolerance = 0;  ///< About the most by which the result may be too high.
  /// Whether rewards are linear in the level and the move between the edges. The best total is then
  /// convex but for what the edges show.
  bool linear = false;
};

/// A polyline that lies on or above the best total at every level from the first of `seeds` to the
/// last, but for the holes of `held`, and has each seed as a node. `choose` fills in the choice
/// from its `level`, against `later`. What the model does between two neighbouring seeds must show
/// at their middle, as any concave or convex stretch does, or one bend or jump.
Polyline majorant(const std::vector<double>& seeds, const HeldGrid& held, const Polyline& later,
                  const std::function<void(LevelChoice&)>& choose, MajorantSettings settings);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/majorant.ipp"
#endif
