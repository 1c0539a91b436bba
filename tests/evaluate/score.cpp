#include "cistern/evaluate/score.hpp"
#include "cistern/evaluate/simulate.hpp"
#include "support/models.hpp"

namespace cistern::test {
namespace {

TEST_CASE("A score follows from the closed form of a one-state model") {
  const TableModel model{{{1, 2, 5}}, {{{{0, 1}}, {{0, 1}}, {{0, 1}}}}, 0.9};
  const auto optimum = value_iteration(model);
  const auto always = [&](int action) { return TabularPolicy(view(model), {action}); };
  const Score found = score(model, always(1), optimum);
  CHECK(found.value == near(20, 1e-8));
  CHECK(found.percent_of_optimal.value_or(0) == near(40, 1e-6));
  CHECK(found.percent_of_gain.value_or(0) == near(25, 1e-6));
  CHECK_REFUSES(ModelError, "not feasible", score(model, always(3), optimum));
  CHECK_REFUSES(ModelError, "not feasible", simulate(model, always(3)));
}

struct Trader {
  double offset = 0;
  bool reversed = false;

  static int levels() { return 4; }
  static double discount() { return 0.9999; }
  static std::vector<Chain> world() { return ShortTrade::world(); }
  [[nodiscard]] std::vector<int> actions(const FactoredState& state) const {
    std::vector<int> moves = reversed ? std::vector{1, 0, -1} : std::vector{-1, 0, 1};
    std::erase_if(moves,
                  [&](int move) { return state.level + move < 0 || state.level + move > 3; });
    return moves;
  }
  [[nodiscard]] double reward(const FactoredState& state, int move) const {
    return offset + ShortTrade::reward(state, move);
  }
};

TEST_CASE("The share of the gain is the same whatever the actions' order or the rewards' offset") {
  const auto timid = [](const FactoredState& state) {
    return state.world[0] == 0 ? (state.level == 0 ? 1 : 0) : (state.level > 0 ? -1 : 0);
  };
  const auto share = [&](const Trader& model) {
    return score(model, timid, value_iteration(model)).percent_of_gain.value_or(0);
  };
  const double expected = share({});
  CHECK(expected > 40);
  CHECK(expected < 90);
  CHECK(share({.reversed = true}) == near(expected, 1e-3));
  for (const double offset : {1e2, 1e4, 1e6, -1e6}) {
    CHECK(share({offset}) == near(expected, 0.05));
  }
}

TEST_CASE("A scorer measures the gain from any baseline") {
  const TableModel model{{{1, 2, 4, 6}}, {{{{0, 1}}, {{0, 1}}, {{0, 1}}, {{0, 1}}}}, 0.9};
  const Scorer scorer(model, value_iteration(model), [](int /*state*/) { return 1; });
  CHECK_THAT(fmt::format("{}", scorer([](int /*state*/) { return 2; })),
             Catch::EndsWith("50.00% of the gain over the baseline"));
}

TEST_CASE("A score refuses an optimum that did not converge") {
  Random random(1);
  const TableModel model = random_table(300, Shape::mixing, 0.99, random);
  const auto rough = value_iteration(model, {.max_sweeps = 1});
  CHECK_REFUSES(NumericalError, "the solver of the optimum", score(model, rough.policy, rough));
}

TEST_CASE("A score refuses the optimum of a poorer model") {
  const TableModel model{{{1, 5}}, {{{{0, 1}}, {{0, 1}}}}, 0.9};
  const auto poorer = value_iteration(TableModel{{{1, 4}}, model.moves, 0.9});
  CHECK_REFUSES(ArgumentError, "not this model's optimum", score(model, poorer.policy, poorer));
}

TEST_CASE("Simulated intervals cover the exact value 95 times in 100") {
  const auto model = view(ShortTrade{});
  const auto optimum = backward_induction(model);
  const double gain = optimum.value - policy_value(model, myopic_policy(model)).value;
  int covered = 0;
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    const Estimate found =
        compare(model, optimum.policy, myopic_policy(model), {.paths = 60, .seed = seed})
            .difference;
    covered += std::abs(found.mean - gain) < found.ci95 ? 1 : 0;
  }
  CHECK(covered == near(285, 11));
  CHECK(compare(model, optimum.policy, optimum.policy).difference.ci95 == 0);
}

}  // namespace
}  // namespace cistern::test
