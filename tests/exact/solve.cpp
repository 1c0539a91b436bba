#include "cistern/exact/solve.hpp"
#include "cistern/core/openmp.hpp"
#include "cistern/exact/logit.hpp"
#include "cistern/problems/steady.hpp"
#include "support/models.hpp"

namespace cistern::test {
namespace {

TEST_CASE("The value from the start and the mean over states are each offered") {
  const TableModel chain{{{1}, {3}}, {{{{1, 1}}}, {{{1, 1}}}}, 0.5};
  const auto optimum = value_iteration(chain, {1e-12});
  CHECK(value_from_start(chain, optimum) == near(1 + 0.5 * 6, 1e-10));
  CHECK(optimum.mean_value() == near((4 + 6) / 2.0, 1e-10));
  CHECK(optimum.value == optimum.mean_value());
  CHECK_REFUSES(ArgumentError, "number of values", value_from_start(chain, Valuation{}));
}

TEST_CASE("Every solver agrees with enumerating all policies, within its error bound") {
  for (int seed = 0; seed < 240; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const double discount = std::array{0.0, 0.5, 0.95, 0.999, 0.99999}[seed / 4 % 5];
    const TableModel model = random_table(6, static_cast<Shape>(seed % 4), discount, random);
    const Vector best = best_of_all_policies(model);
    const SolverSettings settings{.tolerance = seed % 3 == 0 ? 1e-2 : 1e-8};
    for (const auto& found :
         {value_iteration(model, settings), policy_iteration(model, settings)}) {
      const double bound = found.summary.error_bound.value_or(-1);
      CHECK(found.summary.ok());
      CHECK(distance(found.values, best) <= bound);
      CHECK(bound <= settings.tolerance * found.values.cwiseAbs().mean());
      const Vector earned = value_by_elimination(model, found.policy.actions());
      CHECK(distance(earned, best) <= 2 * bound);
      const Valuation valued = policy_value(model, found.policy, settings);
      CHECK(distance(valued.values, earned) <= valued.summary.error_bound.value_or(-1));
    }
  }
}

TEST_CASE("The error bound holds on larger models, even when the solver is cut short") {
  for (int seed = 0; seed < 8; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const TableModel model = random_table(210, static_cast<Shape>(seed % 4), 0.99, random);
    const auto optimum = value_iteration(model, {1e-11});
    const Vector truth = value_by_elimination(model, optimum.policy.actions());
    CHECK(distance(optimum.values, truth) <= optimum.summary.error_bound.value_or(-1));
    for (const long sweeps : {1, 3, 10, 40}) {
      const auto rough = value_iteration(model, {.tolerance = 1e-11, .max_sweeps = sweeps});
      CHECK(distance(rough.values, truth) <= rough.summary.error_bound.value_or(-1));
    }
  }
}

/// With a second copy of each action, a little worse, so that sweeps of one policy pay.
TableModel with_twins(TableModel model) {
  for (int s = 0; s < model.states(); ++s) {
    for (const int action : model.actions(s)) {
      model.rewards[s].push_back(model.reward(s, action) - 0.01);
      model.moves[s].push_back(model.outcomes(s, action));
    }
  }
  return model;
}

TEST_CASE("Sweeps of one policy at a time reach the textbook's values, under both backups") {
  for (const Shape shape : {Shape::mixing, Shape::reducible, Shape::deterministic}) {
    Random random(static_cast<int>(shape));
    const auto model = view(with_twins(random_table(210, shape, 0.8, random)));
    CHECK(distance(value_iteration(model, {1e-11}).values, textbook_values(model, 130)) < 1e-9);
    CHECK(distance(solve_logit(model, {1e-11}).values, textbook_values(model, 130, 1)) < 1e-9);
  }
}

TEST_CASE("Threads change no bit of a large sparse solve", "[slow]") {
  Random random(1);
  const auto model = view(with_twins(random_table(120'000, Shape::mixing, 0.7, random)));
  const Vector serial = value_iteration(model).values;
  CHECK(distance(value_iteration(model, {.executor = openmp_executor(2)}).values, serial) == 0);
}

TEST_CASE("Backward induction agrees with textbook sweeps") {
  const auto model = view(ShortTrade{});
  const auto optimum = backward_induction(model);
  CHECK(distance(optimum.values, textbook_values(model, 1)) < 1e-13);
  CHECK(optimum.value == optimum.values[model.index(ShortTrade::start())]);
}

TEST_CASE("Stopping short is a status") {
  const DiscreteStorage model = problems::steady(1);
  const auto cancel = [](const Progress& /*progress*/) { return false; };
  CHECK(value_iteration(model, {.monitor = cancel}).summary.status == Status::cancelled);
  CHECK(value_iteration(model, {.tolerance = 1e-18}).summary.status == Status::stalled);
  const Summary cut = value_iteration(model, {.max_sweeps = 3}).summary;
  CHECK_REFUSES(NumericalError, "iteration limit", cut.require_ok("it"));
}

TEST_CASE("Threads change no bit of a large solve") {
  const DiscreteStorage model = problems::steady(2, {257, 30, 10, 0.9});
  const Vector serial = value_iteration(model).values;
  CHECK(distance(value_iteration(model, {.executor = openmp_executor(2)}).values, serial) == 0);
}

TEST_CASE("Where memory happens to lie changes no bit of a small solve") {
  const DiscreteStorage model = problems::steady(1, {33, 7, 3});
  const Vector first = value_iteration(model).values;
  std::vector<std::vector<char>> clutter;
  for (int k = 0; k < 16; ++k) {
    clutter.emplace_back(50'000 + 16 * k);
    CHECK(distance(value_iteration(model).values, first) == 0);
  }
}

TEST_CASE("A model too large for memory is refused with its size") {
  CHECK_REFUSES(ArgumentError, "1000000000000 states",
                problems::steady(2, {1'000'000, 1000, 1000}));
}

}  // namespace
}  // namespace cistern::test
