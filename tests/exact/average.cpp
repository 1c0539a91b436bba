#include "cistern/exact/average.hpp"

#include "cistern/core/mdp.hpp"
#include "cistern/policy/myopic.hpp"
#include "cistern/problems/steady.hpp"
#include "support/models.hpp"

namespace cistern::test {
namespace {

TEST_CASE("The gain's bounds hold the limit of the discounted optimum, from every state") {
  int converged = 0;
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    Random random(seed);
    const auto shape = static_cast<Shape>(seed % 4);
    const TableModel model = random_table(6, shape, 1 - 1e-9, random);
    const Vector gains = 1e-9 * best_of_all_policies(model);
    const auto found = average_reward(model, {1e-9});
    const double error = found.summary.error_bound.value_or(0) + 1e-5;
    CAPTURE(seed);
    CHECK((gains.array() - found.gain).abs().maxCoeff() <= error);
    CHECK(1e-9 * value_by_elimination(model, found.policy.actions()).minCoeff() >=
          found.gain - error);
    CHECK(found.summary.ok() == (gains.maxCoeff() - gains.minCoeff() < 1e-5));
    CHECK(found.summary.ok() == found.summary.warnings.empty());
    converged += found.summary.ok() ? 1 : 0;
  }
  CHECK(converged > 30);
  CHECK(converged < 50);
}

TEST_CASE("The gain and the bias of a cycle of two states have a closed form") {
  const Matrix swap{{0, 1}, {1, 0}};
  const Mdp model = mdp_from_arrays(Matrix{{1, 2}, {5, 0}}, {swap, Matrix::Identity(2, 2)}, 1);
  const auto found = average_reward(model, {1e-12});
  CHECK(found.gain == near(3, 1e-10));
  CHECK(distance(found.bias, vector_of({-1, 1})) < 1e-9);
  CHECK(policy_gain(model, [](int state) { return 1 - state; }).gain == near(2, 1e-5));
  CHECK(average_reward(mdp_from_arrays(Matrix{{3}, {-3}}, {swap}, 1)).summary.ok());
}

TEST_CASE("A constant in the rewards leaves the best average policy as it was") {
  Random random(1);
  const TableModel model = random_table(200, Shape::mixing, 0.9, random);
  TableModel raised = model;
  for (std::vector<double>& rewards : raised.rewards) {
    std::for_each(rewards.begin(), rewards.end(), [](double& reward) { reward += 1e8; });
  }
  CHECK(average_reward(raised).policy.actions() == average_reward(model).policy.actions());
}

TEST_CASE("A store's gain and bias solve the optimality equation, through its phases") {
  const auto model = view(problems::steady(17, {.levels = 33, .prices = 5}));
  const auto found = average_reward(model, {1e-9});
  REQUIRE(found.summary.ok());
  double worst = 0;
  for (int s = 0; s < model.states(); s += 7) {
    const FactoredState state = model.state_at(s);
    double best = -unlimited;
    for (const int move : model.actions(state)) {
      double worth = model.reward(state, move);
      for (const auto& [next, chance] : model.outcomes(model.post(state, move))) {
        worth += chance * found.bias[model.index(next)];
      }
      best = std::max(best, worth);
    }
    worst = std::max(worst, std::abs(best - found.gain - found.bias[s]));
  }
  CHECK(worst < 1e-6);
  CHECK(policy_gain(model, found.policy, {1e-8}).gain == relative(found.gain, 1e-7));
}

}  // namespace
}  // namespace cistern::test
