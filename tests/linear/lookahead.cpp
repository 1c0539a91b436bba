#include "cistern/linear/lookahead.hpp"

#include "cistern/linear/sddp.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

constexpr int planned_stages = 6;

/// Two dams on a river, in any units of water and money.
LinearStages::Writer river(double water = 1, double money = 1) {
  return [=](Stage& stage) {
    const auto upper = stage.store("upper");
    const auto lower = stage.store("lower");
    const LinearExpression first = stage.variable("first", 0, 9 * water);
    const LinearExpression second = stage.variable("second", 0, 7 * water);
    const LinearExpression down = first + stage.variable("upper spill");
    stage.require("upper", upper.after == upper.before + water * stage.noise() - down);
    stage.require("lower",
                  lower.after == lower.before + down - second - stage.variable("lower spill"));
    stage.earn(money / water * (stage.chain_value() * (first + 0.6 * second) + 0.1 * upper.before));
  };
}

LinearParts sure_parts(int seed, double water = 1) {
  Random random(seed);
  LinearParts parts{.stages = planned_stages,
                    .stores = {{"upper", 0, 20 * water, 8 * water}, {"lower", 0, 6 * water, 0}},
                    .discount = 0.9};
  for (int t = 0; t < planned_stages; ++t) {
    parts.noise.push_back(equally_likely({{random.uniform(0, 10)}}));
    parts.chain.push_back({"price", {random.uniform(10, 50)}, Matrix::Ones(1, 1)});
  }
  return parts;
}

TEST_CASE("Without noise a linear lookahead earns SDDP's optimum, in any units") {
  for (int seed = 0; seed < 6; ++seed) {
    const double best = Sddp({.paths = 0}).train(LinearModel(sure_parts(seed), river())).bound;
    for (const auto& [water, money] : {std::pair{1.0, 1.0}, {1e-6, 1e9}, {1e9, 1e-6}}) {
      const LinearModel model(sure_parts(seed, water), river(water, money));
      const LookaheadPolicy policy{LinearLookahead(model, river(water, money))};
      CHECK(run_path(model, policy, Random(0)) / money == relative(best, 1e-6));
    }
  }
}

TEST_CASE("A linear lookahead forecasts the expected noise and chain, round a cycle too") {
  LinearParts parts = sure_parts(0);
  parts.stages = 2;
  parts.noise = {{{{2.0}, 0.75}, {{6.0}, 0.25}}, equally_likely({{4.0}, {8.0}})};
  parts.chain = {{"price", {10, 20}, Matrix{{0.9, 0.1}, {0.5, 0.5}}}};
  const CyclicLinearModel model(parts, river());
  const LinearState state{1, 0, 1, model.first_levels()};
  CHECK(distance(LinearLookahead(model, river()).inputs(state),
                 Matrix{{8, 10}, {3, 11}, {6, 11.4}}) < 1e-12);
  const auto halved = [](const LinearState&, const Matrix& expected) { return expected / 2; };
  CHECK(distance(LinearLookahead(model, river(), {1, halved}).inputs(state),
                 Matrix{{8, 10}, {1.5, 5.5}}) < 1e-12);
}

TEST_CASE("End prices keep water back in a short plan, but not at the horizon") {
  const LinearModel model(sure_parts(0), river());
  const auto released = [&](int stage, const Vector& prices) {
    const LookaheadPolicy policy{
        LinearLookahead(model, river(), {.leads = 1, .end_prices = prices})};
    const LinearState state{stage, 0, 0, vector_of({0, 0})};
    return model.value_of("second", state, policy(state));
  };
  CHECK(released(0, vector_of({1000, 1000})) == near(0, 1e-9));
  CHECK(released(planned_stages - 1, vector_of({1000, 1000})) > 0.1);
}

/// Stock is ordered a stage ahead, and a shortage costs far more than a surplus.
void stock(Stage& stage) {
  const auto held = stage.store("stock");
  const LinearExpression order = stage.variable("order", 0, 30);
  const LinearExpression sold = stage.variable("sold", 0, stage.noise());
  stage.require("on hand", sold <= held.before);
  stage.require("balance", held.after == held.before - sold + order);
  stage.earn(10 * sold - order - 0.2 * held.after);
}

LinearModel shop() {
  return {{.stages = 5,
           .stores = {{"stock", 0, 40, 10}},
           .noise = {equally_likely({{5.0}, {10.0}, {15.0}})}},
          stock};
}

TEST_CASE("Tuning a linear lookahead finds the safety stock that SDDP keeps") {
  const LinearModel model = shop();
  const LinearLookahead planner(model, stock, {.leads = 1});
  const auto tuned =
      tune_lookahead(model, planner, constant_parameterisation(), {.iterations = 300, .batch = 2});
  CHECK(tuned.summary.ok());
  CHECK(tuned.theta[0] == near(1.5, 0.15));
  const SddpPolicy best = Sddp({.paths = 0}).train(model).policy;
  const double lost =
      compare(model, best, LookaheadPolicy(planner), {.paths = 200}).difference.mean;
  CHECK(compare(model, best, tuned.policy, {.paths = 200}).difference.mean < 0.1 * lost);
}

TEST_CASE("A plan that its forecast makes infeasible is shortened, and the rest is refused") {
  const auto draw = [](Stage& stage) {
    const auto tank = stage.store("tank");
    stage.require("balance", tank.after == tank.before - stage.noise());
    stage.earn(stage.noise());
  };
  const LinearModel model(
      {.stages = 4, .stores = {{"tank", 0, 9, 9}}, .noise = {equally_likely({{2.0}})}}, draw);
  const LinearLookahead planner(model, draw);
  const LookaheadPolicy doubled(planner, constant_parameterisation(), vector_of({2}));
  CHECK(run_path(model, doubled, Random(0)) == near(8, 1e-9));
  CHECK_REFUSES(ModelError, "is infeasible", doubled(LinearState{0, 0, 0, vector_of({1})}));
  CHECK_REFUSES(ArgumentError, "outcome", doubled(LinearState{0, 0, 1, vector_of({1})}));
  CHECK_REFUSES(ArgumentError, "that wrote this model",
                LinearLookahead(LinearModel(sure_parts(0), river()), river(2)));
  CHECK_REFUSES(ArgumentError, "end_prices",
                LinearLookahead(model, draw, {.end_prices = vector_of({1, 2})}));
  const LinearState first{0, 0, 0, vector_of({9})};
  const auto one_row = [](const LinearState&, const Matrix& all) { return all.topRows(1); };
  CHECK_REFUSES(ArgumentError, "must be 3 by 2",
                LinearLookahead(model, draw, {.forecast = one_row}).inputs(first));
  const LookaheadPolicy negated(LinearLookahead(shop(), stock), constant_parameterisation(),
                                vector_of({-1}));
  CHECK_REFUSES(ModelError, "on the forecast [-10", negated(first));

  const auto mint = [](Stage& stage) { stage.earn(stage.variable("coins")); };
  const LinearModel free({.stages = 2, .stores = {{"tank", 0, 9, 9}}}, mint);
  CHECK_REFUSES(ModelError, "unbounded", LookaheadPolicy(LinearLookahead(free, mint))(first));
}

}  // namespace
}  // namespace cistern::test
