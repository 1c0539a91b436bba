#include "cistern/evaluate/score.hpp"
#include "cistern/exact/check.hpp"
#include "cistern/exact/logit.hpp"
#include "cistern/problems/finite.hpp"
#include "cistern/problems/hydro.hpp"
#include "cistern/problems/rolling.hpp"
#include "cistern/problems/steady.hpp"
#include "support/linear_program.hpp"

namespace cistern::test {
namespace {

// The reference values come from independent solvers: NumPy, SciPy and HiGHS.

/// The optimal and the myopic value of each problem.
constexpr std::array<std::array<double, 2>, 20> steady_references{
    {{1339.724976, 1079.45886},  {1510.3775369, 1082.33347}, {1276.2775301, 1076.7186},
     {1419.2407661, 1079.3909},  {2186.5235061, 1852.95686}, {2462.7733897, 1855.83147},
     {2122.900131, 1850.2166},   {2347.9916588, 1852.8889},  {1638.9274995, 1118.39526},
     {1980.2326213, 1124.14448}, {1512.0326076, 1112.91475}, {1797.9590797, 1118.25935},
     {2559.0265594, 1891.89326}, {2916.0547221, 1897.64248}, {2431.7798092, 1886.41275},
     {2835.2026878, 2155.50296}, {170.22647674, 15.7830356}, {269.68531885, 16.9431388},
     {135.5800297, 14.6722611},  {219.53920398, 15.7507188}}};

/// The optimal and the myopic value of each problem.
constexpr std::array<std::array<double, 2>, 17> finite_references{{{16751.268503, 9351.0749513},
                                                                   {16196.847313, 9168.1180125},
                                                                   {16944.453663, 9310.2392274},
                                                                   {17024.533918, 9238.7404444},
                                                                   {16270.953642, 9300.0557854},
                                                                   {16805.443722, 9563.6168842},
                                                                   {18077.413286, 10134.203459},
                                                                   {19064.051299, 10438.769322},
                                                                   {17886.497838, 10029.617826},
                                                                   {19148.359634, 10383.469965},
                                                                   {19271.351678, 10302.778346},
                                                                   {19290.96561, 10257.782026},
                                                                   {15755.804235, 9190.6882384},
                                                                   {16882.840738, 9512.9043534},
                                                                   {16991.404053, 9439.0014054},
                                                                   {12896.173001, 7562.7968469},
                                                                   {13844.385208, 7817.179214}}};

TEST_CASE("The steady optima and myopic values match the references", "[slow]") {
  for (int number = 1; number <= 20; ++number) {
    CAPTURE(number);
    const auto model = view(problems::steady(number));
    const auto [optimal, myopic] = steady_references.at(number - 1);
    CHECK(value_iteration(model, {1e-10}).value == relative(optimal, 1e-9));
    CHECK(policy_iteration(model, {1e-10}).value == relative(optimal, 1e-9));
    CHECK(policy_value(model, myopic_policy(model), {1e-10}).value == relative(myopic, 5e-9));
  }
}

TEST_CASE("The finite optima and myopic values match the references", "[slow]") {
  for (int number = 1; number <= 17; ++number) {
    CAPTURE(number);
    const auto model = view(problems::finite(number));
    CHECK(backward_induction(model).value == relative(finite_references.at(number - 1)[0], 1e-9));
    CHECK(policy_value(model, myopic_policy(model)).value ==
          relative(finite_references.at(number - 1)[1], 1e-9));
  }
}

TEST_CASE("The finite problems' reward is the best of the six flows for its move") {
  Random random(1);
  for (const auto& [number, capacity, rate] :
       {std::tuple{1, 30.0, 5.0}, {6, 30.0, 5.0}, {1, 7.5, 1.5}, {6, 8.0, 12.0}}) {
    const problems::FiniteStorage problem(number, {capacity, rate});
    const auto model = view(problem);
    for (int trial = 0; trial < 300; ++trial) {
      const FactoredState state = model.state_at(random.below(model.states()));
      const int move = detail::random_action(model, state, random);
      const double level = problem.levels().at(state.level);
      const double change = move * problem.levels().step();
      const double price = problem.world(state.phase)[0].values[state.world[0]];
      const double demand = problem.demand(state.phase);
      LinearProgram flows;
      const auto flow = [&](double gain) { return flows.variable(0, unlimited, gain); };
      const auto [wd, gd, rd, wr, gr, rg] =
          std::array{flow(0), flow(-price), flow(0), flow(0), flow(-price), flow(price)};
      flows.constrain({{wd, 1}, {gd, 1}, {rd, 1}}, demand, demand);
      flows.constrain({{wd, 1}, {wr, 1}}, 0, problem.world(state.phase)[1].values[state.world[1]]);
      flows.constrain({{wr, 1}, {gr, 1}}, 0, std::min(rate, capacity - level));
      flows.constrain({{rd, 1}, {rg, 1}}, 0, std::min(rate, level));
      flows.constrain({{wr, 1}, {gr, 1}, {rd, -1}, {rg, -1}}, change, change);
      CHECK(model.reward(state, move) ==
            near(price * demand + flows.maximum().value_or(NAN), 1e-7));
    }
  }
}

TEST_CASE("The hydro values match the references", "[slow]") {
  for (const auto& [discount, value] : {std::pair{0.7, 753464.95896},
                                        {0.9, 1945760.7942},
                                        {0.99, 17190619.819},
                                        {0.996, 43252180.989}}) {
    CHECK(solve_logit(problems::hydro({discount}), {1e-10}).value == relative(value, 1e-9));
  }
}

TEST_CASE("The rolling costs match the references") {
  const std::array<std::array<double, 3>, 2> references{
      {{-319933.26843, -319673.77, -52070.803371}, {-319469.3433, -319048.9, 7488.7356825}}};
  for (const int number : {1, 2}) {
    const auto [plain, cautious, planned] = references.at(number - 1);
    const auto model = problems::rolling(number, {.noise = 0});
    const auto cost = [&](double theta) {
      const LookaheadPolicy policy(FlowLookahead(model), constant_parameterisation(),
                                   vector_of({theta}));
      return -run_path(model, policy, Random(1));
    };
    CHECK(cost(1) == relative(plain, 1e-7));
    CHECK(cost(0.7) == relative(cautious, 1e-6));
    std::vector<Period> periods;
    for (int t = 10; t <= 33; ++t) {
      periods.push_back(
          model.period(t, 50 * (1 + 0.4 * std::cos(std::numbers::pi * (t - 3) / 12))));
    }
    CHECK(plan_flows(SlopePlanner(), model.site(), 150, periods).cost == relative(planned, 1e-7));
  }
}

TEST_CASE("An efficiency above 1 is refused by name") {
  DiscreteStorageParts parts = problems::steady(1).parts();
  parts.battery.charge_efficiency = 1.2;
  CHECK_REFUSES(ArgumentError, "charge_efficiency is 1.2, but must be above 0 and at most 1",
                DiscreteStorage(parts));
}

}  // namespace
}  // namespace cistern::test
