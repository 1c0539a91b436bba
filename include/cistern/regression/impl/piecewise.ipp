#pragma once

#include <algorithm>
#include <array>
#include <numeric>

#include "cistern/regression/directions.hpp"
#include "cistern/regression/piecewise.hpp"

namespace cistern {
namespace detail::piecewise {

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

/// The terms of scaled inputs, with a row for each sample.
template <class Real>
Eigen::MatrixX<Real> terms_of(const PiecewisePolynomial& form, const Eigen::MatrixX<Real>& scaled) {
  Eigen::MatrixX<Real> all = monomials(scaled, form.degree);
  if (form.directions.size() > 0) {
    const Eigen::MatrixX<Real> along = thin_product<Real>(scaled, form.directions.cast<Real>());
    all.conservativeResize(Eigen::NoChange, form.terms());
    all.rightCols(form.bent_terms()) = monomials(along, 3).rightCols(form.bent_terms());
  }
  return all;
}

template <class Real>
Eigen::MatrixX<Real> predict(const PiecewisePolynomial& fit, const Matrix& scaled, double unit) {
  const Eigen::MatrixX<Real> terms = terms_of<Real>(fit, scaled.cast<Real>());
  std::vector<Eigen::MatrixX<Real>> cast;
  for (const Matrix& of_cell : fit.weights) {
    cast.emplace_back((of_cell / unit).cast<Real>());
  }
  if (fit.forks.empty()) {
    return thin_product<Real>(terms, cast[0]);
  }
  Eigen::MatrixX<Real> predictions(scaled.rows(), cast[0].cols());
  for (Eigen::Index row = 0; row < scaled.rows(); ++row) {
    predictions.row(row) = terms.row(row).lazyProduct(cast[fit.cell(scaled.row(row))]);
  }
  return predictions;
}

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
Sums sums_of(const PolynomialRegression& regression, const PiecewisePolynomial& form,
             const Matrix& scaled, const Eigen::MatrixX<Real>& targets) {
  constexpr Eigen::Index block = 512;
  const Eigen::Index size = form.terms();
  const bool screens = !regression.degree && scaled.cols() > 1;
  Sums sums{Matrix::Zero(size, size), Matrix::Zero(size, targets.cols()), Vector::Zero(size)};
  for (Eigen::Index first = 0; first < scaled.rows(); first += block) {
    const Eigen::Index rows = std::min(block, scaled.rows() - first);
    const Eigen::MatrixX<Real> terms =
        terms_of<Real>(form, scaled.middleRows(first, rows).cast<Real>());
    const Matrix& precise = terms.template cast<double>();
    if (screens) {
      sums.fourth_powers += precise.array().square().square().colwise().sum().transpose().matrix();
    }
    add_inner_products<double>(precise, precise, sums.gram);
    add_inner_products<Real>(terms, targets.middleRows(first, rows), sums.moments);
  }
  validate_many(sums.gram, sums.moments);
  return sums;
}

/// The inputs are standardised, so the normal equations are well enough conditioned.
inline Matrix solve(Sums sums, Eigen::Index inputs) {
  // Under heavy tails a high power rests on a few outliers. Several such cancel on those, and run
  // wild on the next.
  constexpr double fewest_samples = 15;
  for (Eigen::Index k = 1 + inputs; k < sums.gram.cols(); ++k) {
    if (square(sums.gram(k, k)) < fewest_samples * sums.fourth_powers[k]) {
      sums.leave_out(k);
    }
  }
  return SemidefiniteCholesky(sums.gram).solve(std::move(sums.moments));
}

/// The sums of a line without the inputs that forward selection finds to add nothing to `target`.
inline Sums significant_part(Sums line, Matrix scaled, Vector target) {
  const Eigen::Index rows = scaled.rows();
  const auto samples = static_cast<double>(rows);
  // The risk inflation criterion (Foster and George 1994): about the most that noise would explain.
  const double threshold = 2 * std::log(static_cast<double>(scaled.cols()));
  std::vector<bool> chosen(scaled.cols());
  target.array() -= target.mean();
  for (Eigen::Index size = 0; size < std::min(scaled.cols(), rows / 5); ++size) {
    Eigen::Index best = 0;
    double most = 0;
    for (Eigen::Index k = 0; k < scaled.cols(); ++k) {
      const double left = dot(&scaled(0, k), &scaled(0, k), rows);
      const double gain =
          left > 1e-8 * samples ? square(dot(&scaled(0, k), target.data(), rows)) / left : 0;
      if (gain > most) {
        best = k;
        most = gain;
      }
    }
    // The first is kept in any case, as a fit with no input is seldom what the samples mean.
    if (most == 0 || (size > 0 && most < threshold * (dot(target, target) - most) /
                                             (samples - 2 - static_cast<double>(size)))) {
      break;
    }
    chosen[best] = true;
    const Vector axis = scaled.col(best).normalized();
    const auto take_out = [&](double* x) {
      add_scaled(x, -dot(x, axis.data(), rows), axis.data(), rows);
    };
    take_out(target.data());
    for (Eigen::Index k = 0; k < scaled.cols(); ++k) {
      take_out(&scaled(0, k));
    }
  }
  for (Eigen::Index k = 0; k < scaled.cols(); ++k) {
    if (!chosen[k]) {
      line.leave_out(1 + k);
    }
  }
  return line;
}

/// The leading directions, from the sums of a line.
inline Matrix directions_of(const Sums& line) {
  constexpr Eigen::Index most_targets = 32;
  const Eigen::Index inputs = line.gram.cols() - 1;
  const Eigen::Index targets = line.moments.cols();
  const double samples = line.gram(0, 0);
  // Decisions rest on the differences between neighbouring targets, such as levels.
  const Eigen::Index pieces = std::min(targets - 1, most_targets);
  Matrix covariances =
      line.moments.bottomLeftCorner(inputs, std::max<Eigen::Index>(pieces, 1)) / samples;
  for (Eigen::Index k = 0; k < pieces; ++k) {
    const auto target = [&](Eigen::Index i) {
      return line.moments.col(i * (targets - 1) / pieces).tail(inputs);
    };
    covariances.col(k) = (target(k + 1) - target(k)) / samples;
  }
  return leading_directions(line.gram.bottomRightCorner(inputs, inputs) / samples, covariances, 3,
                            0);
}

inline int chosen_degree(const PolynomialRegression& regression, const Matrix& inputs) {
  const auto& [degree, cells] = regression;
  require_between("degree", degree.value_or(0), 0, 8);
  const double parts = std::accumulate(cells.begin(), cells.end(), 1.0, std::multiplies{});
  const double most_terms = std::min(static_cast<double>(inputs.rows()) / parts / 100, 40.0);
  int usual = 3;
  while (usual > 1 && static_cast<double>(monomial_count(inputs.cols(), usual)) > most_terms) {
    --usual;
  }
  require_between("the number of monomials", monomial_count(inputs.cols(), degree.value_or(usual)),
                  1, 2000);
  return degree.value_or(usual);
}

/// Cuts `rows` into `parts` by one input, and each part by the later inputs. Returns the node.
template <class Real>
int divide(const PolynomialRegression& regression, PiecewisePolynomial& found, const Matrix& scaled,
           const Eigen::MatrixX<Real>& targets, std::vector<int> rows, int input, int parts) {
  if (parts == 1 && input + 1 < count(regression.cells)) {
    return divide(regression, found, scaled, targets, std::move(rows), input + 1,
                  regression.cells[input + 1]);
  }
  if (parts == 1) {
    std::sort(rows.begin(), rows.end());
    found.weights.push_back(solve(
        sums_of(regression, found, rows_of(scaled, rows), rows_of(targets, rows)), scaled.cols()));
    return -count(found.weights);
  }
  const auto middle = rows.begin() + static_cast<long>(rows.size()) * (parts / 2) / parts;
  std::nth_element(rows.begin(), middle, rows.end(),
                   [&](int a, int b) { return scaled(a, input) < scaled(b, input); });
  const double threshold = scaled(*middle, input);
  const auto cut = std::partition(rows.begin(), rows.end(),
                                  [&](int row) { return scaled(row, input) < threshold; });
  if (cut == rows.begin()) {
    return divide(regression, found, scaled, targets, std::move(rows), input, parts - 1);
  }
  const int node = count(found.forks);
  found.forks.emplace_back();
  const int below =
      divide(regression, found, scaled, targets, {rows.begin(), cut}, input, parts / 2);
  const int above =
      divide(regression, found, scaled, targets, {cut, rows.end()}, input, parts - parts / 2);
  found.forks[node] = {input, threshold, below, above};
  return node;
}

/// Fits one cell. By default few samples get fewer terms, and many get more.
template <class Real>
Matrix fit_whole(const PolynomialRegression& regression, PiecewisePolynomial& found,
                 const Matrix& scaled, const Eigen::MatrixX<Real>& targets) {
  constexpr Eigen::Index fewest_to_bend = 2000;
  constexpr Eigen::Index fewest_for_each = 50;
  if (!regression.degree && scaled.cols() > 3 && scaled.rows() < fewest_for_each * scaled.cols()) {
    const Eigen::Index last = targets.cols() - 1;
    Vector contrast = targets.col(last).template cast<double>();
    if (last > 0) {
      contrast -= targets.col(0).template cast<double>();
    }
    return solve(
        significant_part(sums_of(regression, found, scaled, targets), scaled, std::move(contrast)),
        scaled.cols());
  }
  if (!regression.degree && found.degree < 3 && scaled.rows() >= fewest_to_bend) {
    found.directions = directions_of(sums_of(regression, {1, found.scaling}, scaled, targets));
  }
  return solve(sums_of(regression, found, scaled, targets), scaled.cols());
}

template <class Real>
PiecewisePolynomial fit(const PolynomialRegression& regression, const Matrix& inputs,
                        const Eigen::MatrixX<Real>& targets) {
  // A target that is not finite shows in the sums, where it takes less time to find.
  validate_many(inputs, targets.leftCols(std::min<Eigen::Index>(targets.cols(), 1)));
  require_between("the size of cells", count(regression.cells), 0, inputs.cols());
  for (const int parts : regression.cells) {
    require_between("a number of cells", parts, 1, 1000);
  }
  PiecewisePolynomial found{chosen_degree(regression, inputs), InputScaling::standardising(inputs)};
  const Matrix scaled = found.scaling.of_rows(inputs);
  if (regression.cells.empty()) {
    found.weights.push_back(fit_whole(regression, found, scaled, targets));
    return found;
  }
  std::vector<int> rows(inputs.rows());
  std::iota(rows.begin(), rows.end(), 0);
  divide(regression, found, scaled, targets, rows, 0, regression.cells[0]);
  return found;
}

}  // namespace detail::piecewise

CISTERN_INLINE Vector PiecewisePolynomial::terms_at(const Vector& scaled) const {
  const auto monomials_of = [](const Vector& x, int highest, double* all) {
    all[0] = 1;
    detail::build_monomials(detail::count(x), highest,
                            [&](int k, int i, int earlier) { all[k] = x[i] * all[earlier]; });
  };
  Vector all(terms());
  if (directions.size() > 0) {
    // The lower monomials of the directions are then overwritten.
    const Eigen::Index cubic = detail::monomial_count(directions.cols(), 3);
    monomials_of(directions.transpose().lazyProduct(scaled), 3, all.data() + all.size() - cubic);
  }
  monomials_of(scaled, degree, all.data());
  return all;
}

CISTERN_INLINE void PiecewisePolynomial::predict_into(const Matrix& scaled, double unit,
                                                      Matrix& predictions) const {
  predictions = detail::piecewise::predict<double>(*this, scaled, unit);
}

CISTERN_INLINE void PiecewisePolynomial::predict_into(const Matrix& scaled, double unit,
                                                      Eigen::MatrixXf& predictions) const {
  predictions = detail::piecewise::predict<float>(*this, scaled, unit);
}

CISTERN_INLINE PiecewisePolynomial PolynomialRegression::fit(const Matrix& inputs,
                                                             const Vector& targets) const {
  return fit_many(inputs, Matrix(targets));
}

CISTERN_INLINE PiecewisePolynomial PolynomialRegression::fit_many(const Matrix& inputs,
                                                                  const Matrix& targets) const {
  return detail::piecewise::fit(*this, inputs, targets);
}

CISTERN_INLINE PiecewisePolynomial
PolynomialRegression::fit_floats(const Matrix& inputs, const Eigen::MatrixXf& targets) const {
  return detail::piecewise::fit(*this, inputs, targets);
}

}  // namespace cistern
