#include "cistern/exact/risk_averse.hpp"

#include "cistern/evaluate/simulate.hpp"
#include "cistern/problems/hydro.hpp"
#include "cistern/problems/steady.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

TEST_CASE("The measure mixes the mean with that of the worst share, which may split an outcome") {
  const std::vector<double> values{10, -4, 2};
  CHECK(risk_adjusted({1, 0.3}, values, {0.5, 0.2, 0.3}) ==
        near((-4 * 0.2 + 2 * 0.1) / 0.3, 1e-12));
  CHECK(risk_adjusted({0.25, 0.2}, values, {0.5, 0.2, 0.3}) == near(0.75 * 4.8 - 1, 1e-12));
  CHECK_REFUSES(ArgumentError, "share is 0", risk_adjusted({1, 0}, values, {0.5, 0.2, 0.3}));
  CHECK_REFUSES(ModelError, "sum to 6", risk_adjusted({1, 0.3}, values, {1, 2, 3}));
  CHECK_REFUSES(ModelError, "include -1", risk_adjusted({1, 0.3}, values, {1, -1, 1}));
  const Simulation paths{.totals = {4, 1, 3, 2, 5}};
  CHECK(paths.quantile(0.25) == 2);
  CHECK(paths.cvar(0.4) == near(1.5, 1e-12));
}

/// Two coins are tossed after each decision. A bet wins 9 if both show heads, and else loses 1.
struct TwoCoins {
  [[nodiscard]] static int horizon() { return 1; }
  [[nodiscard]] static int states() { return 3; }
  [[nodiscard]] static int start() { return 0; }
  [[nodiscard]] static int phase(int /*state*/) { return 0; }
  [[nodiscard]] static IntRange actions(int /*state*/) { return {0, 1}; }
  [[nodiscard]] static double reward(int /*state*/, int /*bet*/) { return 0; }
  [[nodiscard]] static std::vector<Outcome<int>> outcomes(int /*state*/, int bet) {
    return {{bet, 0.75}, {2 * bet, 0.25}};
  }
  [[nodiscard]] static TerminalValue<int> terminal() {
    return {[](int state) { return std::array{0.0, -1.0, 9.0}.at(state); }};
  }
};

TEST_CASE("Aversion to risk reaches a terminal value, and turns a fair bet down") {
  CHECK(solve_risk_averse(TwoCoins{}, {0.2, 0.5}).value == near(0.8 * 1.5 - 0.2, 1e-12));
  const auto wary = solve_risk_averse(TwoCoins{}, {0.8, 0.5});
  CHECK(wary.policy(0) == 0);
  CHECK(risk_averse_value(TwoCoins{}, [](int) { return 1; }, {0.8, 0.5}).value ==
        near(0.3 - 0.8, 1e-12));
}

/// A unit may be bought at this step's price, 1 or 9, and is sold at the price after the last.
struct FreshPrices {
  [[nodiscard]] static int levels() { return 2; }
  [[nodiscard]] static int horizon() { return 2; }
  [[nodiscard]] static IntRange reach() { return {0, 1}; }
  [[nodiscard]] static std::vector<Chain> world() {
    return {independent_chain("price", {1, 9}, {0.5, 0.5})};
  }
  [[nodiscard]] static double reward(const FactoredState& now, int move) {
    return -move * (1.0 + 8 * now.world[0]);
  }
  [[nodiscard]] static Terminal terminal() {
    return {[](const FactoredState& end) { return end.level * (1.0 + 8 * end.world[0]); }};
  }
};

TEST_CASE("Risk reaches a factored model's terminal value, and chains that are drawn afresh") {
  // A unit is worth 0.75 * 1 + 0.25 * 9 = 3 at the end. It is cheap next time with a weight of
  // 0.25.
  const auto found = solve_risk_averse(FreshPrices{}, {0.5, 0.5});
  CHECK(distance(found.values, vector_of({2, 3, 0.5, 3, 2, 3, 0, 3})) < 1e-12);
}

TEST_CASE("Without aversion, a policy on a factored model of one phase has its plain value") {
  const auto model = problems::steady(2, {.prices = 4, .winds = 2, .discount = 0.9});
  const auto optimum = value_iteration(model, {1e-10});
  CHECK(distance(risk_averse_value(model, optimum.policy, {}, {1e-10}).values, optimum.values) <
        1e-6);
}

TEST_CASE("A factored model's values meet Bellman's equation over the joint outcome") {
  HydroPlant plant = problems::hydro({0.9}).plant();
  plant.levels = 8;
  plant.weeks.resize(3);
  const auto model = view(Reservoir(plant));
  const RiskMeasure risk{0.6, 0.25};
  const auto found = solve_risk_averse(model, risk, {1e-9});
  REQUIRE(found.summary.ok());
  const auto measure_at = [&](int post) {
    std::vector<double> values;
    std::vector<double> chances;
    for (const auto& [next, chance] : model.outcomes(model.post_at(post))) {
      values.push_back(found.values[model.index(next)]);
      chances.push_back(chance);
    }
    return risk_adjusted(risk, values, chances);
  };
  for (int s = 0; s < model.states(); ++s) {
    double best = -unlimited;
    for (const int action : model.actions(model.state_at(s))) {
      const Split to = model.post_split(model.post(model.state_at(s), action));
      best =
          std::max(best, model.reward(model.state_at(s), action) +
                             0.9 * std::lerp(measure_at(to.lower), measure_at(to.upper), to.share));
    }
    REQUIRE(found.values[s] == relative(best, 1e-7));
  }
  CHECK(risk_averse_value(model, found.policy, risk, {1e-9}).value == relative(found.value, 1e-7));
  CHECK(solve_risk_averse(model, {}, {1e-9}).value ==
        relative(value_iteration(model, {1e-9}).value, 1e-7));
}

}  // namespace
}  // namespace cistern::test
