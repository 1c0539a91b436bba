#include "cistern/exact/flatten.hpp"
#include "cistern/exact/logit.hpp"
#include "support/models.hpp"

namespace cistern::test {
namespace {

TEST_CASE("The factored kernel agrees with textbook sweeps, whatever the reach") {
  for (int seed = 0; seed < 12; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const int levels = 2 + random.below(30);
    const IntRange reach{-random.below(8), random.below(8)};
    const auto model = view(Zigzag(levels, reach, 1 + seed % 3, random));
    const Vector expected = textbook_values(model, 36 / model.phases() + 2);
    CHECK(distance(value_iteration(model, {1e-11}).values, expected) < 1e-8);
    CHECK(distance(policy_iteration(model, {1e-11}).values, expected) < 1e-8);
    CHECK(distance(value_iteration(flatten(model), {1e-11}).values, expected) < 1e-8);
  }
}

TEST_CASE("Sliding windows find the best move on rewards that are not concave") {
  for (int seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const int levels = 150 + random.below(150);
    const IntRange reach{-random.below(levels), random.below(levels)};
    const Zigzag model(levels, reach, 1, random);
    std::vector<double> rewards;
    for (const int move : reach) {
      rewards.push_back(model.move_reward(0, {}, move));
    }
    detail::MoveTable table(levels, reach, 0.9);
    table.add_row(rewards, reach.low);
    const Vector post = 40 * random_matrix(levels, 1, random);
    Vector found(levels);
    table.apply(0, levels, post, found);
    const std::vector<int> moves = table.best_moves(post);
    Vector expected = Vector::Constant(levels, -unlimited);
    Vector chosen(levels);
    for (int level = 0; level < levels; ++level) {
      const auto worth = [&](int move) {
        return rewards.at(move - reach.low) + 0.9 * post[level + move];
      };
      for (const int move : view(model).actions({0, level, {}})) {
        expected[level] = std::max(expected[level], worth(move));
      }
      chosen[level] = worth(moves[level]);
    }
    CHECK(distance(found, expected) < 1e-10);
    CHECK(distance(chosen, expected) < 1e-10);
  }
}

TEST_CASE("Among equal moves the lowest is taken, on narrow and on wide pieces") {
  for (const int most : {2, 40}) {
    detail::MoveTable table(101, {-most, most}, 0.9);
    std::vector<double> rewards(2 * most + 1);
    rewards.back() = -1;
    table.add_row(rewards, -most);
    const std::vector<int> moves = table.best_moves(Vector::Ones(101));
    for (int level = 0; level < 101; ++level) {
      CHECK(moves[level] == std::max(-most, -level));
    }
  }
}

TEST_CASE("Lotteries and drift agree with textbook sweeps, under both backups") {
  for (int seed = 0; seed < 6; ++seed) {
    Random random(seed);
    const auto model = view(Leaky(3 + random.below(8), {0, 3}, 1 + seed % 3, random));
    CHECK(distance(value_iteration(model, {1e-11}).values, textbook_values(model, 40)) < 1e-8);
    CHECK(distance(solve_logit(model, {1e-11}).values, textbook_values(model, 40, 1)) < 1e-8);
  }
}

TEST_CASE("The log-sum-exp backup cannot overflow") {
  const TableModel model{{{1e6, 1e6}}, {{{{0, 1}}, {{0, 1}}}}, 0.5};
  CHECK(solve_logit(model, {1e-12}).value == relative(2 * (1e6 + std::log(2)), 1e-12));
}

}  // namespace
}  // namespace cistern::test
