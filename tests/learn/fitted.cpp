#include "cistern/learn/fitted.hpp"
#include "cistern/regression/polynomial.hpp"
#include "support/stores.hpp"

namespace cistern::test {
namespace {

TEST_CASE("Fitted policy iteration learns every kind of model") {
  check_on_every_kind(
      [](const auto& model) {
        return FittedIteration(LinearRegression{}, {.samples = 400}).train(model);
      },
      85);
}

/// A user's regressor: the mean of the targets at the very point.
struct MeanAtPoint {
  [[nodiscard]] static auto fit(const Matrix& inputs, const Vector& targets) {
    return [=](const Point& x) {
      const Vector same =
          (inputs.rowwise() - x.transpose()).rowwise().squaredNorm().cwiseEqual(0).cast<double>();
      return same.dot(targets) / std::max(same.sum(), 1.0);
    };
  }
};

TEST_CASE("With a regressor that can fit anything, it finds the optimum") {
  const auto model = view(ShortTrade{});
  const auto optimum = backward_induction(model);
  const FittedIteration uniform(MeanAtPoint{}, {.samples = 4000, .iterations = 2});
  CHECK(policy_value(model, uniform.train(model).policy).value == near(optimum.value, 1e-9));
  const FittedIteration papers(MeanAtPoint{}, {4000, 4, 6, false, Sampling::along_paths});
  CHECK(policy_value(model, papers.train(model).policy).value >
        policy_value(model, myopic_policy(model)).value + 1);
}

/// One item to sell for one of four offers, which are uniform from 0 to 1.
struct Offers {
  struct State {
    int t;
    int held;
    double offer;
  };

  static int horizon() { return 5; }
  static int phase(const State& s) { return s.t; }
  static State start(Random& random) { return {0, 1, random.uniform()}; }
  static IntRange actions(const State& s) { return {0, s.held}; }
  static double reward(const State& s, int sell) { return s.t < 4 ? sell * s.offer : 0; }
  static State post(const State& s, int sell) { return {s.t, s.held - sell, 0}; }
  static State next(const State& s, Random& random) { return {s.t + 1, s.held, random.uniform()}; }
  static State random_post(Random& random) { return {random.below(5), random.below(2), 0}; }
  static std::vector<Coordinate> coordinates() { return {{"held", 0, 1}}; }
  static double locate(const State& s) { return s.held; }
};

/// Knows that nothing is earned after the sale, and so needs true values.
struct ZeroOnceSold {
  double bias = 0;

  [[nodiscard]] auto fit(const Matrix& inputs, const Vector& targets) const {
    const Vector held = (inputs.col(0).array() + 1) / 2;
    CHECK(distance(targets, targets.cwiseProduct(held)) == 0);
    return
        [mean = bias + targets.sum() / held.sum()](const Point& x) { return x[0] > 0 ? mean : 0; };
  }
};

TEST_CASE("A regressor is given true values under a horizon, where one pass is enough") {
  const auto learned =
      FittedIteration(ZeroOnceSold{}, {.samples = 8000, .iterations = 1}).train(Offers{});
  CHECK(learned.summary.ok());
  double value = 0;
  for (int t = 2; t >= 0; --t) {
    value = (1 + value * value) / 2;  // The mean of the better of an offer and waiting.
    CHECK(learned.policy.value()(view(Offers{}), {t, 1, 0}) == near(value, 0.025));
  }
}

TEST_CASE("Fitted values are the true ones without a horizon too") {
  DiscreteStorageParts parts = small_parts();
  parts.discount_per_hour = 0.998;
  const auto model = view(DiscreteStorage(parts));
  const auto policy = FittedIteration(LinearRegression{}).train(model).policy;
  const Vector exact = policy_value(model, policy).values;
  for (int i = 0; i < model.posts(); i += 7) {
    double expected = 0;
    for (const auto& [state, chance] : model.outcomes(model.post_at(i))) {
      expected += chance * exact[model.index(state)];
    }
    CHECK(policy.value()(model, model.post_at(i)) == relative(expected, 0.05));
  }
}

TEST_CASE("A policy that ends below the myopic one is not ok") {
  // No offer reaches that value, so the item is never sold.
  const auto learned = FittedIteration(ZeroOnceSold{5}, {.iterations = 1}).train(Offers{});
  CHECK(learned.summary.status == Status::diverged);
  CHECK_REFUSES(NumericalError, "than the myopic one", learned.summary.require_ok("training"));
}

}  // namespace
}  // namespace cistern::test
