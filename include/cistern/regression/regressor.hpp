#pragma once

#include <cmath>
#include <concepts>

#include "cistern/core/types.hpp"

namespace cistern {

/// Fits a function to samples. FittedIteration hands it inputs scaled to run from -1 to 1.
///
///     Fit fit(const Matrix& inputs, const Vector& targets) const;
///         Fits the samples, which are the rows of `inputs`. `Fit` is any type.
///     double Fit::operator()(const Point& x) const;
///         Returns the prediction at x.
///     auto approximate() const;
///         Optional. Returns a quicker regressor for a series of similar fits, whose `fit`
///         returns the same type and need not be const.
template <class R>
concept Regressor = requires(const R& regressor, const Matrix& inputs, const Vector& targets) {
  { regressor.fit(inputs, targets)(Point{}) } -> std::convertible_to<double>;
};

namespace detail {

/// Up to this many samples an exact fit is quick enough, and approximate regressors make one.
inline constexpr int few_samples = 200;

/// What `approximate()` returns, or nothing for a regressor without that member.
template <class R>
auto approximate_version(const R& regressor) {
  if constexpr (requires { regressor.approximate().fit(Matrix{}, Vector{}); }) {
    return regressor.approximate();
  } else {
    return nullptr;
  }
}

inline void validate_samples(const Matrix& inputs, const Vector& targets) {
  require_at_least("the number of samples", inputs.rows(), 1);
  require_between("the number of inputs", inputs.cols(), 0, max_coordinates);
  require(targets.size() == inputs.rows(), "the number of targets", targets.size(),
          "the number of rows of inputs");
  if (!inputs.allFinite() || !targets.allFinite()) {
    throw ArgumentError("the samples hold a NaN or an infinity, but must be finite");
  }
}

/// The standard deviation, or 1 for values that do not vary, so that it can always divide.
inline double spread_of(const Eigen::Ref<const Vector>& values) {
  const double spread = std::sqrt((values.array() - values.mean()).square().mean());
  return spread > 1e-12 * std::abs(values.mean()) ? spread : 1;
}

/// The squared distance from `x` to each row of `points`, with each coordinate over its length.
inline Eigen::ArrayXd squared_distances(const Matrix& points, const Point& x,
                                        const Vector& lengths) {
  Eigen::ArrayXd distances = Eigen::ArrayXd::Zero(points.rows());
  for (Eigen::Index d = 0; d < points.cols(); ++d) {
    distances += ((points.col(d).array() - x[d]) * (1 / lengths[d])).square();
  }
  return distances;
}

inline Vector gaussian_kernel(const Matrix& points, const Point& x, const Vector& lengths) {
  // The floor keeps far points from going denormal, which is slow.
  return (-0.5 * squared_distances(points, x, lengths)).max(-200).exp();
}

}  // namespace detail

/// A weighted sum of Gaussian kernels, which is the fit of Svr and of GaussianProcess.
struct KernelSum {
  Matrix centres{};   ///< A row for the centre of each kernel.
  Vector weights{};   ///< The height of each.
  Vector lengths{};   ///< Their standard deviation along each input.
  double offset = 0;  ///< The value far from all of them.

  /// The prediction at `x`.
  double operator()(const Point& x) const {
    return offset + weights.dot(detail::gaussian_kernel(centres, x, lengths));
  }
};

}  // namespace cistern
