#pragma once

#include "cistern/regression/piecewise.hpp"

namespace cistern {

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
