#include "cistern/learn/lookup.hpp"
#include "cistern/core/openmp.hpp"
#include "cistern/problems/finite.hpp"
#include "support/stores.hpp"

namespace cistern::test {
namespace {

/// Numbered states on a grid of three dimensions, each of which orders them.
struct Cube {
  [[nodiscard]] static int posts() { return 64; }
  [[nodiscard]] static int post_at(int index) { return index; }
  [[nodiscard]] static Split post_split(int post) { return {post, post, 0}; }
  [[nodiscard]] static std::vector<int> above(int post) {
    std::vector<int> higher;
    for (const int stride : {1, 4, 16}) {
      higher.insert(higher.end(), post / stride % 4 < 3 ? 1 : 0, post + stride);
    }
    return higher;
  }
  static bool at_most(int a, int b) {
    return a % 4 <= b % 4 && a / 4 % 4 <= b / 4 % 4 && a / 16 <= b / 16;
  }
};

TEST_CASE("The projection is the paper's, and touches only the violators") {
  Random random(1);
  detail::Order order{Cube{}};
  Vector values = Vector::Zero(64);
  for (int update = 0; update < 2000; ++update) {
    const int changed = random.below(64);
    const double value = random.normal();
    const bool risen = value > std::exchange(values[changed], value);
    Vector expected = values;
    for (int other = 0; other < 64; ++other) {
      expected[other] = Cube::at_most(changed, other)   ? std::max(values[other], value)
                        : Cube::at_most(other, changed) ? std::min(values[other], value)
                                                        : values[other];
    }
    const long violators = (expected.array() != values.array()).count();
    REQUIRE(order.project(values, changed, risen) == violators);
    REQUIRE(distance(values, expected) == 0);
  }
}

TEST_CASE("Monotone-ADP keeps the order after every update, and lookup ADP does not") {
  const auto model = small_store();
  const auto disorder = [&](const auto& method) {
    double worst = 0;
    static_cast<void>(method.train(model, [&](const Progress& /*progress*/, const auto& policy) {
      const Matrix table = policy.value().values.reshaped(9, model.posts() / 9);
      worst = std::max(worst, (table.topRows(8) - table.bottomRows(8)).maxCoeff());
      return true;
    }));
    return worst;
  };
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    const LookupSettings one_update{
        .iterations = 150, .path_length = 1, .random_starts = 1, .seed = seed};
    CHECK(disorder(MonotoneAdp(one_update)) == 0);
    CHECK(disorder(LookupAdp(one_update)) > 0);
  }
}

TEST_CASE("A store claims no order when a price is negative") {
  const DiscreteStorage paid(
      {.battery = {2, 1, 1, 1, 1}, .levels = 3, .price = {independent_chain("price", {-10}, {1})}});
  CHECK_REFUSES(ModelError, "use LookupAdp", MonotoneAdp().train(paid));
}

TEST_CASE("Paths do not undo the first observations, and threads change neither", "[slow]") {
  const auto model = view(problems::finite(6));
  LookupSettings settings{.iterations = 3000, .first_observations = 4};
  const auto learned = MonotoneAdp(settings).train(model);
  // That is what the paper's 5,000,000 paths reach alone.
  CHECK(score(model, learned.policy, backward_induction(model)).percent_of_optimal > 98.2);
  settings.executor = openmp_executor(2);
  CHECK(MonotoneAdp(settings).train(model).policy.value().values == learned.policy.value().values);
}

TEST_CASE("Lookup and Monotone-ADP learn every kind of model", "[slow]") {
  check_on_every_kind(
      [](const auto& model) {
        return MonotoneAdp({.iterations = 10'000, .first_observations = 0}).train(model);
      },
      95);
  check_on_every_kind(
      [](const auto& model) {
        return LookupAdp({.iterations = 10'000, .first_observations = 0}).train(model);
      },
      95);
}

TEST_CASE("A budget of paths leaves the algorithm alone, and `as_printed` selects the paper's") {
  const auto model = view(ShortTrade{});
  const auto few = MonotoneAdp({.iterations = 2}).train(model);
  CHECK(policy_value(model, few.policy).value == near(backward_induction(model).value, 1e-9));
  CHECK(few.summary.ok());
  CHECK_THAT(few.summary.algorithm, Catch::Contains("first observations"));

  const auto printed = MonotoneAdp({.iterations = 50, .as_printed = true}).train(model);
  const LookupSettings by_hand{.iterations = 50,
                               .step = {3, 0},
                               .backward = false,
                               .stratified = false,
                               .centred = false,
                               .first_observations = 0};
  CHECK(printed.policy.value().values == MonotoneAdp(by_hand).train(model).policy.value().values);
  CHECK_THAT(printed.summary.algorithm, Catch::Contains("as printed"));
  CHECK_REFUSES(ArgumentError, "first_observations is 3",
                LookupAdp({.first_observations = 3, .as_printed = true}));
}

/// A tank that takes in waste for a fee, and pays to be rid of it. So room is what has value.
struct Tip {
  std::vector<std::string> order;
  double sign = 1;  ///< -1 makes it an ordinary store.
  std::vector<Chain> price = small_parts().price;

  static int levels() { return 7; }
  static double discount() { return 0.9; }
  static IntRange reach() { return {-2, 2}; }
  [[nodiscard]] std::vector<Chain> world() const { return price; }
  [[nodiscard]] std::vector<std::string> monotone_in() const { return order; }
  [[nodiscard]] double move_reward(int /*phase*/, const World& world, int move) const {
    return sign * move * price[0].values[world[0]] - std::abs(move);
  }
};

TEST_CASE("Monotone-ADP is not ok under a false order, and its advice finds the optimum") {
  const LookupSettings settings{.iterations = 2000};
  const Tip tip{{"level"}};
  const Summary summary = MonotoneAdp(settings).train(tip).summary;
  CHECK(summary.status == Status::assumption_failed);
  CHECK(warns(summary, "use LookupAdp"));
  const auto advised = LookupAdp(settings).train(tip);
  CHECK(advised.summary.ok());
  CHECK(score(tip, advised.policy, value_iteration(tip)).percent_of_gain > 99);
  CHECK(MonotoneAdp(settings).train(Tip{{"level"}, -1}).summary.ok());
}

}  // namespace
}  // namespace cistern::test
