#include "../../examples/electrolyser.hpp"
#include "cistern/estimate/nfxp.hpp"
#include "cistern/evaluate/relaxation.hpp"
#include "cistern/evaluate/score.hpp"
#include "cistern/exact/average.hpp"
#include "cistern/exact/check.hpp"
#include "cistern/exact/risk_averse.hpp"
#include "support/switched_stores.hpp"

namespace cistern::test {
namespace {

const SolverSettings to_rounding{.tolerance = 1e-11};
constexpr int switched_stores = 12;

/// The largest difference between a store's values and its flat twin's, state by state.
template <class V, class Store>
double mismatch(const V& model, const Vector& values, const Flat<Store>& flat, const Vector& own) {
  double worst = 0;
  for (int s = 0; s < model.states(); ++s) {
    worst = std::max(worst, std::abs(values[s] - own[flat.number(model.state_at(s))]));
  }
  return worst;
}

template <class Store>
void check_optima() {
  for (int seed = 0; seed < switched_stores; ++seed) {
    CAPTURE(seed);
    const auto model = view(Store(seed));
    const Flat flat{Store(seed)};
    CHECK(check(model).empty());
    const Vector expected = value_iteration(flat, to_rounding).values;
    const auto optimum = value_iteration(model, to_rounding);
    CHECK(mismatch(model, optimum.values, flat, expected) < 1e-8);
    CHECK(mismatch(model, policy_iteration(model, to_rounding).values, flat, expected) < 1e-8);
    CHECK(mismatch(model, policy_value(model, optimum.policy, to_rounding).values, flat, expected) <
          1e-8);
  }
}

TEST_CASE("A store with modes has the optimum of its flat twin, whatever moves its level") {
  check_optima<Cyclic<Lossy>>();
  check_optima<Cyclic<Throttled>>();
}

TEST_CASE("The logit, risk-averse and average-reward solvers see the modes") {
  for (int seed = 0; seed < switched_stores; ++seed) {
    CAPTURE(seed);
    const auto model = view(Cyclic<Drifting>(seed));
    const Flat flat{Cyclic<Drifting>(seed)};
    CHECK(mismatch(model, solve_logit(model.at({2}), to_rounding).values, flat,
                   solve_logit(view(flat).at({2}), to_rounding).values) < 1e-8);
    const RiskMeasure risk{.weight = 0.6, .share = 0.3};
    CHECK(mismatch(model, solve_risk_averse(model, risk, to_rounding).values, flat,
                   solve_risk_averse(flat, risk, to_rounding).values) < 1e-7);
    CHECK(average_reward(model, to_rounding).gain ==
          near(average_reward(view(flat), to_rounding).gain, 1e-7));
  }
}

TEST_CASE("A terminal value sees the mode, and a required level allows for what a mode forbids") {
  int doomed = 0;
  for (int seed = 0; seed < switched_stores; ++seed) {
    CAPTURE(seed);
    const auto model = view(Deadlined(seed));
    const Flat flat{Deadlined(seed)};
    const auto optimum = backward_induction(model);
    // The penalty would blur a solver's tolerance, so these are plain sweeps from the end.
    Vector expected(flat.states());
    for (int n = 0; n < flat.states(); ++n) {
      expected[n] = flat.reward(n, 0, model.theta()) / (1 - model.discount());
    }
    for (int sweep = 0; sweep < model.phases(); ++sweep) {
      for (int n = 0; n < flat.states(); ++n) {
        double best = -unlimited;
        for (const int move : flat.actions(n)) {
          double total = flat.reward(n, move, model.theta());
          for (const auto& [next, chance] : flat.outcomes(n, move)) {
            total += model.discount() * chance * expected[next];
          }
          best = std::max(best, total);
        }
        expected[n] = best;
      }
    }
    for (int s = 0; s < model.states(); ++s) {
      if (const double value = expected[flat.number(model.state_at(s))]; value > -100) {
        REQUIRE(optimum.values[s] == near(value, 1e-9));
      } else {
        ++doomed;
      }
    }
    Random random(seed);
    for (int n = 0; n < 200; ++n) {
      for (const auto& [next, chance] : model.outcomes(model.random_post(random))) {
        REQUIRE(expected[flat.number(next)] > -100);
      }
    }
  }
  CHECK(doomed > 0);
}

template <class V>
void check_bound(const V& model) {
  const auto optimum = value_iteration(model, to_rounding);
  const double best = value_from_start(model, optimum);
  const Estimate exact = upper_bound(model, optimum.values, {.paths = 10}).value;
  CHECK(exact.mean == near(best, 1e-7));
  CHECK(exact.ci95 < 1e-7);
  const Vector zeros = Vector::Zero(model.states());
  CHECK(upper_bound(model, zeros, {.paths = 200}).value.mean > best);
  const Estimate run = simulate(model, optimum.policy, {.paths = 400}).value;
  CHECK(run.mean == near(best, 2 * run.ci95));
}

TEST_CASE("With modes, the bound is the optimum on optimal values, and simulation agrees") {
  for (int seed = 0; seed < 4; ++seed) {
    CAPTURE(seed);
    check_bound(view(Cyclic<Lossy>(seed)));
    check_bound(view(Deadlined(seed)));
  }
}

TEST_CASE("The electrolyser has the optimum of its general form, and a bound") {
  const auto model = view(Electrolyser{});
  const Flat flat{Electrolyser{}};
  const auto optimum = value_iteration(model, to_rounding);
  CHECK(mismatch(model, optimum.values, flat, value_iteration(flat, to_rounding).values) < 1e-5);
  // From a general model of the same plant, with a state and a numbering of its own.
  CHECK(value_from_start(model, optimum) == near(34094.17595, 1e-4));
  CHECK(upper_bound(model, optimum.values, {.paths = 4}).value.mean == near(34094.17595, 1e-3));
  CHECK(score(model, optimum.policy, optimum).percent_of_optimal.value_or(0) == near(100, 1e-6));
}

TEST_CASE("The mode is a coordinate after the level, and a column of a trajectory") {
  const auto model = view(Burner{});
  CHECK(model.coordinates()[1].name == "mode");
  CHECK((model.locate(model.post({0, 3, {2}, 0}, 2)) == Point{{4, 1, 5}}));
  const auto alternate = [](const FactoredState& state) { return 1 - state.mode; };
  const auto run = simulate(model, alternate, {.paths = 2, .steps = 4, .record = 2});
  CHECK((run.mean_trajectory.column("mode") == Vector{{0, 1, 0, 1}}));
}

TEST_CASE("NFXP recovers the cost of switching modes") {
  const auto model = view(Cyclic<Lossy>(5));
  const auto panel = simulate_panel(solve_logit(model.at({1.5})), {.units = 40, .periods = 100});
  const auto found = Nfxp().estimate(model, panel);
  CHECK(found.parameters[0].value == near(1.5, 0.15));
}

/// Offers off the grid just what it offers on it.
struct Recorded : Cyclic<Lossy> {
  using Cyclic::Cyclic;
  bool forgets_mode = false;

  template <class T>
  [[nodiscard]] std::vector<OffGridChoice<T>> choices_off_grid(const FactoredState& nearest,
                                                               const std::vector<double>& /*place*/,
                                                               const std::vector<T>& theta) const {
    std::vector<OffGridChoice<T>> choices;
    for (const int move : reach()) {
      if (nearest.level + move >= 0 && nearest.level + move < levels() && allows(nearest, move)) {
        const FactoredPost post{nearest.phase, landing(nearest, move), nearest.world,
                                forgets_mode ? 0 : mode_after(nearest, move)};
        choices.push_back({move, reward(nearest, move, theta), {{post, 1}}});
      }
    }
    return choices;
  }
};

TEST_CASE("A choice off the grid leads to its own mode") {
  Recorded store(5);
  auto panel = simulate_panel(solve_logit(store), {.units = 5, .periods = 60});
  const double on_grid = Nfxp().estimate(store, panel).log_likelihood;
  for (auto& seen : panel) {
    seen.off_grid = OffGrid{{}, seen.action};
  }
  CHECK(Nfxp().estimate(store, panel).log_likelihood == near(on_grid, 1e-6));
  store.forgets_mode = true;
  CHECK_REFUSES(ModelError, "but `mode_after` to", Nfxp().estimate(store, panel));
}

struct Mistaken : Burner {
  int count = 2;
  int first = 0;
  int running = 1;
  std::string chain = "price";

  [[nodiscard]] int modes() const { return count; }
  [[nodiscard]] FactoredState start() const { return {.mode = first}; }
  [[nodiscard]] int mode_after(const FactoredState& /*state*/, int output) const {
    return output > 0 ? running : 0;
  }
  [[nodiscard]] std::vector<Chain> world() const { return {independent_chain(chain, {1}, {1})}; }
};

struct BetterOff : Burner {
  [[nodiscard]] static bool mode_after(const FactoredState& /*state*/, int output) {
    return output == 0;
  }
  [[nodiscard]] static double reward(const FactoredState& state, int output) {
    return Burner::reward({state.phase, state.level, state.world, 1 - state.mode}, output);
  }
};

struct Modeless {
  [[nodiscard]] static int levels() { return 2; }
  [[nodiscard]] static double discount() { return 0.5; }
  [[nodiscard]] static IntRange reach() { return {0, 0}; }
  [[nodiscard]] static std::vector<Chain> world() { return {}; }
  [[nodiscard]] static double reward(const FactoredState& /*state*/, int /*move*/) { return 0; }
  [[nodiscard]] static FactoredState start() { return {.mode = 1}; }
};

TEST_CASE("Mistakes about modes are refused") {
  const auto checked = [](const auto& change) {
    Mistaken model;
    change(model);
    return check(model);
  };
  CHECK(checked([](Mistaken& /*model*/) {}).empty());
  CHECK_REFUSES(ArgumentError, "modes", checked([](Mistaken& model) { model.count = 0; }));
  CHECK_REFUSES(ArgumentError, "levels in all modes",
                checked([](Mistaken& model) { model.count = 1'000'000'000; }));
  CHECK_REFUSES(ModelError, "takes mode 0 to 2, but modes run from 0 to 1",
                checked([](Mistaken& model) { model.running = 2; }));
  CHECK_REFUSES(ModelError, "the first state has the mode 2",
                checked([](Mistaken& model) { model.first = 2; }));
  CHECK_REFUSES(ModelError, "rename the chain",
                checked([](Mistaken& model) { model.chain = "mode"; }));
  CHECK_REFUSES(ModelError, "no member `mode_after`", view(Modeless{}));
  CHECK_REFUSES(ModelError, "out of range", view(Burner{}).index({.mode = 2}));
  CHECK(check(Burner{}).empty());
  CHECK_REFUSES(ModelError, "the declared order fails", check(BetterOff{}));
}

}  // namespace
}  // namespace cistern::test
