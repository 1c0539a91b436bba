#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <iterator>
#include <limits>
#include <vector>

#include "cistern/core/error.hpp"

static_assert(EIGEN_VERSION_AT_LEAST(3, 4, 0), "cistern needs Eigen 3.4 or later");

namespace cistern {

/// A dense column vector.
using Vector = Eigen::VectorXd;
/// A dense matrix.
using Matrix = Eigen::MatrixXd;

/// The most numbers that a Point holds. A wider model uses Vector in its place.
inline constexpr int max_coordinates = 16;
/// The coordinates of a small state. It lives on the stack, so making one costs no allocation.
using Point = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::ColMajor, max_coordinates, 1>;
/// A view of a Point or a Vector, for a function that takes either without a copy.
using PointView = Eigen::Ref<const Vector>;

/// The value of a limit that does not bind.
inline constexpr double unlimited = std::numeric_limits<double>::infinity();

/// A place between two numbered points, or a lottery over them.
struct Split {
  int lower = 0;     ///< The point at or below the place.
  int upper = 0;     ///< The point above it, or `lower` again.
  double share = 0;  ///< The weight of `upper`.

  /// Interpolates between two entries of `values`.
  [[nodiscard]] double blend(const double* values) const {
    return values[lower] + share * (values[upper] - values[lower]);
  }
};

/// Evenly spaced points from `low` to `high`.
struct Grid {
  double low = 0;   ///< The first point.
  double high = 0;  ///< The last point.
  int points = 1;   ///< The number of points.

  /// The distance between neighbours.
  [[nodiscard]] double step() const { return points > 1 ? (high - low) / (points - 1) : 0; }
  /// The point with this number, which may have a fraction.
  [[nodiscard]] double at(double index) const { return low + index * step(); }
  /// The inverse of `at`.
  [[nodiscard]] double index(double x) const {
    return points > 1 ? (x - low) * ((points - 1) / (high - low)) : 0;
  }
  /// The points around `x`, which is clamped to the grid's range.
  [[nodiscard]] Split split(double x) const { return split_index(index(x)); }
  /// The points around a fractional index, which is clamped to the grid's range.
  [[nodiscard]] Split split_index(double index) const {
    const double held = std::clamp(index, 0.0, points - 1.0);
    const int lower = static_cast<int>(held);
    return {lower, std::min(lower + 1, points - 1), held - lower};
  }
};

/// A lower and an upper bound for each of several numbers.
struct Box {
  Vector low{};   ///< The lower bounds.
  Vector high{};  ///< The upper bounds.

  /// The point of the box that is nearest to `x`.
  [[nodiscard]] Vector clamp(const Vector& x) const { return x.cwiseMax(low).cwiseMin(high); }
};

namespace detail {

inline constexpr double epsilon = std::numeric_limits<double>::epsilon();

template <class Container>
int count(const Container& items) {
  return static_cast<int>(std::size(items));
}

/// Asks for memory that will soon be read. It is only a hint.
inline void prefetch([[maybe_unused]] const void* place) {
#ifdef __GNUC__
  __builtin_prefetch(place);
#endif
}

inline double square(double x) { return x * x; }

inline Vector to_eigen(const std::vector<double>& values) {
  return Eigen::Map<const Vector>(values.data(), count(values));
}

inline std::vector<double> to_std(const Vector& values) {
  return {values.data(), values.data() + values.size()};
}

inline void validate(const Grid& grid, std::string_view name) {
  require_at_least(fmt::format("the number of {}", name), grid.points, 1);
  if (!std::isfinite(grid.high - grid.low) || (grid.points > 1 && grid.high <= grid.low)) {
    fail<ArgumentError>("{} run from {} to {}, but must be finite and rise", name, grid.low,
                        grid.high);
  }
}

inline void validate(const Box& box, Eigen::Index size) {
  if (box.low.size() != size || box.high.size() != size) {
    fail<ArgumentError>("the box has {} lower and {} upper bounds, but must have {} of each",
                        box.low.size(), box.high.size(), size);
  }
  for (Eigen::Index i = 0; i < size; ++i) {
    if (!(box.low[i] <= box.high[i])) {
      fail<ArgumentError>("bound {} runs from {} to {}, but must not fall", i, box.low[i],
                          box.high[i]);
    }
  }
}

}  // namespace detail
}  // namespace cistern
