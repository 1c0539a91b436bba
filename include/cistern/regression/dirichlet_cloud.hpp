#pragma once

#include "cistern/regression/regressor.hpp"

namespace cistern {

/// The fit of a DirichletCloud: a linear function for each cluster, blended by Gaussian weights.
struct CloudFit {
  Matrix centroids{};    ///< A row for each cluster.
  Matrix lines{};        ///< A row for each: the intercept, then a slope for each input.
  double bandwidth = 1;  ///< The standard deviation of the Gaussian weights.

  /// The prediction at `x`.
  double operator()(const PointView& x) const;
};

/// The Dirichlet cloud with radial basis functions (DCR): a Regressor that blends local linear
/// fits.
///
/// A sample joins the nearest centroid within `radius`, or else starts a cluster. Each cluster i
/// has a centroid c[i], and a linear function fitted by recursive least squares. The prediction is
///
///     f(x) = sum of k[i] (a[i] + b[i]' x) / sum of k[i]
///     k[i] = exp(-|x - c[i]|^2 / (2 bandwidth^2))
///
/// The method is that of Jamshidi and Powell, as in Jiang et al. (2014). `fit` returns a CloudFit.
/// @code
/// const CloudFit fit = DirichletCloud{.radius = 0.5}.fit(inputs, targets);
/// const double prediction = fit(inputs.row(0).transpose());
/// @endcode
struct DirichletCloud {
  double radius = 0.8;     ///< The radius of a cluster, in the inputs' units.
  double bandwidth = 0.4;  ///< The standard deviation of the weights that blend the clusters.
  double ridge = 1e-3;     ///< Keeps the slopes of a cluster with few samples small.

  /// Clusters the samples in their order, and fits each cluster.
  /// @param inputs a row for each sample.
  /// @param targets one for each sample.
  /// @return the fitted function.
  /// @throws ArgumentError if a setting is not a finite number above 0, there are no samples, the
  /// sizes are wrong, or a sample is not finite.
  [[nodiscard]] CloudFit fit(const Matrix& inputs, const Vector& targets) const;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/dirichlet_cloud.ipp"
#endif
