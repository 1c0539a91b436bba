#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "cistern/regression/many_targets.hpp"
#include "cistern/regression/polynomial.hpp"

namespace cistern {

/// The fit of a PolynomialRegression: a polynomial on each cell of the inputs, for each target.
struct PiecewisePolynomial {
  /// A node of the tree that divides the inputs. A child is a later node, or -1 - a cell's number.
  struct Fork {
    int input = 0;         ///< Which input decides.
    double threshold = 0;  ///< On that input, once it is scaled.
    int below = 0;         ///< The child for inputs under the threshold.
    int above = 0;         ///< The child for the rest.
  };

  int degree = 1;                 ///< The highest total degree.
  InputScaling scaling{};         ///< Applied to the inputs first.
  std::vector<Fork> forks{};      ///< The root comes first. Empty for one cell.
  std::vector<Matrix> weights{};  ///< For each cell, a row a monomial and a column a target.
  /// A column of weights on the scaled inputs for each of a few directions, or none. Their
  /// monomials from above `degree` to a cubic follow those of the inputs.
  Matrix directions{};

  /// The number of terms of each polynomial.
  [[nodiscard]] Eigen::Index terms() const {
    return detail::monomial_count(scaling.low.size(), degree) + bent_terms();
  }

  /// The terms of one sample of scaled inputs.
  [[nodiscard]] Vector terms_at(const Vector& scaled) const;

  /// The number of the terms of `directions`.
  [[nodiscard]] Eigen::Index bent_terms() const {
    return detail::monomial_count(directions.cols(), 3) -
           detail::monomial_count(directions.cols(), degree);
  }

  /// The number of the cell that holds the scaled inputs `x`.
  template <class Inputs>
  [[nodiscard]] int cell(const Inputs& x) const {
    int node = forks.empty() ? -1 : 0;
    while (node >= 0) {
      node = x[forks[node].input] < forks[node].threshold ? forks[node].below : forks[node].above;
    }
    return -1 - node;
  }

  /// Returns a function from a target's number to its prediction at `x`. It refers to this object.
  /// @throws ArgumentError if `x` has the wrong size.
  [[nodiscard]] auto at(const PointView& x) const {
    const Vector scaled = scaling(x);
    const Matrix& chosen = weights[cell(scaled)];
    return [&chosen, all = terms_at(scaled)](int target) { return all.dot(chosen.col(target)); };
  }

  /// The first target's prediction at `x`.
  double operator()(const PointView& x) const { return at(x)(0); }

  /// Returns a row for each row of `inputs` and a column for each target, in the inputs' precision
  /// and as multiples of `unit`.
  /// @throws ArgumentError if `inputs` has the wrong number of columns.
  template <class Inputs, class Real = typename Inputs::Scalar>
  [[nodiscard]] Eigen::MatrixX<Real> predict(const Inputs& inputs, double unit = 1) const {
    Eigen::MatrixX<Real> predictions;
    predict_into(scaling.of_rows(inputs.template cast<double>()), unit, predictions);
    return predictions;
  }

 private:
  void predict_into(const Matrix& scaled, double unit, Matrix& predictions) const;
  void predict_into(const Matrix& scaled, double unit, Eigen::MatrixXf& predictions) const;
};

/// Least squares on polynomials of the inputs, which is a Regressor and a ManyRegressor.
///
/// It fits one polynomial to all samples, or one on each of some cells that hold equally many,
/// which is the local basis of Bouchard and Warin (2012). On each cell,
///
///     w minimises the sum over its samples of (y[i] - w' monomials(x[i]))^2
///
/// A monomial that is linearly dependent on earlier ones over the samples gets a weight of zero.
/// Fitting returns a PiecewisePolynomial.
/// @code
/// const PolynomialRegression regression{.degree = 1, .cells = {8}};
/// const Matrix predictions = regression.fit(inputs, targets).predict(inputs);
/// @endcode
struct PolynomialRegression {
  /// The highest total degree, from 0 to 8. By default the highest up to 3 that leaves 100 samples
  /// for each term and has at most 40 terms, and 1 at least. Of several inputs, powers and products
  /// that rest on a few outliers are then left out. If that degree is below 3, 2,000 samples or
  /// more also get a cubic in the three combinations of the inputs that best tell the targets
  /// apart.
  /// Of more than three inputs with under 50 samples each, only the significant ones are used.
  std::optional<int> degree{};
  /// The number of parts into which each input is cut, from the first. Empty means one cell.
  std::vector<int> cells{};

  /// Fits one target, with a row of `inputs` for each of `targets`.
  /// @throws ArgumentError as `fit_many` does.
  [[nodiscard]] PiecewisePolynomial fit(const Matrix& inputs, const Vector& targets) const;

  /// Fits every target, with one factorisation for each cell.
  /// @param inputs a row for each sample.
  /// @param targets a row for each sample, and a column for each target.
  /// @return the fitted polynomials.
  /// @throws ArgumentError if `degree` or `cells` is out of range, there would be more than 2,000
  /// monomials, there are no samples, the sizes are wrong, or a sample is not finite.
  [[nodiscard]] PiecewisePolynomial fit_many(const Matrix& inputs, const Matrix& targets) const;

  /// The same for targets in single precision, which is quicker.
  template <std::same_as<float> Real>
  [[nodiscard]] PiecewisePolynomial fit_many(const Matrix& inputs,
                                             const Eigen::MatrixX<Real>& targets) const {
    return fit_floats(inputs, targets);
  }

 private:
  [[nodiscard]] PiecewisePolynomial fit_floats(const Matrix& inputs,
                                               const Eigen::MatrixXf& targets) const;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/piecewise.ipp"
#endif
