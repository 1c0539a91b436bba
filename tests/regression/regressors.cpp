#include "cistern/regression/dirichlet_cloud.hpp"
#include "cistern/regression/gaussian_process.hpp"
#include "cistern/regression/loess.hpp"
#include "cistern/regression/svr.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

struct Samples {
  Matrix inputs;
  Vector targets;

  Samples(int size, double noise) : targets(size) {
    Random random(size);
    inputs = random_matrix(size, 2, random);
    for (int n = 0; n < size; ++n) {
      targets[n] = truth(inputs.row(n).transpose()) + noise * random.normal();
    }
  }

  static double truth(const Vector& x) { return 10 + std::sin(3 * x[0]) + 0.1 * x[1]; }
  static Vector probe() { return vector_of({0.25, -0.4}); }

  /// 1, x, y, xx, xy and yy, about the probe. The first weight is then the prediction there.
  [[nodiscard]] Matrix terms() const {
    const Eigen::ArrayXd x = inputs.col(0).array() - probe()[0];
    const Eigen::ArrayXd y = inputs.col(1).array() - probe()[1];
    Matrix all(x.size(), 6);
    all << Vector::Ones(x.size()), x, y, x * x, x * y, y * y;
    return all;
  }
};

TEST_CASE("Linear regression solves the normal equations") {
  const Samples samples(60, 0.1);
  CHECK(LinearRegression{}.fit(samples.inputs, samples.targets)(Samples::probe()) ==
        near(regress(samples.terms(), samples.targets, Vector::Ones(60))[0], 1e-10));
}

TEST_CASE("QR is blind to the columns' scales, and names a dependent column") {
  Random random(1);
  Matrix terms = random_matrix(30, 3, random) * vector_of({1e-9, 1, 1e9}).asDiagonal();
  const Vector weights = vector_of({2e9, 3, 4e-9});
  const Vector found = detail::ScaledQr(terms).solve(terms.lazyProduct(weights));
  CHECK(distance(found.cwiseQuotient(weights), Vector::Ones(3)) < 1e-12);
  terms.col(2) = terms.col(1) + 5e9 * terms.col(0);
  CHECK(detail::ScaledQr(terms).dependent() == std::vector{2});
}

TEST_CASE("LOESS is a tricube-weighted quadratic around the point") {
  const Samples samples(80, 0.1);
  Eigen::ArrayXd reach = Eigen::ArrayXd::Zero(80);
  for (int d = 0; d < 2; ++d) {
    const Eigen::ArrayXd x = samples.inputs.col(d);
    reach += (x - Samples::probe()[d]).square() / (x - x.mean()).square().mean();
  }
  Eigen::ArrayXd ranked = reach = reach.sqrt();
  std::sort(ranked.begin(), ranked.end());
  const Vector weights = (1 - (reach / ranked[39]).min(1).cube()).cube();
  CHECK(Loess{0.5}.fit(samples.inputs, samples.targets)(Samples::probe()) ==
        near(regress(samples.terms(), samples.targets, weights)[0], 1e-9));
}

TEST_CASE("LOESS finds a quadratic in any units") {
  const Vector x = Vector::LinSpaced(50, 0, 1);
  CHECK(Loess{}.fit(1e6 * x, x.cwiseAbs2())(vector_of({3e5})) == near(0.09, 1e-9));
}

TEST_CASE("Approximate fits stay near exact ones, and are exact on few samples") {
  const auto furthest = [](const auto& regressor, const Samples& samples) {
    const auto exact = regressor.fit(samples.inputs, samples.targets);
    const auto quick = regressor.approximate().fit(samples.inputs, samples.targets);
    Random random(1);
    double most = 0;
    for (int n = 0; n < 200; ++n) {
      const Point x = samples.inputs.row(random.below(50)).transpose() * random.uniform();
      most = std::max(most, std::abs(quick(x) - exact(x)));
    }
    return most;
  };
  // The function spans more than 2, and the noise of one sample is 0.1.
  const Samples many(600, 0.1);
  for (const double gap : {furthest(Loess{0.3}, many), furthest(GaussianProcess{50}, many)}) {
    CHECK(gap > 0);
    CHECK(gap < 0.05);
  }
  CHECK(furthest(Loess{}, Samples(60, 0.1)) == 0);
  CHECK(furthest(GaussianProcess{}, Samples(60, 0.1)) == 0);
}

TEST_CASE("Interpolated LOESS finds a quadratic, on a constant input and beyond the samples too") {
  Matrix inputs = Matrix::Ones(300, 2);
  inputs.col(0).setLinSpaced(0, 1);
  const LoessFit fit = Loess{}.approximate().fit(inputs, inputs.col(0).cwiseAbs2());
  REQUIRE(fit.interpolates());
  for (const double x : {-0.5, 0.0, 0.31, 1.0, 2.0}) {
    CHECK(fit(vector_of({x, 1})) == near(x * x, 1e-8));
  }
}

TEST_CASE("A Dirichlet cloud of one cluster is the least-squares line") {
  const Samples samples(60, 0.1);
  const CloudFit fit =
      DirichletCloud{.radius = 9, .ridge = 1e-7}.fit(samples.inputs, samples.targets);
  CHECK(distance(fit.centroids, samples.inputs.colwise().mean()) < 1e-12);
  CHECK(fit(Samples::probe()) ==
        near(regress(samples.terms().leftCols(3), samples.targets, Vector::Ones(60))[0], 1e-6));
}

TEST_CASE("A Dirichlet cloud blends its clusters' lines by a Gaussian kernel") {
  const CloudFit fit =
      DirichletCloud{1, 2, 1e-9}.fit(vector_of({-2, 2, -1.5, 2.5}), vector_of({2, 4, 1.5, 5}));
  const double left = std::exp(-2.75 * 2.75 / 8);
  const double right = std::exp(-1.25 * 1.25 / 8);
  CHECK(fit(Point::Ones(1)) == near((-1 * left + 2 * right) / (left + right), 1e-6));
}

TEST_CASE("A Gaussian process gives the textbook posterior") {
  const Samples samples(25, 0.1);
  const auto kernel = [&](const Vector& x) -> Vector {
    return (-(samples.inputs.rowwise() - x.transpose()).rowwise().squaredNorm() / 0.5)
        .array()
        .exp();
  };
  Matrix gram = 0.04 * Matrix::Identity(25, 25);
  for (int n = 0; n < 25; ++n) {
    gram.col(n) += kernel(samples.inputs.row(n).transpose());
  }
  const Vector pull = eliminate(gram, kernel(Samples::probe()));
  const double mean = samples.targets.mean();
  const Posterior posterior(samples.inputs, samples.targets, {Vector::Constant(2, 0.5), 0.04});
  CHECK(posterior.mean()(Samples::probe()) ==
        near(mean + pull.dot(samples.targets) - mean * pull.sum(), 1e-10));
  CHECK(posterior.variance(Samples::probe()) / posterior.prior_variance() ==
        near(1 - pull.dot(kernel(Samples::probe())), 1e-10));
}

TEST_CASE("The marginal likelihood has the right gradient, and finds the noise") {
  const Samples samples(120, 0.1);
  const auto likelihood = [&](const Vector& logs) {
    return Posterior(samples.inputs, samples.targets,
                     {logs.head(2).array().exp(), std::exp(logs[2])})
        .log_likelihood();
  };
  const Vector at = vector_of({-0.5, 0.2, -3});
  CHECK(distance(likelihood(at).gradient,
                 differences([&](const Vector& x) { return likelihood(x).value; }, at)) < 1e-5);
  const Posterior fitted = GaussianProcess{}.posterior(samples.inputs, samples.targets);
  CHECK(std::sqrt(fitted.prior_variance() * fitted.shape().noise_ratio) == near(0.1, 0.02));
  CHECK(fitted.shape().lengths[1] > 3 * fitted.shape().lengths[0]);
}

TEST_CASE("SVR on two points has a closed form") {
  // Scaled, the points are (-1, -1) and (1, 1), and the fit just touches the tube at each.
  const KernelSum fit =
      Svr{.cost = 100, .tube = 0.1, .length = 1}.fit(vector_of({0, 10}), vector_of({3, 7}));
  const double height = 0.9 / (1 - std::exp(-2.0));
  CHECK(fit(Point::Constant(1, 7.5)) ==
        near(5 + 2 * height * (std::exp(-0.125) - std::exp(-1.125)), 1e-4));
}

TEST_CASE("Regressors refuse samples that are not finite") {
  const Vector bad = vector_of({1, NAN});
  CHECK_REFUSES(ArgumentError, "NaN", LinearRegression{}.fit(Vector::Ones(2), bad));
  CHECK_REFUSES(ArgumentError, "NaN", GaussianProcess{}.fit(bad, Vector::Ones(2)));
  CHECK_REFUSES(ArgumentError, "NaN", Svr{}.fit(bad, Vector::Ones(2)));
  CHECK_REFUSES(ArgumentError, "NaN", Loess{}.fit(bad, Vector::Ones(2)));
  CHECK_REFUSES(ArgumentError, "NaN", DirichletCloud{}.fit(bad, Vector::Ones(2)));
}

TEST_CASE("A Gaussian process finds many cycles, and an input that repeats down the rows") {
  for (const int size : {150, 240, 600}) {
    const auto wave = [](double x) { return std::cos(x / 3.3) + std::sin(x); };
    const Vector x = Vector::LinSpaced(size, 0, size - 1);
    const KernelSum fit = GaussianProcess{}.fit(x, x.unaryExpr(wave));
    for (int i = 0; i + 1 < size; i += 7) {
      CHECK(fit(Point::Constant(1, i + 0.5)) == near(wave(i + 0.5), 0.02));
    }
  }
  Matrix grid(600, 2);
  for (int n = 0; n < 600; ++n) {
    grid.row(n) << std::floor(n / 3.0), 40 * (n % 3);
  }
  const Vector targets = (grid.col(0) / 50).array().sin() + grid.col(1).array() / 100;
  CHECK(GaussianProcess{}.fit(grid, targets)(Point{{70.5, 20.0}}) ==
        near(std::sin(70.5 / 50) + 0.2, 0.02));
}

TEST_CASE("A support vector fit that LIBSVM did not finish is an error", "[slow]") {
  const Vector x = Vector::LinSpaced(40, 0, 1);
  CHECK_REFUSES(NumericalError, "did not converge", Svr{.cost = 1e9}.fit(x, x.cwiseMin(0.3)));
}

}  // namespace
}  // namespace cistern::test
