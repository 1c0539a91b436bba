#include "cistern/io/saved_policy.hpp"
#include "cistern/problems/paper_site.hpp"
#include "cistern/storage/fleet_bound.hpp"
#include "cistern/storage/fleet_sddp.hpp"
#include "support/files.hpp"

namespace cistern::test {
namespace {

/// Two lossless stores of 2 and 4 MWh that may move 2 MWh together: a linear program whose optimum
/// lies on whole MWh, so a grid of those is exact.
struct TwoStores {
  Chain price = discretise("price", detail::paper_price(1), 5, 2)[0];

  static constexpr std::array wear{3.0, 0.5};

  [[nodiscard]] static int start() { return 2 * 15; }
  [[nodiscard]] static int states() { return 5 * 15; }
  [[nodiscard]] static double discount() { return 0.97; }
  [[nodiscard]] static std::vector<std::array<int, 2>> actions(int state) {
    std::vector<std::array<int, 2>> all;
    for (const int a : IntRange{-(state % 3), 2 - state % 3}) {
      for (const int b : IntRange{std::max(-1, -(state / 3 % 5)), std::min(1, 4 - state / 3 % 5)}) {
        all.insert(all.end(), std::abs(a + b) <= 2 ? 1 : 0, {a, b});
      }
    }
    return all;
  }
  [[nodiscard]] double reward(int state, const std::array<int, 2>& move) const {
    return -price.values[state / 15] * (move[0] + move[1]) + wear[0] * std::min(move[0], 0) +
           wear[1] * std::min(move[1], 0);
  }
  [[nodiscard]] std::vector<Outcome<int>> outcomes(int state,
                                                   const std::array<int, 2>& move) const {
    std::vector<Outcome<int>> all(5);
    for (int to = 0; to < 5; ++to) {
      all[to] = {15 * to + state % 15 + move[0] + 3 * move[1], price.chances(state / 15, to)};
    }
    return all;
  }
  [[nodiscard]] Fleet fleet() const {
    return Fleet(
        {{{2, 2, 2, 1, 1, wear[0]}, {4, 1, 1, 1, 1, wear[1]}}, 2, 2, 1, discount(), {price}});
  }
};

TEST_CASE("With two small stores the fleet's policy and bound bracket the exact optimum",
          "[slow]") {
  const TwoStores exact;
  const double optimum = value_iteration(exact, {1e-10}).values[TwoStores::start()];
  const Fleet fleet = exact.fleet();
  const FleetResult found = FleetDecomposition{}.train(fleet);
  const auto on_grid = [&](int state) {
    const Point moves =
        found.policy({0, state / 15, vector_of({1.0 * (state % 3), std::floor(state % 15 / 3.0)})});
    return std::array{static_cast<int>(std::lround(moves[0])),
                      static_cast<int>(std::lround(moves[1]))};
  };
  const double earned = policy_value(exact, on_grid, {1e-10}).values[TwoStores::start()];
  CHECK(earned > 0.99 * optimum);
  CHECK(found.relaxed.bound >= optimum);
  const FleetValues values = detail::separate_values(fleet, found.relaxed);
  const Estimate bound = upper_bound(fleet, values, {.paths = 200}).value;
  CHECK(bound.mean + bound.ci95 >= optimum);
  CHECK(bound.mean < found.relaxed.bound);
  const Estimate controlled = simulate_with_control(fleet, found.policy, values).value;
  CHECK(controlled.mean == near(earned, 1.5 * controlled.ci95));
  const Estimate simulated = simulate(fleet, found.policy).value;
  CHECK(simulated.mean == near(earned, 1.5 * simulated.ci95));
}

TEST_CASE("SDDP and the corrected values close in on the two stores' optimum", "[slow]") {
  const TwoStores exact;
  const double optimum = value_iteration(exact, {1e-10}).values[TwoStores::start()];
  const Fleet fleet = exact.fleet();
  const LagrangianFleet relaxed = FleetDecomposition{}.train(fleet).relaxed;
  const CorrectedFleet corrected = FleetCorrection{{.sweeps = 60}}.train(fleet, relaxed);
  const Estimate bound = upper_bound(fleet, corrected.values, {.paths = 60}).value;
  CHECK(bound.mean + bound.ci95 >= optimum);
  CHECK(bound.mean <
        upper_bound(fleet, detail::separate_values(fleet, relaxed), {.paths = 60}).value.mean);

  // The bound rests for over a hundred iterations at a time, until a path meets a rare state, so
  // the rule that stops at a stall is off.
  const SddpResult cut = Sddp({.iterations = 600, .tolerance = 0, .paths = 0})
                             .resume(linear_fleet(fleet), first_cuts(fleet, relaxed));
  CHECK(cut.bound == relative(optimum, 1e-5));
  const Estimate earned = simulate_with_control(fleet, FleetSddpPolicy(fleet, cut.policy),
                                                corrected.values, {.paths = 30})
                              .value;
  CHECK(earned.mean == near(optimum, 1.5 * earned.ci95));

  const Scratch scratch;
  save_policy(scratch / "policy", corrected.policy);
  CHECK(run_path(fleet, load_fleet_policy(scratch / "policy", fleet), Random(1)) ==
        run_path(fleet, corrected.policy, Random(1)));
  CHECK(load_fleet_policy(scratch / "policy", fleet).cross() == corrected.policy.cross());
}

TEST_CASE("Tolls find a limit under known prices, and bound no other fleet") {
  const Battery store{1, 1, 1, 1, 1};
  FleetParts parts{{store, store},
                   1,
                   1,
                   1,
                   0.9,
                   {independent_chain("price", {10}, {1}), independent_chain("price", {50}, {1})}};
  const LagrangianFleet relaxed = FleetDecomposition{{.levels = 3}}.train(Fleet(parts)).relaxed;
  // One MWh is bought at 10 and sold at 50, again and again.
  CHECK(relaxed.bound == relative((0.9 * 50 - 10) / (1 - 0.81), 0.02));
  const FleetValues values = detail::separate_values(Fleet(parts), relaxed);
  parts.import_limit_mw = 2;
  CHECK_REFUSES(ArgumentError, "another fleet", upper_bound(Fleet(parts), values));
  parts.discount_per_hour = 1;
  CHECK_REFUSES(ArgumentError, "discount_per_hour is 1", Fleet(parts));
}

TEST_CASE("A fleet's gap holds its exact optimum", "[slow]") {
  const TwoStores exact;
  const double optimum = value_iteration(exact, {1e-10}).values[TwoStores::start()];
  const OptimalityGap found = optimality_gap(
      exact.fleet(), FleetDecomposition{}.train(exact.fleet()).policy, {.paths = 30});
  CHECK(found.value.mean - 1.5 * found.value.ci95 < optimum);
  CHECK(found.bound.mean + 1.5 * found.bound.ci95 > optimum);
  CHECK(found.gap.mean == near(0.025 * optimum, 0.025 * optimum));
}

}  // namespace
}  // namespace cistern::test
