#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "cistern/policy/level_plan.hpp"

namespace cistern::detail {

/// The polyline through rising levels. One that only rounding sets apart from the last is left out.
inline Polyline polyline_through(std::vector<double> levels, std::vector<double> values) {
  const double apart = 1e-12 * (levels.back() - levels.front());
  std::size_t size = 1;
  for (std::size_t i = 1; i < levels.size(); ++i) {
    if (levels[i] > levels[size - 1] + apart) {
      levels[size] = levels[i];
      values[size++] = values[i];
    }
  }
  levels.resize(size);
  values.resize(size);
  Polyline line(std::move(levels));
  line.values() = std::move(values);
  return line;
}

CISTERN_INLINE GridValues::GridValues(HeldGrid grid)
    : held(std::move(grid)), levels(held.grid.points), values(held.grid.points) {
  for (int i = 0; i < count(levels); ++i) {
    levels[i] = held.at(i);
  }
}

CISTERN_INLINE Polyline GridValues::polyline() const { return polyline_through(levels, values); }

CISTERN_INLINE bool ConcavePlan::reset(const GridValues& end) {
  Polyline line = end.polyline();
  const std::vector<double>& levels = line.levels();
  const std::vector<double>& values = line.values();
  const double rounding = 1e-12 * to_eigen(values).cwiseAbs().maxCoeff();
  low_ = levels[0];
  height_ = values[0];
  slopes_.reset(low_, low_);
  double steepest = unlimited;
  for (int i = 1; i < count(levels); ++i) {
    const double length = levels[i] - levels[i - 1];
    const double slope = (values[i] - values[i - 1]) / length;
    if (!(slope <= steepest + rounding / length)) {
      return false;
    }
    // Equal slopes join, which keeps the list short.
    if (slope < steepest - rounding / length) {
      steepest = slope;
    }
    slopes_.allow_selling(steepest, length);
  }
  return true;
}

CISTERN_INLINE Polyline ConcavePlan::polyline() const {
  const auto segments = slopes_.segments();
  std::vector<double> levels(segments.size() + 1, low_);
  std::vector<double> values(segments.size() + 1, height_);
  for (std::size_t i = 0; i < segments.size(); ++i) {
    levels[i + 1] = levels[i] + segments[i].length;
    values[i + 1] = values[i] + segments[i].slope * segments[i].length;
  }
  return polyline_through(std::move(levels), std::move(values));
}

}  // namespace cistern::detail
