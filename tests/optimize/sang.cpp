#include "cistern/optimize/sang.hpp"
#include "cistern/core/openmp.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

Vector lowest_point() { return vector_of({0.3, -0.5, 0.8}); }

// The noise moves the minimum itself, so common random numbers do not simply cancel it.
Vector noisy_offset(const Vector& x, Random random) {
  return x - lowest_point() + 0.2 * random_matrix(3, 1, random);
}
double smooth_bowl(const Vector& x, Random random) { return noisy_offset(x, random).squaredNorm(); }
double sharp_bowl(const Vector& x, Random random) { return noisy_offset(x, random).lpNorm<1>(); }

TEST_CASE("SANG finds the minimum of noisy functions, smooth or not") {
  for (const auto function : {smooth_bowl, sharp_bowl}) {
    const SangResult found =
        Sang({.iterations = 1500, .step = 0.1}).minimise(function, Vector::Zero(3));
    CHECK(distance(found.point, lowest_point()) < 0.05);
    CHECK(found.certificate < 0.3);
  }
  const Sang fixed(
      {.iterations = 3000, .schedule = SangSchedule::fixed, .accuracy = 0.3, .lipschitz = 2});
  CHECK(distance(fixed.minimise(smooth_bowl, Vector::Zero(3)).point, lowest_point()) < 0.05);
}

TEST_CASE("SANG gives the same bits on one thread and two") {
  const auto run = [](const Executor& executor) {
    return Sang({.iterations = 50, .executor = executor})
        .minimise(sharp_bowl, Vector::Zero(3))
        .point;
  };
  CHECK(distance(run({}), run(openmp_executor(2))) == 0);
}

TEST_CASE("SANG comes to rest where a function turns flat") {
  const auto hinge = [](const Vector& x, Random /*random*/) { return std::max(0.0, 1 - x[0]); };
  CHECK(Sang({.iterations = 5000}).minimise(hinge, Vector::Zero(1)).point[0] == near(2, 1));
}

TEST_CASE("SANG never leaves its bounds") {
  const Box box{Vector::Zero(3), Vector::Ones(3)};
  const auto inside = [&](const Vector& x, Random random) {
    return box.clamp(x) == x ? smooth_bowl(x, random) : NAN;
  };
  const SangResult found =
      Sang({.iterations = 1500, .step = 0.2, .bounds = box}).minimise(inside, Vector::Ones(3));
  CHECK(distance(found.point, box.clamp(lowest_point())) < 0.05);
  CHECK_REFUSES(ArgumentError, "within the bounds",
                Sang({.bounds = box}).minimise(inside, lowest_point()));
}

TEST_CASE("SANG can stop at a random iteration") {
  const Sang sang({.iterations = 1000, .batch = 1, .random_output = true});
  CHECK(sang.minimise(smooth_bowl, Vector::Zero(3)).summary.iterations < 1000);
}

TEST_CASE("An objective that is NaN or throws stops SANG") {
  const Sang sang({.executor = openmp_executor(2)});
  const auto no_number = [](const Vector&, Random) -> double { return NAN; };
  const auto broken = [](const Vector&, Random) -> double { throw DataError("no data"); };
  CHECK_REFUSES(NumericalError, "the objective is nan at [0]",
                sang.minimise(no_number, Vector::Zero(1)));
  CHECK_REFUSES(DataError, "no data", sang.minimise(broken, Vector::Zero(1)));
}

TEST_CASE("Smoothing that shrinks loses the bias at a lopsided kink") {
  // Smoothing by eta moves the minimum from 0 to 1.28 eta.
  const auto kink = [](const Vector& x, Random) { return std::max(x[0], -9 * x[0]); };
  SangSettings settings{.iterations = 3000, .step = 0.05, .smoothing = 0.2};
  CHECK(Sang(settings).minimise(kink, Vector::Ones(1)).point[0] == near(0.256, 0.04));
  settings.smoothing_decay = 0.4;
  CHECK(Sang(settings).minimise(kink, Vector::Ones(1)).point[0] == near(0, 0.04));
}

TEST_CASE("SANG's steps follow a noisy gradient to the minimum, and refuse a bad one") {
  const auto gradient = [](const Vector& x, Random random) -> Vector {
    return x - vector_of({0.3 + 0.1 * random.normal(), -2});
  };
  const Sang sang({.iterations = 2000, .step = 0.2});
  CHECK(distance(sang.minimise_by_gradient(gradient, Vector::Zero(2)).point, vector_of({0.3, -2})) <
        0.02);
  CHECK_REFUSES(ArgumentError, "smoothing is 0.2",
                Sang({.smoothing = 0.2}).minimise_by_gradient(gradient, Vector::Zero(2)));
  CHECK_REFUSES(ArgumentError, "step is 0.2", Sang({.schedule = SangSchedule::fixed, .step = 0.2}));
  CHECK_REFUSES(ArgumentError, "lipschitz is 3", Sang({.lipschitz = 3}));
  CHECK_REFUSES(NumericalError, "2 finite numbers",
                sang.minimise_by_gradient([](auto&&...) { return Vector(); }, Vector::Zero(2)));
}

TEST_CASE("The certificate is the same in any unit of the variables") {
  const auto certificate = [](double unit, double top, double step) {
    const Sang sang({.iterations = 200,
                     .step = step,
                     .scales = Vector{{unit}},
                     .bounds = Box{Vector{{0.0}}, Vector{{unit}}}});
    const auto hill = [&](const Vector& x, Random /*random*/) {
      return -detail::square(x[0] / unit - top);
    };
    return sang.maximise(hill, Vector{{0.2 * unit}}).certificate;
  };
  REQUIRE(certificate(1, 0.8, 0.001) > 0.1);
  CHECK(certificate(1e-7, 0.8, 0.001) == relative(certificate(1, 0.8, 0.001), 1e-6));
  CHECK(certificate(1e7, 5, 1) == near(certificate(1, 5, 1), 1e-6));
}

}  // namespace
}  // namespace cistern::test
