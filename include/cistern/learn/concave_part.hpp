#pragma once

#include <vector>

#include "cistern/core/types.hpp"

namespace cistern::detail {

/// The part of a value that is concave in the inputs which decisions move:
///
///     c(x) = sum over i of slope[i](z) x[i]  -  sum over k of bend[k](z) max(u[k] - knot[k], 0)
///
/// Each u is one of those inputs or a sum of them, as stores that compete for a limit lose value
/// together. z is the direction in the other inputs along which the slopes change most. Slopes and
/// bends are piecewise linear in z, and no bend is negative. Without that constraint the greedy
/// step would seek out the bumps that noise leaves in a fit.
struct ConcavePart {
  /// Bends are computed this many at a time, and their number is a multiple of it.
  static constexpr int block = 8;

  std::vector<int> moved{};     ///< The inputs that decisions move.
  Matrix sums{};                ///< A row for each u, with a weight for each of those.
  Vector knots{};               ///< One for each u.
  Vector direction{};           ///< z is its product with all the inputs.
  std::vector<double> nodes{};  ///< The values of z between which it interpolates.
  Matrix slopes{};              ///< A column for each node.
  Matrix bends{};               ///< A column for each node.

  /// Its value at the inputs `x`.
  double operator()(const double* x) const;

  /// Whether the members agree with each other, and with this number of inputs.
  [[nodiscard]] bool takes(int inputs) const;
};

/// Samples in groups that share their noise, and differ only in some inputs.
struct GroupedSamples {
  Matrix inputs{};  ///< A column for each sample.
  Vector targets{};
  int group_size = 1;
  std::vector<int> moved{};  ///< The inputs that differ within groups.
};

/// Subtracts from each of `size` numbers the mean of its group.
void take_off_group_means(double* x, Eigen::Index size, int group_size);

/// Fits the differences within groups by least squares. A group's mean holds noise, and the effect
/// of the inputs that no decision moves, and must not pass for a slope.
ConcavePart fit_concave_part(const GroupedSamples& samples);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/learn/impl/concave_part.ipp"
#endif
