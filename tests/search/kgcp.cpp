#include "cistern/search/kgcp.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

struct Observed {
  Random random{4};
  Matrix points = random_matrix(7, 2, random);
  Vector values = random_matrix(7, 1, random);
  Posterior posterior{points, values, {Vector::Constant(2, 0.7), 0.3}};
};

TEST_CASE("The knowledge gradient agrees with Monte Carlo") {
  Observed seen;
  Eigen::Index best = 0;
  seen.values.maxCoeff(&best);
  const Vector x = seen.points.row(best).transpose() + vector_of({0.3, -0.2});
  Matrix all(8, 2);
  all << seen.points, x.transpose();
  Matrix kernel(8, 8);
  for (int n = 0; n < 8; ++n) {
    kernel.col(n) = (-(all.rowwise() - all.row(n)).rowwise().squaredNorm() / 0.98).array().exp();
  }
  // Conditions afresh on each imagined observation, which is linear in the observations.
  const Matrix noisy = kernel + 0.3 * Matrix::Identity(8, 8);
  Vector known = Vector::Zero(8);
  known.head(7) = seen.values.array() - seen.values.mean();
  known[7] = seen.posterior.mean()(x) - seen.values.mean();
  const Vector means = kernel.lazyProduct(eliminate(noisy, known));
  const Vector pull = kernel.lazyProduct(eliminate(noisy, Vector::Unit(8, 7)));
  const double spread =
      std::sqrt(seen.posterior.variance(x) + 0.3 * seen.posterior.prior_variance());
  std::vector<double> gains(200'000);
  for (double& gain : gains) {
    gain = (means + spread * seen.random.normal() * pull).maxCoeff() - means.maxCoeff();
  }
  const Estimate expected = estimate_mean(gains);
  REQUIRE(expected.mean > 10 * expected.ci95);
  CHECK(KnowledgeGradient(seen.posterior)(x).value == near(expected.mean, 1.5 * expected.ci95));
}

TEST_CASE("The knowledge gradient's gradient agrees with differences") {
  Observed seen;
  const KnowledgeGradient gain(seen.posterior);
  for (int trial = 0; trial < 30; ++trial) {
    const Vector x = random_matrix(2, 1, seen.random);
    CHECK(distance(gain(x).gradient,
                   differences([&](const Vector& at) { return gain(at).value; }, x)) < 1e-7);
  }
}

double branin(const Vector& x) {
  constexpr double pi = std::numbers::pi;
  return detail::square(x[1] - 5.1 * x[0] * x[0] / (4 * pi * pi) + 5 * x[0] / pi - 6) +
         10 * (1 - 1 / (8 * pi)) * std::cos(x[0]) + 10;
}

double hartmann(const Vector& x) {
  const auto well = [&](const std::vector<double>& widths, const std::vector<double>& centre) {
    return -std::exp(-vector_of(widths).dot((x - vector_of(centre)).cwiseAbs2()));
  };
  return well({3, 10, 30}, {0.3689, 0.117, 0.2673}) +
         1.2 * well({0.1, 10, 35}, {0.4699, 0.4387, 0.747}) +
         3 * well({3, 10, 30}, {0.1091, 0.8732, 0.5547}) +
         3.2 * well({0.1, 10, 35}, {0.0381, 0.5743, 0.8828});
}

double median_found(double (*function)(const Vector&), const Box& box, double noise) {
  std::vector<double> found;
  for (int replication = 0; replication < 3; ++replication) {
    const auto noisy = [&](const Vector& x, Random random) {
      return noise * random.normal() - function(x);
    };
    found.push_back(function(Kgcp({.replication = replication}).maximise(noisy, box).point));
  }
  return detail::sorted(found)[1];
}

TEST_CASE("KGCP finds the minima of noisy Branin and Hartmann-3", "[slow]") {
  CHECK(median_found(branin, {vector_of({-5, 0}), vector_of({10, 15})}, 0.3) ==
        near(0.397887, 0.1));
  CHECK(median_found(hartmann, {Vector::Zero(3), Vector::Ones(3)}, 0.1) == near(-3.86278, 0.1));
}

TEST_CASE("Repeated points and a constant function do not break KGCP") {
  const Box box{Vector::Zero(1), Vector::Ones(1)};
  // The maximum is on the edge, which the search then observes again and again.
  const auto rising = [](const Vector& x, Random /*random*/) { return x[0]; };
  CHECK(Kgcp({.budget = 15}).maximise(rising, box).point[0] == near(1, 1e-6));
  const auto constant = [](const Vector& /*x*/, Random /*random*/) { return 2.0; };
  CHECK(Kgcp({.budget = 8}).maximise(constant, box).value == near(2, 1e-9));
}

TEST_CASE("A penalty on part of the box misleads neither KGCP's point nor its claim") {
  for (const double penalty : {1e3, 1e9}) {
    const auto bowl = [&](const Vector& x) {
      const double outside = x[0] - x[1] - 0.45;
      return outside > 0 ? -penalty * (1 + outside)
                         : 5 - detail::square(x[0] - 0.35) - 2 * detail::square(x[1] - 0.6);
    };
    for (std::uint64_t seed = 1; seed <= 4; ++seed) {
      const Maximum best =
          Kgcp({.budget = 40, .seed = seed})
              .maximise([&](const Vector& x, Random /*random*/) { return bowl(x); },
                        {Vector::Zero(2), Vector::Ones(2)});
      CHECK(best.value == near(5, 0.05));
      CHECK(bowl(best.point) > 4.98);
    }
  }
}

TEST_CASE("KGCP returns the top of a plain hill, though it may never have sampled it") {
  const auto hill = [](const Vector& x) { return -(x - Vector{{-0.6, 1.0}}).squaredNorm(); };
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    const Maximum best = Kgcp({.budget = 30, .seed = seed})
                             .maximise([&](const Vector& x, Random /*random*/) { return hill(x); },
                                       {Vector::Constant(2, -3), Vector::Constant(2, 3)});
    CHECK(hill(best.point) > -0.01);
  }
}

}  // namespace
}  // namespace cistern::test
