#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "cistern/regression/many_targets.hpp"
#include "cistern/regression/polynomial.hpp"

namespace cistern {
namespace detail {

// Eigen's products first pack their operands, which takes longer than the arithmetic when there are
// as few terms as in a cubic of one input.

template <class Real>
[[gnu::flatten]] Eigen::MatrixX<Real> thin_product(const Eigen::MatrixX<Real>& terms,
                                                   const Eigen::MatrixX<Real>& weights) {
  if (terms.cols() != 4) {
    return terms * weights;
  }
  Eigen::MatrixX<Real> product(terms.rows(), weights.cols());
  for (Eigen::Index j = 0; j < weights.cols(); ++j) {
    const auto term = [&](int k) { return weights(k, j) * terms.col(k); };
    product.col(j) = term(0) + term(1) + term(2) + term(3);
  }
  return product;
}

/// Adds the transpose of `terms` times `targets` to `sums`.
template <class Real>
void add_inner_products(const Eigen::MatrixX<Real>& terms,
                        const Eigen::Ref<const Eigen::MatrixX<Real>>& targets, Matrix& sums) {
  constexpr int width = 64 / sizeof(Real);
  using Sums = Eigen::Array<Real, width, 1>;
  const Eigen::Index whole = terms.rows() / width * width;
  for (Eigen::Index j = 0; j < targets.cols(); ++j) {
    for (Eigen::Index k = 0; k < terms.cols(); k += 4) {
      const auto column = [&](int i) { return std::min<Eigen::Index>(k + i, terms.cols() - 1); };
      const std::array<const Real*, 4> from{&terms(0, k), &terms(0, column(1)),
                                            &terms(0, column(2)), &terms(0, column(3))};
      std::array<Sums, 4> parts{Sums::Zero(), Sums::Zero(), Sums::Zero(), Sums::Zero()};
      for (Eigen::Index row = 0; row < whole; row += width) {
        const Sums target = Sums::Map(targets.col(j).data() + row);
#pragma GCC unroll 4
        for (int i = 0; i < 4; ++i) {
          parts[i] += target * Sums::Map(from[i] + row);
        }
      }
      for (int i = 0; i < 4 && k + i < terms.cols(); ++i) {
        sums(k + i, j) += parts[i].sum() + terms.col(k + i)
                                               .tail(terms.rows() - whole)
                                               .dot(targets.col(j).tail(terms.rows() - whole));
      }
    }
  }
}

}  // namespace detail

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

  /// The terms of scaled inputs, with a row for each sample.
  template <class Real>
  [[nodiscard]] Eigen::MatrixX<Real> terms_of(const Eigen::MatrixX<Real>& scaled) const {
    Eigen::MatrixX<Real> all = detail::monomials(scaled, degree);
    if (directions.size() > 0) {
      const Eigen::MatrixX<Real> along =
          detail::thin_product<Real>(scaled, directions.cast<Real>());
      all.conservativeResize(Eigen::NoChange, terms());
      all.rightCols(bent_terms()) = detail::monomials(along, 3).rightCols(bent_terms());
    }
    return all;
  }

  /// The same for one sample.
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
    const Matrix scaled = scaling.of_rows(inputs.template cast<double>());
    const Eigen::MatrixX<Real> terms = terms_of<Real>(scaled.cast<Real>());
    if (forks.empty()) {
      return detail::thin_product<Real>(terms, (weights[0] / unit).cast<Real>());
    }
    std::vector<Eigen::MatrixX<Real>> cast;
    for (const Matrix& of_cell : weights) {
      cast.emplace_back((of_cell / unit).cast<Real>());
    }
    Eigen::MatrixX<Real> predictions(inputs.rows(), weights[0].cols());
    for (Eigen::Index row = 0; row < inputs.rows(); ++row) {
      predictions.row(row) = terms.row(row).lazyProduct(cast[cell(scaled.row(row))]);
    }
    return predictions;
  }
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
  template <class Real>
  [[nodiscard]] PiecewisePolynomial fit_many(const Matrix& inputs,
                                             const Eigen::MatrixX<Real>& targets) const {
    // A target that is not finite shows in the sums, where it takes less time to find.
    detail::validate_many(inputs, targets.leftCols(std::min<Eigen::Index>(targets.cols(), 1)));
    detail::require_between("the size of cells", detail::count(cells), 0, inputs.cols());
    for (const int parts : cells) {
      detail::require_between("a number of cells", parts, 1, 1000);
    }
    PiecewisePolynomial found{chosen_degree(inputs), InputScaling::standardising(inputs)};
    const Matrix scaled = found.scaling.of_rows(inputs);
    if (cells.empty()) {
      constexpr Eigen::Index fewest_to_bend = 2000;
      constexpr Eigen::Index fewest_for_each = 50;
      if (!degree && inputs.cols() > 3 && inputs.rows() < fewest_for_each * inputs.cols()) {
        const Sums line = sums_of(found, scaled, targets);
        const Eigen::Index last = targets.cols() - 1;
        Vector contrast = targets.col(last).template cast<double>();
        if (last > 0) {
          contrast -= targets.col(0).template cast<double>();
        }
        found.weights.push_back(
            solve(significant_part(line, scaled, std::move(contrast)), scaled.cols()));
        return found;
      }
      if (!degree && found.degree < 3 && inputs.rows() >= fewest_to_bend) {
        found.directions = directions_of(sums_of({1, found.scaling}, scaled, targets));
      }
      found.weights.push_back(solve(sums_of(found, scaled, targets), scaled.cols()));
      return found;
    }
    std::vector<int> rows(inputs.rows());
    std::iota(rows.begin(), rows.end(), 0);
    divide(found, scaled, targets, rows, 0, cells[0]);
    return found;
  }

 private:
  [[nodiscard]] int chosen_degree(const Matrix& inputs) const;

  /// The sums of the normal equations.
  struct Sums {
    Matrix gram;
    Matrix moments;
    Vector fourth_powers;  // Zero unless outliers are screened.

    void leave_out(Eigen::Index term) {
      gram.row(term).setZero();
      gram.col(term).setZero();
      moments.row(term).setZero();
    }
  };

  /// Takes the sums in blocks that stay in the cache.
  template <class Real>
  [[nodiscard]] Sums sums_of(const PiecewisePolynomial& form, const Matrix& scaled,
                             const Eigen::MatrixX<Real>& targets) const {
    constexpr Eigen::Index block = 512;
    const Eigen::Index size = form.terms();
    const bool screens = !degree && scaled.cols() > 1;
    Sums sums{Matrix::Zero(size, size), Matrix::Zero(size, targets.cols()), Vector::Zero(size)};
    for (Eigen::Index first = 0; first < scaled.rows(); first += block) {
      const Eigen::Index rows = std::min(block, scaled.rows() - first);
      const Eigen::MatrixX<Real> terms =
          form.terms_of<Real>(scaled.middleRows(first, rows).cast<Real>());
      const Matrix& precise = terms.template cast<double>();
      if (screens) {
        sums.fourth_powers +=
            precise.array().square().square().colwise().sum().transpose().matrix();
      }
      detail::add_inner_products<double>(precise, precise, sums.gram);
      detail::add_inner_products<Real>(terms, targets.middleRows(first, rows), sums.moments);
    }
    detail::validate_many(sums.gram, sums.moments);
    return sums;
  }

  /// The inputs are standardised, so the normal equations are well enough conditioned.
  [[nodiscard]] static Matrix solve(Sums sums, Eigen::Index inputs);

  /// The sums of a line without the inputs that forward selection finds to add nothing to `target`.
  [[nodiscard]] static Sums significant_part(Sums line, Matrix scaled, Vector target);

  /// The leading directions, from the sums of a line.
  [[nodiscard]] static Matrix directions_of(const Sums& line);

  /// Cuts `rows` into `parts` by one input, and each part by the later inputs. Returns the node.
  template <class Real>
  int divide(PiecewisePolynomial& found, const Matrix& scaled, const Eigen::MatrixX<Real>& targets,
             std::vector<int> rows, int input, int parts) const {
    if (parts == 1 && input + 1 < detail::count(cells)) {
      return divide(found, scaled, targets, std::move(rows), input + 1, cells[input + 1]);
    }
    if (parts == 1) {
      std::sort(rows.begin(), rows.end());
      found.weights.push_back(
          solve(sums_of(found, detail::rows_of(scaled, rows), detail::rows_of(targets, rows)),
                scaled.cols()));
      return -detail::count(found.weights);
    }
    const auto middle = rows.begin() + static_cast<long>(rows.size()) * (parts / 2) / parts;
    std::nth_element(rows.begin(), middle, rows.end(),
                     [&](int a, int b) { return scaled(a, input) < scaled(b, input); });
    const double threshold = scaled(*middle, input);
    const auto cut = std::partition(rows.begin(), rows.end(),
                                    [&](int row) { return scaled(row, input) < threshold; });
    if (cut == rows.begin()) {
      return divide(found, scaled, targets, std::move(rows), input, parts - 1);
    }
    const int node = detail::count(found.forks);
    found.forks.emplace_back();
    const int below = divide(found, scaled, targets, {rows.begin(), cut}, input, parts / 2);
    const int above = divide(found, scaled, targets, {cut, rows.end()}, input, parts - parts / 2);
    found.forks[node] = {input, threshold, below, above};
    return node;
  }
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/piecewise.ipp"
#endif
