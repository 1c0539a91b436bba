#include "cistern/linear/sddp.hpp"

#include "cistern/core/openmp.hpp"
#include "cistern/exact/risk_averse.hpp"
#include "cistern/io/saved_cuts.hpp"
#include "cistern/problems/hydrothermal.hpp"
#include "support/files.hpp"
#include "support/random_valley.hpp"

namespace cistern::test {
namespace {

TEST_CASE("SDDP gives the published values, with and without risk") {
  const SddpResult one = Sddp().train(problems::one_reservoir());
  CHECK(one.bound == relative(-25'000.0 / 3, 1e-9));
  CHECK(one.summary.status == Status::converged);
  CHECK(one.simulation.value.mean == near(one.bound, 1.5 * one.simulation.value.ci95));
  CHECK(Sddp({.paths = 0}).train(problems::two_dams()).bound == relative(855, 1e-9));
  CHECK(Sddp({.paths = 0, .risk = {0.5, 0.66}}).train(problems::two_dams()).bound ==
        relative(828.157, 1e-6));
}

/// One store with whole inflows and limits, so that a grid of whole levels is exact. A state is the
/// level, the inflow, the price's state and the stage.
struct WholeStore {
  static constexpr std::array prices{1.0, 4.0, 2.0, 7.0, 3.0, 4.5};
  static Matrix moves() { return Matrix{{0.7, 0.3}, {0.4, 0.6}}; }

  [[nodiscard]] static int states() { return 5 * 2 * 2 * 3; }
  [[nodiscard]] static int phase(int state) { return state / 20; }
  [[nodiscard]] static double discount() { return 0.8; }
  [[nodiscard]] static int start() { return 2; }
  [[nodiscard]] static int water(int state) { return state % 5 + 3 * (state / 5 % 2); }
  [[nodiscard]] static IntRange actions(int state) { return {0, std::min(water(state), 2)}; }
  [[nodiscard]] static double reward(int state, int sold) { return prices.at(state / 10) * sold; }
  [[nodiscard]] static std::vector<Outcome<int>> outcomes(int state, int sold) {
    const int stage = (phase(state) + 1) % 3;
    std::vector<Outcome<int>> all;
    for (int k = 0; k < 4; ++k) {
      const double wet = stage == 0 ? 0 : 0.35;
      all.push_back({20 * stage + 5 * k + std::min(water(state) - sold, 4),
                     moves()(state / 10 % 2, k / 2) * (k % 2 == 1 ? wet : 1 - wet)});
    }
    return all;
  }

  static LinearParts parts() {
    const StageNoise rain{{{0}, 0.65}, {{3}, 0.35}};
    return {3,
            {{"water", 0, 4, 2}},
            {equally_likely({{0}}), rain, rain},
            {{"", {1, 4}, moves()}, {"", {2, 7}, moves()}, {"", {3, 4.5}, moves()}},
            0,
            discount()};
  }
  static void write(Stage& stage) {
    const auto [before, after] = stage.store("water");
    const auto sold = stage.variable("sold", 0, 2);
    stage.require("balance", after <= before + stage.noise() - sold);
    stage.earn(stage.chain_value() * sold);
  }
};

struct EndingWholeStore : WholeStore {
  [[nodiscard]] static int horizon() { return 3; }
};

struct CyclingWholeStore : WholeStore {
  [[nodiscard]] static int phases() { return 3; }
};

TEST_CASE("SDDP and the exact solver agree on a grid, with a horizon or a cycle, under any risk") {
  // The tail lies within one outcome, dry and cheap, at every level. If the worst outcomes changed
  // places, the value would have kinks between whole levels, which the grid would miss.
  for (const RiskMeasure risk : {RiskMeasure{}, {0.5, 0.25}, {1, 0.2}}) {
    const Sddp sddp({.tolerance = 1e-9, .patience = 60, .paths = 0, .risk = risk});
    CHECK(sddp.train(LinearModel(WholeStore::parts(), WholeStore::write)).bound ==
          relative(solve_risk_averse(EndingWholeStore{}, risk).value, 1e-7));
    const auto endless = solve_risk_averse(CyclingWholeStore{}, risk, {1e-9});
    CHECK(endless.summary.ok());
    CHECK(sddp.train(CyclicLinearModel(WholeStore::parts(), WholeStore::write)).bound ==
          relative(endless.values[WholeStore::start()], 1e-6));
  }
}

TEST_CASE("Threads, and a pause with the cuts on disk, change no bit of SDDP") {
  const LinearModel model = RandomValley(5).model();
  const auto sddp = [](int iterations, int threads) {
    return Sddp({.iterations = iterations, .paths = 8, .executor = openmp_executor(threads)});
  };
  const SddpResult whole = sddp(12, 1).train(model);
  const Scratch scratch;
  save_cuts(scratch / "cuts", sddp(3, 3).train(model).policy.cuts());
  const SddpResult resumed = sddp(9, 2).resume(model, load_cuts(scratch / "cuts", model));
  save_cuts(scratch / "resumed", resumed.policy.cuts());
  save_cuts(scratch / "whole", whole.policy.cuts());
  CHECK(contents(scratch / "resumed") == contents(scratch / "whole"));
  CHECK(resumed.simulation.totals == whole.simulation.totals);
  CHECK_REFUSES(DataError, "another model", load_cuts(scratch / "cuts", RandomValley(6).model()));
  CHECK_REFUSES(ArgumentError, "another measure",
                Sddp({.risk = {1, 0.5}}).resume(model, whole.policy.cuts()));
}

TEST_CASE("SDDP stops at a target, a gap or a word, and a gap is refused under risk") {
  const LinearModel model = problems::two_dams();
  CHECK(Sddp({.target = 1e4, .paths = 0}).train(model).summary.iterations == 1);
  CHECK(Sddp({.tolerance = 0, .patience = 7, .gap = 0.05}).train(model).summary.iterations == 7);
  const auto twice = [](const Progress& progress) { return progress.iterations < 2; };
  CHECK(Sddp().train(model, twice).summary.status == Status::cancelled);
  CHECK_REFUSES(ArgumentError, "bounds nothing", Sddp({.gap = 0.1, .risk = {0.5, 0.5}}));
}

TEST_CASE("SDDP that spends its budget is ok only if it had no tolerance to meet") {
  const LinearModel model = problems::two_dams();
  const Summary spent = Sddp({.iterations = 5, .paths = 0}).train(model).summary;
  CHECK(spent.status == Status::iteration_limit);
  CHECK_THAT(spent.warnings.back(), Catch::Contains("raise `iterations`"));
  CHECK(Sddp({.iterations = 200, .paths = 0}).train(model).summary.status == Status::converged);
  const Summary timed = Sddp({.seconds = 1e-9, .paths = 0}).train(model).summary;
  CHECK(timed.status == Status::iteration_limit);
  CHECK_THAT(timed.warnings.back(), Catch::Contains("raise `seconds`"));
  CHECK(Sddp({.iterations = 5, .tolerance = 0, .paths = 0}).train(model).summary.ok());
}

TEST_CASE("Tiny rewards, open limits and rare losses mislead neither the bound nor the gap") {
  const auto sales = [](const char* wet) {
    const LinearParts parts{
        3, {{"a", 0, 2e9, 1e9}, {"b", 0, 1e9, 0}}, {equally_likely({{0}, {2e8}})}};
    return LinearModel(parts, [&](Stage& stage) {
      const auto flow = stage.variable("flow");
      stage.require("open", flow <= unlimited);
      for (const std::string name : {"a", "b"}) {
        const auto [before, after] = stage.store(name);
        stage.require(
            name, after <= before + (name == wet ? stage.noise() : 0) - (name == "a" ? flow : 0));
      }
      stage.earn(1e-8 * (stage.number() + 1) * flow);
    });
  };
  CHECK(Sddp({.paths = 0}).train(sales("a")).bound == relative(3 * 13, 1e-9));
  CHECK(sales("a").fingerprint() != sales("b").fingerprint());

  const LinearModel rare({1, {{"a", 0, 1, 0}}, {{{{100}, 1 - 1e-5}, {{-1e8}, 1e-5}}}},
                         [](Stage& stage) { stage.earn(stage.noise()); });
  const SddpResult found =
      Sddp({.iterations = 2, .tolerance = 0, .patience = 1, .gap = 0.01}).train(rare);
  CHECK(found.summary.status == Status::iteration_limit);
  CHECK_THAT(found.summary.warnings.at(0), Catch::Contains("too few iterations"));
}

TEST_CASE("A linear model is simulated by name, and its last water is worth the last price") {
  const LinearModel model = problems::one_reservoir();
  const SddpPolicy policy = Sddp({.paths = 0}).train(model).policy;
  const Trajectory path = simulate(model, policy, {.paths = 2, .record = 1}).trajectories.at(0);
  CHECK(distance(path.column("hydro") + path.column("thermal"), Vector::Constant(3, 150)) < 1e-9);
  CHECK(policy.water_values(1, 0, vector_of({120}))[0] == near(50, 1e-9));
  CHECK(policy.future_value(1, 0, vector_of({120})) == near(-30 * 50, 1e-9));
  const auto wasteful = [&](const LinearState& state) -> Vector { return 2 * policy(state); };
  CHECK_REFUSES(ModelError, "not feasible", simulate(model, wasteful));
}

TEST_CASE("A stage that is infeasible, unbounded or poorly scaled is named, with its cause") {
  const auto train = [](const LinearStages::Writer& more) {
    const LinearModel model(
        {2, {{"water", 0, 9, 5}}, {equally_likely({{0}, {1}})}}, [&](Stage& stage) {
          stage.require("balance", stage.store("water").after == stage.store("water").before);
          if (stage.number() == 1) {
            more(stage);
          }
        });
    return Sddp().train(model);
  };
  const auto thirsty = [](Stage& s) {
    s.require("town", 0.5 * s.store("water").after >= 4 * s.noise());
  };
  CHECK_REFUSES(ModelError, "stage 1 (chain state 0, noise outcome 1) from water = 5 is infeasible",
                train(thirsty));
  CHECK_REFUSES(ModelError, "'town' by 1.5", train(thirsty));
  CHECK_REFUSES(ModelError, "stops 'gold'", train([](Stage& s) { s.earn(s.variable("gold")); }));
  CHECK_REFUSES(
      ModelError, "poorly scaled: 'sea' can earn or cost 1e+30 times what 'drop' can",
      train([](Stage& s) { s.pay(s.variable("drop", 0, 1) + 1e30 * s.variable("sea", 0, 1)); }));
  CHECK_REFUSES(ModelError, "noise may change only numbers",
                train([](Stage& s) { s.variable(s.noise() > 0 ? "wet" : "dry"); }));
  CHECK_REFUSES(ModelError, "no store 'wine'",
                train([](Stage& s) { s.earn(s.store("wine").after); }));
  CHECK_REFUSES(ModelError, "'x' weighs nan",
                train([](Stage& s) { s.earn(NAN * s.variable("x")); }));
  CHECK(Sddp()
            .train(LinearModel({2, {{"free", 0, 3, 0}}},
                               [](Stage& s) { s.earn(s.store("free").before); }))
            .bound == near(3, 1e-9));
}

}  // namespace
}  // namespace cistern::test
