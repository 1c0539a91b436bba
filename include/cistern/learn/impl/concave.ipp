#pragma once

#include "cistern/learn/concave.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE int total_points(const std::vector<Grid>& grids) {
  require_at_least("the number of grids in levels()", count(grids), 1);
  int points = 0;
  for (const Grid& levels : grids) {
    validate(levels, "levels");
    require_at_least("the number of levels", levels.points, 2);
    points += levels.points;
  }
  return points;
}

CISTERN_INLINE void make_falling(Vector& slopes, std::vector<int>& starts) {
  starts.clear();
  for (int i = 0; i < slopes.size(); ++i) {
    int start = i;
    double pooled = slopes[i];
    while (start > 0 && slopes[start - 1] < pooled) {
      const int earlier = start - starts.back();
      pooled += (slopes[start - 1] - pooled) * earlier / (earlier + i + 1 - start);
      start = starts.back();
      starts.pop_back();
    }
    slopes.segment(start, i + 1 - start).setConstant(pooled);
    starts.push_back(start);
  }
}

CISTERN_INLINE void ConcavityTest::add(int cell, int n, const Vector& rises) {
  const double tiny = 1e-7 * rises.cwiseAbs().maxCoeff();
  double convex = 0;
  for (int i = 1; i < rises.size(); ++i) {
    float& usual = bends_(i, cell);
    const double bend = rises[i] - rises[i - 1];
    convex += usual > tiny ? bend : 0;
    total_ += std::abs(usual);
    usual += static_cast<float>((bend - usual) * 2 / (n + 1));
  }
  convex_ += convex;
  squares_ += square(convex);
}

}  // namespace detail

CISTERN_INLINE Vector ConcaveValue::slopes(int cell) const {
  detail::require_between("cell", cell, 0, values.cols() - 1);
  const int pieces = levels.points - 1;
  return (values.col(cell).tail(pieces) - values.col(cell).head(pieces)) / levels.step();
}

CISTERN_INLINE ConcaveSettings ConcaveAdp::filled_in(bool horizon, int phases, int cells,
                                                     bool several, int points) const {
  ConcaveSettings s = settings_;
  const long passes_with_horizon = several ? 20 : 4;
  const long passes = horizon ? passes_with_horizon : std::clamp(4000 / phases, 40, 1000);
  if (s.iterations <= 0) {
    s.iterations = passes;
  }
  if (s.samples <= 0) {
    s.samples = std::max(50L * cells, several ? 3'000'000L / points : 500'000L) / passes;
  }
  const double scale_with_horizon = several ? 3 : 1;
  const double scale = horizon ? scale_with_horizon : std::max(60.0 / phases, 10.0);
  s.step = detail::step_or(s.step, {scale, 0});
  return s;
}

}  // namespace cistern
