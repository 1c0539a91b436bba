#pragma once

#include "cistern/regression/directions.hpp"
#include "cistern/regression/piecewise.hpp"

namespace cistern {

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

CISTERN_INLINE Matrix PolynomialRegression::solve(Sums sums, Eigen::Index inputs) {
  // Under heavy tails a high power rests on a few outliers. Several such cancel on those, and run
  // wild on the next.
  constexpr double fewest_samples = 15;
  for (Eigen::Index k = 1 + inputs; k < sums.gram.cols(); ++k) {
    if (detail::square(sums.gram(k, k)) < fewest_samples * sums.fourth_powers[k]) {
      sums.leave_out(k);
    }
  }
  return detail::SemidefiniteCholesky(sums.gram).solve(std::move(sums.moments));
}

CISTERN_INLINE PolynomialRegression::Sums PolynomialRegression::significant_part(Sums line,
                                                                                 Matrix scaled,
                                                                                 Vector target) {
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
      const double left = detail::dot(&scaled(0, k), &scaled(0, k), rows);
      const double gain =
          left > 1e-8 * samples
              ? detail::square(detail::dot(&scaled(0, k), target.data(), rows)) / left
              : 0;
      if (gain > most) {
        best = k;
        most = gain;
      }
    }
    // The first is kept in any case, as a fit with no input is seldom what the samples mean.
    if (most == 0 || (size > 0 && most < threshold * (detail::dot(target, target) - most) /
                                             (samples - 2 - static_cast<double>(size)))) {
      break;
    }
    chosen[best] = true;
    const Vector axis = scaled.col(best).normalized();
    const auto take_out = [&](double* x) {
      detail::add_scaled(x, -detail::dot(x, axis.data(), rows), axis.data(), rows);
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

CISTERN_INLINE Matrix PolynomialRegression::directions_of(const Sums& line) {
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
  return detail::leading_directions(line.gram.bottomRightCorner(inputs, inputs) / samples,
                                    covariances, 3, 0);
}

CISTERN_INLINE PiecewisePolynomial PolynomialRegression::fit(const Matrix& inputs,
                                                             const Vector& targets) const {
  return fit_many(inputs, Matrix(targets));
}

CISTERN_INLINE int PolynomialRegression::chosen_degree(const Matrix& inputs) const {
  detail::require_between("degree", degree.value_or(0), 0, 8);
  const double parts = std::accumulate(cells.begin(), cells.end(), 1.0, std::multiplies{});
  const double most_terms = std::min(static_cast<double>(inputs.rows()) / parts / 100, 40.0);
  int usual = 3;
  while (usual > 1 &&
         static_cast<double>(detail::monomial_count(inputs.cols(), usual)) > most_terms) {
    --usual;
  }
  detail::require_between("the number of monomials",
                          detail::monomial_count(inputs.cols(), degree.value_or(usual)), 1, 2000);
  return degree.value_or(usual);
}

}  // namespace cistern
