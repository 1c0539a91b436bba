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
