#include "cistern/problems/continuous.hpp"
#include "cistern/exact/check.hpp"
#include "cistern/policy/myopic.hpp"
#include "cistern/problems/steady.hpp"
#include "cistern/storage/continuous_bound.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

ContinuousStorage impatient(int number) {
  ContinuousStorageParts parts = problems::continuous(number).parts();
  parts.discount_per_hour = 0.85;
  return ContinuousStorage(parts);
}

TEST_CASE("The penalty has mean zero, whatever the values") {
  const ContinuousStorage model = impatient(5);
  GridValue value = GridSolver{{11, {5, 3, 2}, {2, 1, 1}}}.train(model).policy.value();
  Random random(1);
  value.states = random_matrix(static_cast<int>(value.states.size()), 1, random);
  const auto viewed = view(model);
  detail::Control<View<ContinuousStorage>, GridValue> control(viewed, value);
  const auto before = model.state(0, 1, {0.3, -0.5, 0.05});
  std::vector<double> draws(40'000);
  for (double& draw : draws) {
    draw = control.on_levels(before, model.next(before, random), 3, 1)[0];
  }
  const Estimate found = estimate_mean(draws);
  CHECK(found.mean == near(0, 1.5 * found.ci95));
  CHECK(found.ci95 < 0.01);
}

ContinuousStorage with_power(const ContinuousStorage& model, double charging, double discharging) {
  ContinuousStorageParts parts = model.parts();
  parts.battery.charge_power_mw *= charging;
  parts.battery.discharge_power_mw *= discharging;
  return ContinuousStorage(parts);
}

TEST_CASE("The bound holds where full power is no whole number of its levels") {
  ContinuousStorageParts parts = impatient(7).parts();
  parts.battery.start_level_mwh = 0.6;
  for (const double power : {0.004, 0.0113, 0.0231}) {
    const ContinuousStorage model = with_power(ContinuousStorage(parts), power, power);
    // With values of zero the bound is plain hindsight, and a store this slow just sells.
    GridValue none{{0.2, 1, 2}};
    none.states = Vector::Zero(2);
    const Simulation bound = upper_bound(model, none, {.paths = 3});
    const Simulation sold = simulate(model, myopic_policy(model), {.paths = 3});
    CHECK((vector_of(bound.totals) - vector_of(sold.totals)).minCoeff() >= 0);
  }
}

TEST_CASE("The default grid is within a percent of the bound at any power", "[slow]") {
  for (const auto& [charging, discharging] :
       {std::pair{0.5, 0.5}, {0.99, 0.99}, {1.01, 1.01}, {1.95, 1.95}, {0.77, 1.31}}) {
    CAPTURE(charging);
    const ContinuousStorage model = with_power(problems::continuous(7), charging, discharging);
    const auto grid = GridSolver{}.train(model);
    const SimulationSettings paths{.paths = 3, .steps = 10'000};
    const double share =
        simulate_with_control(model, grid.policy, grid.policy.value(), paths).value.mean /
        upper_bound(model, grid.policy.value(), paths).value.mean;
    CHECK(share > 0.99);
    CHECK(share <= 1);
  }
}

TEST_CASE("A store that may not sell serves only its load, and is worth less") {
  const DiscreteStorage selling = problems::steady(2, {.winds = 3});
  const NoSellingStorage model(selling.parts());
  CHECK(check(model).empty());
  const auto optimum = value_iteration(model);
  CHECK(optimum.value < value_iteration(selling).value - 1);
  DiscreteStorageParts hungry = selling.parts();
  hungry.load_mw = {independent_chain("load", {100}, {1})};
  CHECK(value_iteration(NoSellingStorage(hungry)).value ==
        relative(value_iteration(DiscreteStorage(hungry)).value, 1e-5));
  const auto viewed = view(model);
  int serving_all = 0;
  for (int s = 0; s < viewed.states(); ++s) {
    const FactoredState state = viewed.state_at(s);
    const LoadServing now = model.site(state.phase, state.world);
    const double fall = state.level - viewed.post(state, optimum.policy(state)).level;
    const double sold_mwh =
        0.9 * fall * model.levels().step() - std::max(now.load_mwh - now.wind_mwh, 0.0);
    REQUIRE(sold_mwh < 1e-12);
    serving_all += fall > 0 && sold_mwh > -1e-12 ? 1 : 0;
  }
  CHECK(serving_all > 0);
  CHECK_REFUSES(ArgumentError, "could never discharge",
                NoSellingStorage(problems::steady(17).parts()));
}

TEST_CASE("On every path the bound is above a policy's total under the same penalty", "[slow]") {
  for (const int number : {3, 5, 10}) {
    CAPTURE(number);
    const ContinuousStorage model = impatient(number);
    const auto grid = GridSolver{{41, {41, 7, 2}}}.train(model);
    const SimulationSettings paths{.paths = 30};
    const Simulation bound = upper_bound(model, grid.policy.value(), paths);
    const Simulation earned = simulate_with_control(model, grid.policy, grid.policy.value(), paths);
    CHECK((vector_of(bound.totals) - vector_of(earned.totals)).minCoeff() > 0);
    const Estimate plain = simulate(model, grid.policy, {.paths = 1000, .seed = 2}).value;
    CHECK(earned.value.mean == near(plain.mean, 1.5 * std::hypot(plain.ci95, earned.value.ci95)));
    GridValue blind = grid.policy.value();
    blind.states.setZero();
    CHECK(upper_bound(model, blind, {.paths = 100}).value.mean > bound.value.mean);
  }
}

TEST_CASE("The general bound agrees with the store's own, on the same values") {
  const ContinuousStorage model = impatient(7);
  const auto policy = GridSolver{}.train(model).policy;
  const OptimalityGap own = optimality_gap(model, policy, {.paths = 30});
  const auto plain = [&](const ContinuousStorage::State& post) {
    return policy.value()(model, post);
  };
  const OptimalityGap general =
      optimality_gap(model, policy, plain, {.paths = 30, .inner_draws = 40});
  CHECK(general.value.mean == near(own.value.mean, 1.5 * (general.value.ci95 + own.value.ci95)));
  CHECK(own.gap.mean == near(0.01 * own.value.mean, 0.01 * own.value.mean));
  CHECK(general.gap.mean == near(0.025 * own.value.mean, 0.025 * own.value.mean));
}

}  // namespace
}  // namespace cistern::test
