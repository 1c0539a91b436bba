#pragma once

#include <concepts>

#include "cistern/core/wide.hpp"

namespace cistern {

/// Fits a function to samples. FittedIteration hands it inputs scaled to run from -1 to 1.
///
///     Fit fit(const Matrix& inputs, const Vector& targets) const;
///         Fits the samples, which are the rows of `inputs`. `Fit` is any type.
///     double Fit::operator()(const Point& x) const;
///         Returns the prediction at x. For more than 16 inputs, x must be a Vector or a PointView.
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

void validate_samples(const Matrix& inputs, const Vector& targets);

/// The standard deviation, or 1 for values that do not vary, so that it can always divide.
double spread_of(const Eigen::Ref<const Vector>& values);

/// The squared distance from `x` to each row of `points`, with each coordinate over its length.
Eigen::ArrayXd squared_distances(const Matrix& points, const PointView& x, const Vector& lengths);

Vector gaussian_kernel(const Matrix& points, const PointView& x, const Vector& lengths);

}  // namespace detail

/// A weighted sum of Gaussian kernels, which is the fit of Svr and of GaussianProcess.
struct KernelSum {
  Matrix centres{};   ///< A row for the centre of each kernel.
  Vector weights{};   ///< The height of each.
  Vector lengths{};   ///< Their standard deviation along each input.
  double offset = 0;  ///< The value far from all of them.

  /// The prediction at `x`.
  double operator()(const PointView& x) const;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/regressor.ipp"
#endif
