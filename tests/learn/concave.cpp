#include "cistern/learn/concave.hpp"
#include "cistern/learn/lookup.hpp"
#include "support/stores.hpp"

namespace cistern::test {
namespace {

TEST_CASE("Pooling gives the least-squares falling list") {
  Random random(1);
  std::vector<int> pools;
  for (int trial = 0; trial < 200; ++trial) {
    const Vector given = random_matrix(7, 1, random);
    Vector pooled = given;
    detail::make_falling(pooled, pools);
    for (int i = 0; i < 7; ++i) {
      double expected = unlimited;  // The min-max formula of isotonic regression.
      for (int first = 0; first <= i; ++first) {
        double most = -unlimited;
        for (int last = i; last < 7; ++last) {
          most = std::max(most, given.segment(first, last - first + 1).mean());
        }
        expected = std::min(expected, most);
      }
      REQUIRE(pooled[i] == near(expected, 1e-12));
    }
  }
}

TEST_CASE("Values stay concave after every update, even where the reward is not") {
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    Random random(seed);
    double worst = -unlimited;
    const auto watch = [&](const Progress& /*progress*/, const auto& policy) {
      for (int cell = 0; cell < policy.value().values.cols(); ++cell) {
        const Vector slopes = policy.value().slopes(cell);
        worst = std::max(worst, (slopes.tail(7) - slopes.head(7)).maxCoeff());
      }
      return true;
    };
    const ConcaveAdp one_update({.iterations = 150, .samples = 1, .seed = seed});
    static_cast<void>(one_update.train(Zigzag(9, {-4, 4}, 1, random), watch));
    CHECK(worst == near(0, 1e-12));
  }
}

/// A lossy store that pays a fee for each trade, and leaks by a lottery.
struct Fees {
  double fee = 0;
  std::vector<Chain> price = small_parts().price;

  static int levels() { return 9; }
  static double discount() { return 0.95; }
  static IntRange reach() { return {-3, 3}; }
  [[nodiscard]] std::vector<Chain> world() const { return price; }
  static std::vector<Outcome<double>> drift(int /*phase*/, int level) {
    return {{0.97 * level, 1}};
  }
  [[nodiscard]] double move_reward(int /*phase*/, const World& world, int move) const {
    return -move * price[0].values[world[0]] - std::abs(move) - (move != 0 ? fee : 0);
  }
};

TEST_CASE("Concave ADP says when the value is not concave, and only then") {
  for (std::uint64_t seed = 0; seed < 3; ++seed) {
    const ConcaveAdp learner({.iterations = 100, .samples = 60, .seed = seed});
    CHECK_FALSE(warns(learner.train(Fees{0}).summary, "not concave"));
    CHECK(warns(learner.train(Fees{15}).summary, "not concave"));
  }
}

TEST_CASE("Where the value is not concave, concave ADP is near the optimum or not ok") {
  int failed = 0;
  for (const double fee : {3, 15, 30, 45}) {
    CAPTURE(fee);
    const auto model = view(Fees{fee});
    const Scorer scorer(model, value_iteration(model));
    const auto learned = ConcaveAdp({.iterations = 100, .samples = 200}).train(model);
    if (learned.summary.ok()) {
      CHECK(scorer(learned.policy).percent_of_gain > 94);
    } else {
      ++failed;
      CHECK(learned.summary.status == Status::assumption_failed);
      CHECK(scorer(LookupAdp({.iterations = 3000}).train(model).policy).percent_of_gain > 98);
    }
  }
  CHECK((failed > 0 && failed < 4));
}

TEST_CASE("Concave ADP learns every kind of model") {
  check_on_every_kind(
      [](const auto& model) { return ConcaveAdp({.iterations = 100, .samples = 60}).train(model); },
      98);
}

}  // namespace
}  // namespace cistern::test
