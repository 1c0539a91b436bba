#include "cistern/learn/least_squares.hpp"
#include "cistern/core/openmp.hpp"
#include "support/stores.hpp"

namespace cistern::test {
namespace {

TEST_CASE("The three equivalent estimators give the same weights, and the plain one others") {
  const auto model = small_store();
  const Basis basis = quadratic_basis(model, {"level", "price"});
  const LeastSquaresSettings settings{.samples = 1000, .iterations = 4, .as_printed = true};
  const auto weights = [&](const auto& method) {
    return method.train(model).policy.value().weights;
  };
  const Vector expected = weights(Ivapi(basis, settings));
  CHECK(distance(weights(Lspbem(basis, settings)), expected) < 1e-9 * expected.norm());
  CHECK(distance(weights(Ivpbem(basis, settings)), expected) < 1e-9 * expected.norm());
  CHECK(distance(weights(Lsapi(basis, settings)), expected) > 0.1 * expected.norm());
  CHECK(distance(weights(Ivapi(basis, {1000, 4, 1, 0, openmp_executor(2), 0, true})), expected) ==
        0);
}

/// Earns x, which follows x' = x / 2 + noise. What follows x is worth x / (2 - discount).
struct Decaying {
  [[nodiscard]] static double start() { return 0; }
  [[nodiscard]] static double discount() { return 0.9; }
  [[nodiscard]] static IntRange actions(double /*x*/) { return {0, 0}; }
  [[nodiscard]] static double reward(double x, int /*action*/) { return x; }
  [[nodiscard]] static double post(double x, int /*action*/) { return x; }
  [[nodiscard]] static double next(double x, Random& random) {
    return x / 2 + 0.3 * random.normal();
  }
  [[nodiscard]] static double random_post(Random& random) { return random.uniform(-1, 1); }
  [[nodiscard]] static std::vector<Coordinate> coordinates() { return {{"x", -1, 1}}; }
  [[nodiscard]] static double locate(double x) { return x; }
};

TEST_CASE("Instruments find a closed-form value that plain least squares misses") {
  const Basis basis{{"x", [](const Point& x) { return x[0]; }}};
  const LeastSquaresSettings settings{.samples = 50'000, .iterations = 1, .as_printed = true};
  CHECK(Ivapi(basis, settings).train(Decaying{}).policy.value().weights[0] == near(1 / 1.1, 0.03));
  // The bias has a closed form too: (0.55 * 0.5 / 3 - 0.9 * 0.09) / (0.55^2 / 3 + 0.81 * 0.09).
  CHECK(Lsapi(basis, settings).train(Decaying{}).policy.value().weights[0] == near(0.0614, 0.02));
}

TEST_CASE("A rank-deficient basis is reported by the feature's name") {
  const auto model = small_store();
  Basis basis = linear_basis(model);
  basis.push_back({"twice the level", [](const Point& x) { return 2 * x[0]; }});
  CHECK_REFUSES(NumericalError, "'twice the level' adds nothing", Ivapi(basis).train(model));
  CHECK_REFUSES(ArgumentError, "no coordinate 'rain'", linear_basis(model, {"rain"}));
}

TEST_CASE("A learner shows its policy as it goes, and can be cancelled") {
  const auto model = small_store();
  std::vector<double> values;
  const auto learned = Ivapi(linear_basis(model), {.samples = 200})
                           .train(model, [&](const Progress& progress, const auto& policy) {
                             values.push_back(policy_value(model, policy).value);
                             return progress.iterations < 3;
                           });
  CHECK(learned.summary.status == Status::cancelled);
  CHECK(values.size() == 3);
  CHECK(values.back() == policy_value(model, learned.policy).value);
}

TEST_CASE("Samples buy accuracy, and only `as_printed` selects the paper's least squares") {
  const Basis basis{{"x", [](const Point& x) { return x[0]; }}};
  // One step from each sample would bias the weight to 0.06. Rollouts leave little of that.
  for (const int samples : {0, 20'000}) {
    const auto learned = Lsapi(basis, {.samples = samples, .iterations = 2}).train(Decaying{});
    CHECK(learned.policy.value().weights[0] == near(1 / 1.1, 0.05));
    CHECK_THAT(fmt::format("{}", learned.summary), Catch::Contains("variant"));
  }
  const auto printed = Lsapi(basis, {.iterations = 2, .as_printed = true}).train(Decaying{});
  CHECK(printed.policy.value().weights[0] < 0.2);
  CHECK_THAT(fmt::format("{}", printed.summary), Catch::Contains("as printed"));
  CHECK_REFUSES(ArgumentError, "rollout_steps is 5",
                Ivapi(basis, {.rollout_steps = 5, .as_printed = true}));
}

}  // namespace
}  // namespace cistern::test
