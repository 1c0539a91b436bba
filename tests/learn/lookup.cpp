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
      [](const auto& model) { return MonotoneAdp({.iterations = 10'000}).train(model); }, 95);
  check_on_every_kind(
      [](const auto& model) { return LookupAdp({.iterations = 10'000}).train(model); }, 95);
}

}  // namespace
}  // namespace cistern::test
