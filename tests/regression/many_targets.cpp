#include "cistern/regression/network.hpp"
#include "cistern/regression/piecewise.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

Matrix uniform_inputs(int rows, int columns, std::uint64_t seed) {
  Random random(seed);
  return Matrix::NullaryExpr(rows, columns, [&] { return random.uniform(-1, 1); });
}

TEST_CASE("A polynomial regression recovers cubics, beside a twin and a constant input") {
  Matrix x = uniform_inputs(700, 4, 1);
  x.col(2) = 2 * x.col(0);
  x.col(3).setConstant(7);
  const auto a = x.col(0).array();
  const auto b = x.col(1).array();
  Matrix y(700, 2);
  y << 3 + a * a * b - 2 * b.cube(), a * b;
  const PiecewisePolynomial fit = PolynomialRegression{3}.fit_many(x, y);
  CHECK((fit.predict(x) - y).cwiseAbs().maxCoeff() < 1e-8);
  CHECK(fit.at(x.row(5).transpose())(1) == Approx(y(5, 1)));
  y(3, 1) = NAN;
  CHECK_THROWS_WITH(PolynomialRegression{}.fit_many(x, y), Contains("NaN"));
}

TEST_CASE("A local basis follows a kink, and copes with inputs that repeat") {
  Matrix x = uniform_inputs(4000, 2, 2);
  x.col(1) = (x.col(1).array() > 0.8).cast<double>();
  const Vector y = x.col(0).cwiseAbs() + x.col(1);
  const auto error = [&](const PolynomialRegression& regressor) {
    return (regressor.fit(x, y).predict(x) - y).cwiseAbs().maxCoeff();
  };
  CHECK(error({1}) > 0.4);
  CHECK(error({1, {8, 3}}) < 0.08);
}

TEST_CASE("A network fits a curved function, and its seed fixes the fit") {
  const Matrix x = uniform_inputs(3000, 2, 3);
  const Vector y = 100 + (3 * x.col(0).array()).sin() * x.col(1).array();
  const NetworkFit fit = NeuralNetwork{.hidden = {24, 24}}.fit(x, y);
  CHECK((fit.predict(x) - y).cwiseAbs().mean() < 0.02);
  const auto brief = [&](std::uint64_t seed) {
    return NeuralNetwork{.steps = 20, .seed = seed}.fit(x, y)(Point::Ones(2));
  };
  CHECK(brief(1) == brief(1));
  CHECK(brief(1) != brief(2));
}

TEST_CASE("Through a sinh link a network fits the mean, and not the median") {
  const Matrix x = uniform_inputs(20'000, 1, 4);
  Random random(5);
  const Vector y =
      x.col(0).unaryExpr([&](double at) { return at > 0 && random.uniform() < 0.1 ? 100.0 : 0.0; });
  const NetworkFit fit = NeuralNetwork{.hidden = {16}, .steps = 2000, .sinh_unit = 1}.fit(x, y);
  CHECK(fit(Point::Constant(1, 0.6)) == Approx(10).margin(1.5));
  CHECK(fit(Point::Constant(1, -0.6)) == Approx(0).margin(0.5));
}

}  // namespace
}  // namespace cistern::test
