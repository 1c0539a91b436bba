#pragma once

// The greedy step over a Polytope. It sees a function of the action, and never a model.

#include <functional>
#include <optional>
#include <vector>

#include "cistern/core/polytope.hpp"
#include "cistern/core/random.hpp"
#include "cistern/kernel/simplex.hpp"

namespace cistern::detail {

using ActionFunction = std::function<double(const Vector& action)>;

/// A piecewise-linear function of one level, by its values at the points of a grid.
struct LevelCurve {
  Grid levels{};
  const double* values = nullptr;
};

/// An objective that is a reward, plus `discount` times a curve of each level.
struct SeparableObjective {
  /// Writes the levels that an action leads to, and returns its reward.
  std::function<double(const Vector& action, double* levels)> outcome{};
  std::vector<LevelCurve> curves{};
  double discount = 1;
};

/// Searches the actions of one state. Inside, each entry runs from 0 to 1, so units do not matter.
///
/// Functions are called only within the bounds, and within the limits but for the step of a finite
/// difference. Limits that leave no inside, as an equation does, have to be crossed by more.
class PolytopeSearch {
 public:
  /// @throws ModelError as `tightened` does, and if the limits together leave no action.
  explicit PolytopeSearch(Polytope actions);

  [[nodiscard]] int size() const { return count(actions_.low); }

  /// A feasible action, well inside.
  [[nodiscard]] Vector centre() const { return action_at(centre_); }

  /// The maximum of a concave function, to a millionth of its variation, by Kelley's cutting planes
  /// on finite differences. For any other function it is the best action met on the way uphill.
  [[nodiscard]] Vector maximise(const ActionFunction& objective) const;

  /// The maximum by one linear program. Nothing, if the solution shows that the reward or the
  /// levels are not linear in the action, or that a curve is not concave.
  [[nodiscard]] std::optional<Vector> maximise(const SeparableObjective& objective) const;

  /// A point between two random vertices. The same draws give a like action in any state.
  [[nodiscard]] Vector draw(Random& random) const;

 private:
  class CuttingPlanes;
  class SegmentProgram;

  /// The action at a point of the unit box.
  void place(const Vector& point, Vector& action) const;
  [[nodiscard]] Vector action_at(const Vector& point) const;
  [[nodiscard]] bool is_free(int entry) const { return actions_.high[entry] > actions_.low[entry]; }

  /// How far one entry of a feasible point can move in a direction of 1 or -1.
  [[nodiscard]] double room(const Vector& point, int entry, double direction) const;

  /// The limits on the unit box, with further columns and rows that are all zeros.
  [[nodiscard]] DenseProgram program(int more_columns, int more_rows) const;
  /// Solves, and writes the point of the unit box.
  void solve(Simplex& simplex, Vector& point) const;
  /// False if there is no feasible point.
  bool find_centre();

  TightPolytope actions_;  // Its limits are restated for the unit box.
  Vector centre_;  // A feasible point, from which every entry can move by `radius_` either way.
  double radius_ = 0;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/policy/impl/polytope_search.ipp"
#endif
