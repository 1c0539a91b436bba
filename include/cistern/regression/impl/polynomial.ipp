#pragma once

#include "cistern/regression/polynomial.hpp"

namespace cistern {
namespace detail {

/// Calls `visit(k, term)` for 1, each input, and at degree 2 each product of two inputs.
template <class Visit>
void for_each_monomial(const PointView& x, int degree, const Visit& visit) {
  int k = 0;
  visit(k++, 1.0);
  for (const double input : x) {
    visit(k++, input);
  }
  for (Eigen::Index i = 0; i < x.size() && degree == 2; ++i) {
    for (Eigen::Index j = i; j < x.size(); ++j) {
      visit(k++, x[i] * x[j]);
    }
  }
}

}  // namespace detail

CISTERN_INLINE double Polynomial::operator()(const PointView& x) const {
  double sum = 0;
  detail::for_each_monomial(x, degree, [&](int k, double term) { sum += weights[k] * term; });
  return sum;
}

CISTERN_INLINE Polynomial LinearRegression::fit(const Matrix& inputs, const Vector& targets) const {
  detail::require_between("degree", degree, 1, 2);
  detail::validate_samples(inputs, targets);
  return {degree, detail::ScaledQr(detail::monomials(inputs, degree)).solve(targets)};
}

}  // namespace cistern
