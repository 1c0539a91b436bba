#pragma once

#include "cistern/regression/least_squares.hpp"
#include "cistern/regression/regressor.hpp"

namespace cistern {

/// The fit of a LinearRegression: a polynomial of degree 1 or 2.
struct Polynomial {
  int degree = 2;    ///< 1 or 2.
  Vector weights{};  ///< The weights of 1, each input, then each product x[i] x[j] with i <= j.

  /// The prediction at `x`.
  double operator()(const PointView& x) const;
};

/// A Regressor by ordinary least squares on the inputs and, by default, their products.
///
/// It minimises the sum of squared errors of
///
///     f(x) = w0 + sum of w[i] x[i] + sum over i <= j of w[i][j] x[i] x[j]
///
/// A term that is linearly dependent on earlier ones over the samples gets a weight of zero. `fit`
/// returns a Polynomial.
/// @code
/// const Polynomial fit = LinearRegression{.degree = 1}.fit(inputs, targets);
/// const double intercept = fit.weights[0];
/// @endcode
struct LinearRegression {
  int degree = 2;  ///< 2 includes the products, and 1 leaves them out.

  /// Fits by QR factorisation.
  /// @param inputs a row for each sample.
  /// @param targets one for each sample.
  /// @return the fitted polynomial.
  /// @throws ArgumentError if `degree` is not 1 or 2, there are no samples, the sizes are wrong, or
  /// a sample is not finite.
  [[nodiscard]] Polynomial fit(const Matrix& inputs, const Vector& targets) const;
};

namespace detail {

inline Eigen::Index monomial_count(Eigen::Index inputs, int degree) {
  Eigen::Index terms = 1;
  for (int d = 1; d <= degree; ++d) {
    terms = terms * (inputs + d) / d;
  }
  return terms;
}

/// Calls `multiply(k, i, earlier)` for each monomial after the constant, by rising degree: term k
/// is input i times an earlier term.
template <class Multiply>
void build_monomials(int inputs, int degree, const Multiply& multiply) {
  int k = 1;
  for (int d = 1; d <= degree; ++d) {
    const int end = k;
    for (int i = 0; i < inputs; ++i) {
      // The last degree's terms that have no input before this one come last.
      const auto usable = static_cast<int>(monomial_count(inputs - i - 1, d - 1));
      for (int earlier = end - usable; earlier < end; ++earlier) {
        multiply(k++, i, earlier);
      }
    }
  }
}

template <class Inputs>
auto monomials(const Inputs& inputs, int degree) {
  Eigen::MatrixX<typename Inputs::Scalar> terms(inputs.rows(),
                                                monomial_count(inputs.cols(), degree));
  terms.col(0).setOnes();
  build_monomials(static_cast<int>(inputs.cols()), degree, [&](int k, int i, int earlier) {
    terms.col(k) = inputs.col(i).cwiseProduct(terms.col(earlier));
  });
  return terms;
}

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/polynomial.ipp"
#endif
