#include "cistern/problems/rolling.hpp"
#include "cistern/storage/adjusted_lookahead.hpp"
#include "cistern/storage/clp_planner.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

struct PlanningCase {
  FlowSite site;
  double level = 0;
  std::vector<Period> periods;

  explicit PlanningCase(Random& random) : periods(1 + random.below(12)) {
    const auto maybe = [&](double most) {
      return random.uniform() < 0.15 ? 0 : random.uniform(0, most);
    };
    site = {
        maybe(300),     maybe(120), maybe(120), 1 - maybe(0.4),
        1 - maybe(0.4), maybe(60),  maybe(300), random.uniform() < 0.4 ? unlimited : maybe(150)};
    level = std::clamp(random.uniform(-0.3, 1.3), 0.0, 1.0) * site.capacity_mwh;
    const double lowest = random.uniform() < 0.4 ? -40 : 0;
    for (Period& period : periods) {
      period = {maybe(200), maybe(150), lowest + maybe(140)};
    }
  }
};

TEST_CASE("Slope merging costs what CLP does, with feasible flows") {
  int merged = 0;
  for (int seed = 0; seed < 4000; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    auto [site, level, periods] = PlanningCase(random);
    for (Period& period : periods) {
      if (seed % 4 == 3 && random.uniform() < 0.5) {
        period.capacity_mwh = level + random.uniform(0, 200);
        period.max_charge_mwh = random.uniform(0, 100);
        period.max_discharge_mwh = random.uniform(0, 100);
        period.import_limit_mwh = random.uniform(0, 300);
      }
    }
    const ClpPlanner clp;
    const auto fallback = [&](auto&&... arguments) {
      --merged;
      clp(arguments...);
    };
    ++merged;
    const FlowPlan plan = plan_flows(SlopePlanner(fallback), site, level, periods);
    REQUIRE(plan.cost == near(plan_flows(clp, site, level, periods).cost, 1e-4));
    for (std::size_t t = 0; t < periods.size(); ++t) {
      REQUIRE(site.violation(level, periods[t], plan.flows[t]) < 1e-7);
      level = site.level_after(level, plan.flows[t]);
    }
  }
  CHECK(merged > 3000);
}

TEST_CASE("A tie between a shortage now and one later goes to the present") {
  const FlowSite site{10, 10, 10, 1, 1, 45, 500, 0};
  const std::vector<Period> periods{{0, 10, 50}, {0, 10, 50}};
  CHECK(plan_flows(SlopePlanner(), site, 10, periods).flows[0].store_to_demand == 10);
  CHECK(plan_flows(ClpPlanner(), site, 10, periods).flows[0].store_to_demand == near(10, 1e-9));
}

TEST_CASE("What slopes cannot merge is refused without a fallback") {
  const FlowSite site{10, 10, 10, 0.9, 0.9, 45, 500, 5};
  const std::vector<Period> periods{{0, 10, -50}};
  CHECK_REFUSES(ArgumentError, "fallback", plan_flows(SlopePlanner(), site, 0, periods));
}

TEST_CASE("CLP takes a constraint of the user's own") {
  const FlowSite site{10, 10, 10, 1, 1};
  const std::vector<Period> periods{{0, 0, 50}, {0, 0, 40}};
  const ClpPlanner capped({{{.store_to_grid = 1}, 6}});
  CHECK(plan_flows(capped, site, 10, periods).cost == near(-6 * 50 - 4 * 40, 1e-9));
}

TEST_CASE("A later capacity drains the store in time, or is refused") {
  const FlowSite site{10, 4, 4, 1, 1};
  std::vector<Period> periods{{0, 0, 1}, {0, 0, 2}, {0, 0, 90, {}, {}, 10}};
  periods[1].capacity_mwh = 3;
  for (const FlowPlanner& planner : {FlowPlanner(SlopePlanner()), FlowPlanner(ClpPlanner())}) {
    CHECK(plan_flows(planner, site, 10, periods).cost == near(-3 * 1 - 4 * 2 - 3 * 90, 1e-9));
  }
  periods[1].capacity_mwh = 1;
  CHECK_REFUSES(ArgumentError, "cannot drain", plan_flows(SlopePlanner(), site, 10, periods));
}

TEST_CASE("The pathwise gradient in every input equals differences, away from kinks") {
  using enum PlanInput;
  std::vector<Adjustment> all{{wind, lookup_parameterisation(23)},
                              {wind, exponential_parameterisation()}};
  for (const PlanInput input : {demand, capacity, max_charge, max_discharge, import_limit}) {
    all.push_back({input, constant_parameterisation()});
  }
  const auto model = problems::rolling(2);
  Eigen::ArrayXi moving = Eigen::ArrayXi::Zero(30);
  int kinks = 0;
  for (int seed = 0; seed < 6; ++seed) {
    Random random(seed);
    Vector theta = Vector::NullaryExpr(30, [&] { return random.uniform(0.7, 1.2); });
    theta[24] = -0.01;
    theta.segment(26, 3) *= seed % 2 == 0 ? 1 : 0.3;
    const auto total = [&](int i, double step) {
      const AdjustedLookahead policy(model, all, theta + step * Vector::Unit(30, i));
      return run_path(model, policy, Random(seed, 1));
    };
    const Vector found =
        AdjustedLookahead(model, all, theta).pathwise_gradient(model, Random(seed, 1));
    const double here = total(0, 0);
    for (int i = 0; i < 30; ++i) {
      const double right = (total(i, 1e-7) - here) / 1e-7;
      const double left = (here - total(i, -1e-7)) / 1e-7;
      const double slack = 1e-2 + 1e-5 * std::abs(right);
      if (std::abs(right - left) > slack) {
        ++kinks;
        continue;
      }
      CAPTURE(seed, i);
      CHECK(found[i] == near(right, slack));
      moving[i] += std::abs(right) > 1 ? 1 : 0;
    }
  }
  CHECK(kinks < 5);
  CHECK(moving.head(8).minCoeff() > 0);
  CHECK(moving.tail(7).minCoeff() > 0);
}

TEST_CASE("Adjusting the wind is the paper's policy, and a price has no pathwise gradient") {
  const auto model = problems::rolling(2);
  const Parameterisation family = constant_parameterisation();
  const Vector theta = vector_of({0.7});
  CHECK(run_path(model, AdjustedLookahead(model, {{PlanInput::wind, family}}, theta), Random(3)) ==
        run_path(model, LookaheadPolicy(FlowLookahead(model), family, theta), Random(3)));
  const AdjustedLookahead cheaper(model, {{PlanInput::price, family}}, theta);
  CHECK(run_path(model, cheaper, Random(3)) !=
        run_path(model, LookaheadPolicy(FlowLookahead(model)), Random(3)));
  CHECK_REFUSES(ArgumentError, "in a price", cheaper.pathwise_gradient(model, Random(3)));
  CHECK_REFUSES(
      ArgumentError, "no import limit",
      AdjustedLookahead(problems::rolling(1), {{PlanInput::import_limit, family}}, theta));
}

TEST_CASE("A margin on the demand, tuned in either way, beats the plain lookahead", "[slow]") {
  const auto model = problems::rolling(2);
  const std::vector<Adjustment> margin{{PlanInput::demand, constant_parameterisation()}};
  const SangSettings settings{.iterations = 150, .batch = 8, .step = 0.2};
  const Simulation plain = simulate(model, LookaheadPolicy(FlowLookahead(model)), {.paths = 200});
  for (const AdjustedLookahead& policy :
       {tune_lookahead(model, margin, settings).policy,
        tune_lookahead_pathwise(model, margin, settings).policy}) {
    const Estimate gain =
        estimate_difference(simulate(model, policy, {.paths = 200}).totals, plain.totals);
    CHECK(gain.mean - gain.ci95 > 1000);
  }
}

TEST_CASE("Hindsight beats the lookahead on every path") {
  const auto model = problems::rolling(2);
  const Simulation best = hindsight(model, {.paths = 40});
  const Simulation plain = simulate(model, LookaheadPolicy(FlowLookahead(model)), {.paths = 40});
  CHECK((vector_of(best.totals) - vector_of(plain.totals)).minCoeff() > -1e-6);
  CHECK(best.value.mean > plain.value.mean + 1000);
  const SimulationSettings pairs{.paths = 40, .antithetic = true};
  CHECK((vector_of(hindsight(model, pairs).totals) -
         vector_of(simulate(model, LookaheadPolicy(FlowLookahead(model)), pairs).totals))
            .minCoeff() > -1e-6);
}

}  // namespace
}  // namespace cistern::test
