#pragma once

// Regression of many targets on the same inputs, such as one value for each level of a store.

#include <algorithm>
#include <vector>

#include "cistern/regression/regressor.hpp"

namespace cistern {

/// A regressor that fits many targets on the same inputs at once.
///
///     Fit fit_many(const Matrix& inputs, const Matrix& targets) const;
///         Fits each column of `targets`. Both matrices have a row for each sample.
///     Matrix Fit::predict(const Matrix& inputs) const;
///         Returns a row for each row of inputs, and a column for each target.
///     auto Fit::at(const Point& x) const;
///         Returns a function from a target's number to its prediction at x. For more than 16
///         inputs, x must be a Vector or a PointView.
template <class R>
concept ManyRegressor = requires(const R& regressor, const Matrix& samples) {
  { regressor.fit_many(samples, samples).predict(samples) } -> std::convertible_to<Matrix>;
  { regressor.fit_many(samples, samples).at(Point{})(0) } -> std::convertible_to<double>;
};

/// Shifts and scales inputs, after clamping each to the range that the samples had. A fit then
/// never extrapolates beyond that range.
struct InputScaling {
  Vector low{};     ///< The least of each input.
  Vector high{};    ///< The greatest of each input.
  Vector centre{};  ///< What is subtracted from each input.
  Vector scale{};   ///< What it is then multiplied by; 0 if it never varied.

  /// The scaling that gives these samples a mean of 0 and a standard deviation of 1.
  static InputScaling standardising(const Matrix& inputs);

  /// The scaling that makes each column of these samples run from -1 to 1.
  static InputScaling to_unit_range(const Matrix& inputs);

  /// Returns the scaled inputs, with a row for each sample.
  /// @throws ArgumentError if the number of columns is not the number of inputs.
  [[nodiscard]] Matrix of_rows(Matrix inputs) const;

  /// Returns one scaled sample.
  /// @throws ArgumentError if its size is not the number of inputs.
  [[nodiscard]] Vector operator()(Vector x) const {
    detail::require_between("the number of inputs", x.size(), low.size(), low.size());
    for (Eigen::Index i = 0; i < x.size(); ++i) {
      x[i] = (std::clamp(x[i], low[i], high[i]) - centre[i]) * scale[i];
    }
    return x;
  }
};

/// A separate fit for each target, which is how a plain Regressor serves for many targets.
template <class Fit>
struct SeparateFits {
  InputScaling scaling{};   ///< Brings the inputs between -1 and 1.
  std::vector<Fit> fits{};  ///< One for each target.

  /// Returns a function from a target's number to its prediction at `x`. It refers to this object.
  /// @throws ArgumentError if `x` has the wrong size.
  [[nodiscard]] auto at(const PointView& x) const {
    return [this, scaled = scaling(x)](int target) -> double {
      return detail::value_at(fits[target], scaled, "the regressor's fit");
    };
  }

  /// Returns a row for each row of `inputs`, and a column for each target.
  /// @throws ArgumentError if `inputs` has the wrong number of columns.
  [[nodiscard]] Matrix predict(const Matrix& inputs) const {
    Matrix predictions(inputs.rows(), detail::count(fits));
    for (Eigen::Index row = 0; row < inputs.rows(); ++row) {
      const auto prediction = at(inputs.row(row).transpose());
      for (int target = 0; target < detail::count(fits); ++target) {
        predictions(row, target) = prediction(target);
      }
    }
    return predictions;
  }
};

namespace detail {

template <class Rows>
Rows rows_of(const Rows& all, const std::vector<int>& rows) {
  Rows some(count(rows), all.cols());
  for (Eigen::Index column = 0; column < all.cols(); ++column) {
    for (int i = 0; i < count(rows); ++i) {
      some(i, column) = all(rows[i], column);
    }
  }
  return some;
}

template <class Targets>
void validate_many(const Matrix& inputs, const Targets& targets) {
  require_at_least("the number of samples", inputs.rows(), 1);
  require(targets.rows() == inputs.rows() && targets.cols() > 0, "the number of rows of targets",
          targets.rows(), "that of the inputs");
  // A sum is finite only if every term is, and is quicker than asking each.
  if (!std::isfinite(inputs.sum() + targets.sum())) {
    throw ArgumentError("the samples hold a NaN or an infinity, but must be finite");
  }
}

template <class R>
auto fit_many(const R& regressor, const Matrix& inputs, const Matrix& targets) {
  if constexpr (ManyRegressor<R>) {
    return regressor.fit_many(inputs, targets);
  } else {
    static_assert(Regressor<R>, "cistern: a regressor needs a member `fit(inputs, targets) const`");
    SeparateFits<decltype(regressor.fit(inputs, Vector{}))> found{
        InputScaling::to_unit_range(inputs)};
    const Matrix scaled = found.scaling.of_rows(inputs);
    for (Eigen::Index target = 0; target < targets.cols(); ++target) {
      found.fits.push_back(regressor.fit(scaled, targets.col(target)));
    }
    return found;
  }
}

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/many_targets.ipp"
#endif
