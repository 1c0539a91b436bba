#include "cistern/io/saved_cuts.hpp"
#include "cistern/linear/sddp.hpp"
#include "cistern/market/clp_hindsight.hpp"
#include "cistern/storage/clp_planner.hpp"
#include "support/files.hpp"
#include "support/random_valley.hpp"

namespace cistern::test {
namespace {

/// What a policy earns after a post-decision state, over every path.
double value_after(const LinearModel& model, const SddpPolicy& policy, const LinearState& post) {
  if (post.phase + 1 == model.horizon()) {
    return 0;
  }
  std::vector<double> values;
  const auto children = detail::children_of(model, post);
  for (const auto& [state, probability] : children) {
    const Vector x = policy(state);
    REQUIRE(model.allows(state, x));
    values.push_back(model.reward(state, x) +
                     model.discount() * value_after(model, policy, model.post(state, x)));
  }
  return risk_adjusted(policy.cuts().risk, values, detail::probabilities_of(children));
}

double exact_value(const LinearModel& model, const SddpPolicy& policy) {
  return value_after(model, policy, detail::before_start(model));
}

TEST_CASE("SDDP on its defaults finds the whole tree's optimum, with and without risk") {
  for (int seed = 0; seed < 35; ++seed) {
    CAPTURE(seed);
    const RandomValley valley(seed, 3 + seed % 2);
    const SddpResult found = Sddp({.paths = 10, .risk = valley.risk}).train(valley.model());
    CHECK(found.bound == relative(valley.optimum(), 1e-6));
    CHECK_THAT(found.summary.rule, Contains("whole tree"));
    CHECK(exact_value(valley.model(), found.policy) == relative(found.bound, 1e-6));
  }
}

TEST_CASE("SDDP's bound, policy and water values scale with the units of volume and of money") {
  for (const int seed : {0, 4, 6, 13, 18}) {
    const RandomValley valley(seed);
    const Sddp sddp({.patience = 20, .paths = 20, .risk = valley.risk});
    const SddpResult plain = sddp.train(valley.model());
    const LinearState state{0, 0, 1, valley.model().first_levels()};
    for (const double volume : {1e-6, 1.0, 1e9}) {
      for (const double money : {1e-6, 1e3, 1e9}) {
        CAPTURE(seed, volume, money);
        const SddpResult found = sddp.train(valley.model(volume, money));
        CHECK(found.summary.ok());
        CHECK(found.bound / money == relative(plain.bound, 1e-8));
        CHECK(found.simulation.value.mean / money == relative(plain.simulation.value.mean, 1e-6));
        CHECK(distance(found.policy({0, 0, 1, volume * state.levels}) / volume,
                       plain.policy(state)) < 1e-6);
      }
    }
  }
}

/// A lake that sells at a falling price, and now and then loses what it must dearly replace.
LinearModel leaking_lake(int stages, double capacity = 60, double penalty = 4e4,
                         double start = 20) {
  std::vector noise(stages, StageNoise{{{7}, 0.96}, {{-15}, 0.04}});
  return {{.stages = stages, .stores = {{"lake", 0, capacity, start}}, .noise = noise},
          [&](Stage& stage) {
            const auto [before, after] = stage.store("lake");
            const auto sold = stage.variable("sold", 0, capacity);
            const auto missing = stage.variable("missing");
            stage.require("balance", after <= before + stage.noise() - sold + missing);
            stage.earn((70 - stage.number()) * sold - penalty * missing);
          }};
}

/// Its optimum by backward induction on whole levels, at which alone its value bends. Less water is
/// worse, so a risk measure only raises the probability of the loss.
double lake_optimum(int stages, double loss, int capacity = 60, double penalty = 4e4,
                    int start = 20) {
  std::vector<double> later(capacity + 1);
  for (int t = stages - 1; t >= 0; --t) {
    std::vector<double> now(capacity + 1);
    for (int level = 0; level <= capacity; ++level) {
      for (const auto& [inflow, probability] : {std::pair{7, 1 - loss}, {-15, loss}}) {
        double best = -unlimited;
        for (int kept = 0; kept <= capacity; ++kept) {
          const int spare = level + inflow - kept;
          best = std::max(best, later[kept] + (spare > 0 ? (70.0 - t) * std::min(spare, capacity)
                                                         : penalty * spare));
        }
        now[level] += probability * best;
      }
    }
    later = now;
  }
  return later[start];
}

TEST_CASE("Rare losses do not stop SDDP early, even on a tree too large to check") {
  for (const int stages : {9, 30}) {
    for (std::uint64_t seed = 1; seed <= 3; ++seed) {
      CAPTURE(stages, seed);
      const SddpResult found = Sddp({.paths = 0, .seed = seed}).train(leaking_lake(stages));
      CHECK(found.summary.status == Status::converged);
      CHECK(found.bound == relative(lake_optimum(stages, 0.04), 1e-4));
    }
  }
  const CyclicLinearModel cycle({.stages = 1, .stores = {{"a", 0, 1, 0}}, .discount = 0.5},
                                [](Stage& stage) { stage.earn(1); });
  CHECK_THAT(fmt::format("{}", Sddp().train(cycle).summary), Contains("as the bound stalled"));
}

TEST_CASE("Under risk SDDP reaches the runs of bad outcomes that the measure weights") {
  for (const RiskMeasure risk : {RiskMeasure{1, 0.04}, {0.6, 0.05}}) {
    const double loss = 0.04 * (1 - risk.weight + risk.weight / risk.share);
    const SddpResult found = Sddp({.paths = 0, .risk = risk}).train(leaking_lake(20));
    CHECK(found.summary.ok());
    CHECK(found.bound == relative(lake_optimum(20, loss), 1e-4));
  }
}

TEST_CASE("A limit that is made up, or a huge penalty, changes nothing in SDDP") {
  const double optimum = lake_optimum(6, 0.04, 200);
  for (const double capacity :
       {1e6, 1e12, 1e15, 1e30, std::numeric_limits<double>::max(), unlimited}) {
    CAPTURE(capacity);
    const SddpResult found = Sddp().train(leaking_lake(6, capacity));
    CHECK(found.summary.ok());
    CHECK(found.bound == relative(optimum, 1e-6));
  }
  for (const double penalty : {1e6, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e15}) {
    CAPTURE(penalty);
    CHECK(Sddp({.paths = 0}).train(leaking_lake(6, 60, penalty)).bound ==
          relative(lake_optimum(6, 0.04, 60, penalty), 1e-6));
    // From this start the penalty can be escaped, so the sales alone count.
    CHECK(Sddp({.paths = 0}).train(leaking_lake(6, 200, penalty, 100)).bound ==
          relative(lake_optimum(6, 0.04, 200, penalty, 100), 1e-5));
  }
}

TEST_CASE("A level far above zero is solved as finely as one from zero") {
  const auto raised = [](double base) {
    const StageNoise noise{{{7}, 0.96}, {{-15}, 0.04}};
    return LinearModel({5, {{"lake", base, base + 60, base + 20}}, {noise}}, [](Stage& stage) {
      const auto [before, after] = stage.store("lake");
      const auto sold = stage.variable("sold");
      const auto missing = stage.variable("missing");
      stage.require("balance", after <= before + stage.noise() - sold + missing);
      stage.earn((70 - stage.number()) * sold - 4e4 * missing);
    });
  };
  const SddpResult found = Sddp().train(raised(3e7));
  CHECK(found.bound == relative(Sddp().train(raised(0)).bound, 1e-5));
  CHECK(exact_value(raised(3e7), found.policy) == relative(found.bound, 1e-5));
}

/// Buys at 1 without limit, and sells at `price` up to a demand, a stage after it can be stocked.
LinearStages::Writer shop(double price, double most = 1) {
  return [=](Stage& stage) {
    const auto [before, after] = stage.store("stock");
    const auto bought = stage.variable("bought");
    const auto sold = stage.variable("sold", 0, most * stage.noise());
    stage.require("in stock", sold <= before);
    stage.require("balance", after == before + bought - sold);
    stage.earn(price * sold - (1 + stage.number()) * bought);
  };
}

TEST_CASE("A store needs no limit, unless the value has none") {
  LinearParts parts{4, {{"stock", 0, unlimited, 0}}, {equally_likely({{2e5}, {5e5}})}};
  LinearParts limited = parts;
  limited.stores[0].high = 2e6;
  const SddpResult found = Sddp().train(LinearModel(parts, shop(10)));
  CHECK(found.summary.ok());
  CHECK(found.bound == relative(Sddp().train(LinearModel(limited, shop(10))).bound, 1e-7));
  CHECK(exact_value(LinearModel(parts, shop(10)), found.policy) == relative(found.bound, 1e-7));
  CHECK_REFUSES(ModelError, "unbounded", Sddp().train(LinearModel(parts, shop(10, unlimited))));
  parts.discount = limited.discount = 0.7;
  CHECK(Sddp().train(CyclicLinearModel(parts, shop(10))).bound ==
        relative(Sddp().train(CyclicLinearModel(limited, shop(10))).bound, 1e-5));
}

TEST_CASE("Feasibility cuts are saved with the others") {
  const LinearModel model = RandomValley(6).model();
  const SddpResult found = Sddp().train(model);
  REQUIRE(!found.policy.cuts().feasibility.empty());
  const Scratch scratch;
  save_cuts(scratch / "cuts", found.policy.cuts());
  CHECK(exact_value(model, SddpPolicy(model, load_cuts(scratch / "cuts", model))) ==
        exact_value(model, found.policy));
}

TEST_CASE("A closing simulation that fails keeps the cuts") {
  // The last stage needs water, which only a path with the loss shows to be a danger.
  const StageNoise calm = equally_likely({{0}});
  const LinearModel model(
      {3, {{"dam", 0, 9, 5}}, {calm, {{{0}, 0.9}, {{4}, 0.1}}, calm}}, [](Stage& stage) {
        const auto [before, after] = stage.store("dam");
        const auto sold = stage.variable("sold", 0, stage.number() == 0 ? 1 : 0);
        stage.require("balance", after == before - sold - stage.noise());
        stage.require("needed", before >= (stage.number() == 2 ? 1 : 0));
        stage.earn(sold);
      });
  const SddpResult first = Sddp({.iterations = 1, .tolerance = 0}).train(model);
  CHECK(first.summary.status == Status::stalled);
  CHECK_THAT(first.summary.warnings.back(), Contains("the cuts are kept") && Contains("'needed'"));
  const SddpResult resumed = Sddp().resume(model, first.policy.cuts());
  CHECK(resumed.summary.ok());
  CHECK(resumed.bound == near(0, 1e-9));
}

TEST_CASE("Numbers of any size give SDDP a result or an error, and never end the process") {
  int solved = 0;
  for (int seed = 0; seed < 300; ++seed) {
    Random random(seed);
    std::array<double, 9> x{};
    for (double& number : x) {
      const double power = random.uniform() < 0.6 ? random.uniform(-1, 1) : random.uniform(-45, 45);
      number = (random.uniform() < 0.2 ? -1 : 1) * std::pow(10, power);
    }
    try {
      const LinearParts parts{3, {{"a", 0, std::abs(x[0]), 0}}, {equally_likely({{1}, {x[1]}})}};
      const LinearModel model(parts, [&](Stage& stage) {
        const auto [before, after] = stage.store("a");
        const auto u = stage.variable("u", 0, std::abs(x[2]));
        const auto v = stage.variable("v");
        stage.require("balance", after == x[3] * before + stage.noise() - u - x[4] * v);
        stage.require("other", x[5] * u + v <= x[6]);
        stage.earn(x[7] * u + x[8] * v);
      });
      solved += std::isfinite(Sddp({.iterations = 4, .paths = 2}).train(model).bound) ? 1 : 0;
    } catch (const Error& error) {
      CHECK_THAT(error.what(),
                 Contains("infeasible") || Contains("unbounded") || Contains("scaled"));
    }
  }
  CHECK(solved > 50);
}

TEST_CASE("SDDP's summary says where the chain starts") {
  CHECK_THAT(Sddp({.paths = 0}).train(RandomValley(0).model()).summary.algorithm,
             Contains("starting in chain state 0 of 2"));
}

TEST_CASE("A battery's bound and a plan by CLP are the same in any units") {
  const auto bound = [](double energy, double money) {
    Random random(1);
    std::vector<double> prices(96);
    std::generate(prices.begin(), prices.end(), [&] { return money * random.uniform(-10, 90); });
    const Battery battery{2 * energy, energy, energy, 0.9, 0.9};
    return clp_hindsight({regular_series("p", 0, 3600, prices)}, battery, {}).schedule.profit /
           (energy * money);
  };
  const auto plan = [](double energy, double money) {
    const FlowSite site{
        .capacity_mwh = 4 * energy, .max_charge_mwh = energy, .max_discharge_mwh = energy};
    std::vector<Period> periods;
    for (const double price : {20, 22, 19, 25, 21, 30}) {
      periods.push_back({.grid_price = money * price});
    }
    return plan_flows(ClpPlanner(), site, 0, periods).cost / (energy * money);
  };
  REQUIRE(plan(1, 1) < 0);
  for (const auto& [energy, money] : {std::pair{1.0, 1e-9}, {1e-9, 1.0}, {1e9, 1e9}}) {
    CHECK(bound(energy, money) == relative(bound(1, 1), 1e-8));
    CHECK(plan(energy, money) == relative(plan(1, 1), 1e-8));
  }
}

TEST_CASE("A tiny inflow, weight or limit is as good as none in SDDP") {
  const auto bound = [](double tail, double weight, double trickle, double start) {
    LinearParts parts{.stages = 30, .stores = {{"dam", 0, 300, start}}};
    for (int t = 0; t < parts.stages; ++t) {
      const double melt = 70 * std::exp(-detail::square((t - 9) / 1.5));
      parts.noise.push_back(equally_likely({{melt > tail ? melt : 0}}));
    }
    const SddpResult found =
        Sddp({.patience = 20, .paths = 2}).train(LinearModel(parts, [&](Stage& stage) {
          const auto [before, after] = stage.store("dam");
          const auto flow = stage.variable("flow", 0, 20);
          const auto spill = stage.variable("spill");
          const auto energy = stage.variable("energy");
          const auto drip = stage.variable("drip", 0, trickle);
          stage.require("balance", after == before + stage.noise() - flow - spill - drip);
          stage.require("energy", energy == 0.9 * flow + weight * spill);
          stage.earn((40 + 9 * std::sin(stage.number())) * energy + drip);
        }));
    CHECK(found.summary.ok());
    CHECK(found.simulation.value.mean == relative(found.bound, 1e-6));
    return found.bound;
  };
  for (const double start : {0, 50}) {
    const double right = bound(1e-9, 0, 0, start);
    CHECK(bound(0, 0, 0, start) == relative(right, 1e-6));
    CHECK(bound(0, 1e-14, 0, start) == relative(right, 1e-6));
    CHECK(bound(0, 1e-9, 3e-10, start) == relative(right, 1e-6));
  }
}

}  // namespace
}  // namespace cistern::test
