#include "cistern/learn/concave.hpp"
#include "cistern/learn/fitted.hpp"
#include "cistern/linear/sddp.hpp"
#include "cistern/policy/myopic.hpp"
#include "cistern/problems/four_stores.hpp"
#include "support/testing.hpp"
#include "support/valley.hpp"

namespace cistern::test {
namespace {

LinearModel linear_valley() {
  LinearParts parts{.stages = Valley::weeks,
                    .stores = {{"upper", 0, Valley::capacity[0], Valley{}.start().water[0]},
                               {"lower", 0, Valley::capacity[1], 0}}};
  constexpr double stay = Valley::persistence;
  const auto [dry, usual, wet] = Valley::inflows;
  for (int week = 0; week < parts.stages; ++week) {
    parts.noise.push_back(week == 0 ? equally_likely({{0.0}})
                                    : equally_likely({{dry}, {usual}, {wet}}));
    parts.chain.push_back({"price",
                           {Valley::price(week, 0), Valley::price(week, 1)},
                           Matrix{{stay, 1 - stay}, {1 - stay, stay}}});
  }
  const auto write = [](Stage& week) {
    LinearExpression arrives = week.noise();
    for (const int k : {0, 1}) {
      const std::string name = k == 0 ? "upper" : "lower";
      const auto dam = week.store(name);
      const LinearExpression flow = week.variable(name + " flow", 0, Valley::turbine[k]);
      const LinearExpression leaves = flow + week.variable(name + " spill");
      week.require(name + " balance", dam.after == dam.before + arrives - leaves);
      week.earn(week.chain_value() * Valley::yield[k] * flow);
      arrives = leaves;
    }
  };
  return {parts, write};
}

const SddpResult& valley_cuts() {
  static const SddpResult result = Sddp({.iterations = 100, .paths = 0}).train(linear_valley());
  return result;
}

/// The greedy policy of SDDP's cuts, which is as good as optimal.
auto policy_of_cuts(const Valley& valley) {
  return greedy_policy(valley, [unit = valley.unit](const Valley::State& post) {
    const Vector water{{post.water[0] / unit, post.water[1] / unit}};
    return valley_cuts().policy.future_value(post.week, post.dear, water);
  });
}

TEST_CASE("The greedy step over a polytope earns SDDP's bound on its cuts, in any units") {
  const Estimate plain = simulate(Valley{}, policy_of_cuts({}), {.paths = 2000}).value;
  CHECK(plain.mean == near(valley_cuts().bound, 1.5 * plain.ci95));
  const double usual = simulate(Valley{}, policy_of_cuts({}), {.paths = 200}).value.mean;
  for (const Valley valley : {Valley{1e-6}, Valley{1e9}}) {
    CHECK(simulate(valley, policy_of_cuts(valley), {.paths = 200}).value.mean ==
          relative(usual, 1e-3));
  }
}

TEST_CASE("Fitted iteration and concave ADP come close to SDDP on two dams") {
  const Valley valley{1e9};
  const auto earns = [&](const auto& policy) {
    return simulate(valley, policy, {.paths = 500}).value.mean;
  };
  const double best = earns(policy_of_cuts(valley));
  const double myopic = earns(myopic_policy(valley));
  const auto share_of_gain = [&](const auto& learned) {
    CHECK(learned.summary.ok());
    return (earns(learned.policy) - myopic) / (best - myopic);
  };
  CHECK(myopic < 0.95 * best);
  CHECK(share_of_gain(
            FittedIteration(LinearRegression{}, {.samples = 200, .iterations = 6}).train(valley)) >
        0.95);
  CHECK(share_of_gain(ConcaveAdp({.samples = 300}).train(valley)) > 0.9);
}

TEST_CASE("The four stores' two forms are one problem, which concave ADP learns", "[slow]") {
  const problems::FourStores model;
  const SddpResult sddp = Sddp({.iterations = 40, .paths = 0}).train(model.linear());
  const auto cuts = greedy_policy(model, [&](const problems::FourStores::State& post) {
    return sddp.policy.future_value(post.hour, post.noise, Eigen::Vector4d(post.level_mwh.data()));
  });
  const auto earns = [&](const auto& policy) {
    return simulate(model, policy, {.paths = 200}).value.mean;
  };
  const double best = earns(cuts);
  constexpr double optimum = 532;  // Between a long run's bound, 535.7, and its policy's 529.
  CHECK(sddp.bound > optimum);
  CHECK(sddp.bound < 1.15 * optimum);
  CHECK(best == relative(optimum, 0.08));
  CHECK(earns(ConcaveAdp({.samples = 1500}).train(model).policy) > 0.93 * best);
}

}  // namespace
}  // namespace cistern::test
