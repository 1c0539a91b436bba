#pragma once

#include <algorithm>
#include <vector>

#include "cistern/core/statistics.hpp"
#include "cistern/regression/polynomial.hpp"

namespace cistern {

/// The fit of Loess. It keeps its samples, and fits a quadratic afresh around each point asked for,
/// or interpolates between quadratics that were fitted once, at the vertices of a grid.
class LoessFit {
 public:
  /// An empty fit, to load one into.
  LoessFit() = default;

  /// Keeps and scales the samples.
  /// @param inputs a row for each sample.
  /// @param targets one for each sample.
  /// @param span the share of the samples, the nearest, that each local fit uses.
  /// @param interpolate asks for the grid, which is used unless there are 200 samples or fewer, or
  /// it would have more than 2,000 vertices.
  /// @throws ArgumentError if `span` is not above 0 and at most 1, there are no samples, the sizes
  /// are wrong, or a sample is not finite.
  LoessFit(Matrix inputs, Vector targets, double span, bool interpolate = false);

  /// The prediction at `x`.
  double operator()(const PointView& x) const;

  /// The samples' inputs.
  [[nodiscard]] const Matrix& inputs() const { return inputs_; }
  /// The samples' targets.
  [[nodiscard]] const Vector& targets() const { return targets_; }
  /// The share of the samples that one local fit uses.
  [[nodiscard]] double span() const { return span_; }
  /// Whether predictions come from the grid.
  [[nodiscard]] bool interpolates() const { return !vertices_.empty(); }

 private:
  [[nodiscard]] Polynomial quadratic_around(const PointView& x) const;

  /// Knots lie at even quantiles of each input, about four to a neighbourhood's width.
  void fit_vertices();

  /// The quadratics at the corners of x's cell, each taken at x, and weighted by nearness.
  [[nodiscard]] double blend(const PointView& x, const PointView& scaled) const {
    std::vector<Split> places(x.size());
    for (int d = 0, stride = 1; d < x.size(); stride *= detail::count(knots_[d++])) {
      const std::vector<double>& knots = knots_[d];
      const auto upper =
          static_cast<int>(std::lower_bound(knots.begin(), knots.end() - 1, x[d]) - knots.begin());
      const int lower = std::max(upper - 1, 0);
      const double share =
          upper > 0 ? std::min((x[d] - knots[lower]) / (knots[upper] - knots[lower]), 1.0) : 0;
      places[d] = {lower * stride, upper * stride, share};
    }
    const auto from = [&](const auto& self, int d, int vertex) -> double {
      if (d == x.size()) {
        return vertices_[vertex](scaled);
      }
      const auto [lower, upper, share] = places[d];
      return (share < 1 ? (1 - share) * self(self, d + 1, vertex + lower) : 0) +
             (share > 0 ? share * self(self, d + 1, vertex + upper) : 0);
    };
    return from(from, 0, 0);
  }

  [[nodiscard]] Vector tricube_weights(const PointView& x) const;

  Matrix inputs_;
  Vector targets_;
  double span_ = 1;
  Vector centre_;
  Vector lengths_;
  Matrix terms_;
  std::vector<std::vector<double>> knots_;  // By input.
  std::vector<Polynomial> vertices_;        // The first input runs fastest.
};

/// Locally estimated scatterplot smoothing (LOESS): a Regressor that fits a quadratic around each
/// point.
///
/// The prediction at x is q(x), for the quadratic q that minimises
///
///     sum over samples of (1 - min(d[i] / h, 1)^3)^3 (y[i] - q(x[i]))^2
///
/// Here d[i] is the distance from x to sample i, in standard deviations of each input, and h is the
/// distance that takes in the share `span` of the samples (Cleveland and Devlin 1988). `fit`
/// returns a LoessFit.
/// @code
/// const LoessFit fit = Loess{.span = 0.5}.fit(inputs, targets);
/// const double prediction = fit(inputs.row(0).transpose());
/// @endcode
struct Loess {
  double span = 0.75;  ///< The share of the samples that one fit uses.
  /// Whether to blend quadratics that are fitted at the vertices of a grid. With up to four inputs
  /// a prediction then needs no fit of its own.
  bool interpolate = false;

  /// A copy with `interpolate` set. See Regressor.
  [[nodiscard]] Loess approximate() const { return {span, true}; }

  /// Keeps the samples for local fits.
  /// @param inputs a row for each sample.
  /// @param targets one for each sample.
  /// @return the fitted function.
  /// @throws ArgumentError if `span` is not above 0 and at most 1, there are no samples, the sizes
  /// are wrong, or a sample is not finite.
  [[nodiscard]] LoessFit fit(const Matrix& inputs, const Vector& targets) const {
    return {inputs, targets, span, interpolate};
  }
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/loess.ipp"
#endif
