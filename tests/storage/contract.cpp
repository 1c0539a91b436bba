#include "cistern/problems/contract.hpp"

#include "cistern/exact/check.hpp"
#include "cistern/market/battery_paths.hpp"
#include "cistern/paths/chains.hpp"
#include "cistern/process/lattices.hpp"
#include "cistern/storage/contract_value.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

ContractTerms small_contract() {
  return {.steps = 30,
          .capacity = 100,
          .start_level = 20,
          .end_level = 10,
          .ratchets = {{0, 12, 6}, {50, 12, 9}, {50.001, 5, 14}},
          .injection_cost = 0.1,
          .withdrawal_cost = 0.2,
          .injection_loss = 0.02,
          .withdrawal_loss = 0.01,
          .limits = {{12, 14, 60}, {20, 20, 0, 45}},
          .discount_curve = {{0, 0.5}}};
}

FactorPriceParts small_market() {
  FactorPriceParts parts{std::vector<double>(15, 20), {{1.5, 40}}};
  parts.forward.resize(30, 22);
  return parts;
}

TEST_CASE("The intrinsic value is the reference's, and by hand with losses and a discount") {
  const auto problem = problems::contract(2);
  CHECK(intrinsic_value(problem.contract, problem.prices.parts().forward) ==
        Approx(40'993).epsilon(1e-4));
  const Contract two({.steps = 2,
                      .capacity = 10,
                      .ratchets = {{0, 7, 10}},
                      .injection_cost = 1,
                      .withdrawal_cost = 2,
                      .injection_loss = 0.1,
                      .withdrawal_loss = 0.2,
                      .discount_curve = {{0, 0.1}},
                      .step_days = 365,
                      .payment_days = {365, 730}});
  CHECK(intrinsic_value(two, {10, 50}) ==
        Approx(7 * (40 * std::exp(-0.2) - 2 * std::exp(-0.1) - 11 * std::exp(-0.1) - 1)));
}

TEST_CASE("Every path of a contract keeps to its ratchets, limits and end") {
  const Contract contract(small_contract(), 23);
  const auto model = on_paths(contract, FactorPrices(small_market()));
  const auto policy = Lsmc({.paths = 500}).train(model).policy;
  for (const Trajectory& path :
       simulate(model, policy, {.paths = 100, .record = 100}).trajectories) {
    const Vector levels = path.column("level");
    for (int t = 0; t < 30; ++t) {
      const double before = t == 0 ? 20 : levels[t - 1];
      const Interval rates = contract.moves(t, before);
      REQUIRE(levels[t] - before ==
              Approx(std::clamp(levels[t] - before, rates.low, rates.high)).margin(1e-6));
    }
    CHECK(levels.segment(12, 3).minCoeff() >= 60 - 1e-9);
    CHECK(levels[20] <= 45 + 1e-9);
    CHECK(levels[29] == Approx(10));
  }
}

TEST_CASE("Terms that cannot be met are refused with their cause") {
  const auto refusal = [](const auto& change) {
    ContractTerms terms = small_contract();
    change(terms);
    return on_paths(Contract(terms), FactorPrices(small_market()));
  };
  CHECK_THROWS_WITH(refusal([](auto& terms) {
                      terms.limits = {{1, 1, 90}};
                    }),
                    Contains("cannot be reached from the start"));
  CHECK_THROWS_WITH(refusal([](auto& terms) {
                      terms.limits = {{27, 27, 90}};
                    }),
                    Contains("cannot all be met"));
  CHECK_THROWS_WITH(refusal([](auto& terms) { terms.steps = 31; }), Contains("horizon, 31"));
  CHECK_THROWS_WITH(refusal([](auto& terms) { terms.ratchets[1].level = 60; }),
                    Contains("ratchet's level"));
}

TEST_CASE("Deltas agree with bumping the curve, and triggers with the decisions", "[slow]") {
  const Contract contract(small_contract(), 41);
  const auto value = [&](int period, double bump) {
    FactorPriceParts parts = small_market();
    std::for_each_n(parts.forward.begin() + 15 * period, 15, [&](double& price) { price += bump; });
    return value_contract(contract, FactorPrices(parts), {.training = {.paths = 4000}});
  };
  const ContractValue found = value(0, 0);
  REQUIRE(found.deltas.size() == 2);
  for (const int period : {0, 1}) {
    const double bumped = (value(period, 0.2).value.mean - value(period, -0.2).value.mean) / 0.4;
    CHECK(found.deltas[period].volume.mean ==
          Approx(bumped).margin(2 * found.deltas[period].volume.ci95));
    CHECK(found.deltas[period].volume.ci95 < 0.03 * std::abs(bumped));
  }
  CHECK(found.extrinsic > 10 * found.value.ci95);
  CHECK(found.expected_levels.back() == Approx(10));

  // With no volatility the triggers are exact: a unit bought now is sold at 30, less its cost.
  const Contract simple({.steps = 2,
                         .capacity = 10,
                         .start_level = 5,
                         .ratchets = {{0, 10, 10}},
                         .injection_cost = 1,
                         .withdrawal_cost = 2});
  const Triggers first =
      value_contract(simple, FactorPrices({{20, 30}, {{0}}}), {{.paths = 2}, {}, {.paths = 2}})
          .triggers[0];
  CHECK(first.inject_below.value_or(0) == Approx(27).epsilon(1e-4));
  CHECK(first.withdraw_above.value_or(0) == Approx(30).epsilon(1e-4));
}

TEST_CASE("On paths that are all alike a battery earns the linear program's profit") {
  Random random(1);
  for (int trial = 0; trial < 10; ++trial) {
    Battery battery{4, random.uniform(0.5, 3), random.uniform(0.5, 3), 0.9, 0.95, 2, 0.5};
    battery.self_discharge_per_hour = trial % 2 == 0 ? 0 : 0.01;
    battery.end_level_mwh = random.uniform(0, 3);
    const Vector path = Vector::NullaryExpr(48, [&] { return random.uniform(0, 100); });
    const BatteryValue found = value_battery(path.replicate(1, 4), 3600, battery,
                                             {.export_limit_mw = 2, .import_fee_per_mwh = 3});
    CHECK(found.intrinsic == Approx(found.hindsight.mean));
    CHECK(found.value.mean <= found.intrinsic + 1e-9);
    CHECK(found.value.mean == Approx(found.intrinsic).epsilon(0.003));
  }
}

TEST_CASE("A contract chooses levels that resolve its rates, however large its capacity") {
  std::vector<double> forward(24, 18);
  std::fill(forward.begin() + 15, forward.end(), 26);
  const FactorPrices prices({.forward = forward, .factors = {{.volatility = 0.6, .reversion = 8}}});
  ContractTerms terms{
      .steps = 24, .capacity = 24 * 450, .end_level = 0, .ratchets = {{0, 450, 450}}};
  // On these levels every rate is whole, and no capacity from this one up can bind.
  const Estimate right = value_contract(Contract(terms, 25), prices).value;
  for (const double capacity : {7e4, 2.3e5, 1e9}) {
    CAPTURE(capacity);
    terms.capacity = capacity;
    const Contract contract(terms);
    const ContractValue found = value_contract(contract, prices, {.training = {.paths = 4000}});
    CHECK(found.intrinsic == relative(9 * 450 * 8, 1e-6));
    CHECK(found.value.mean == relative(right.mean, 0.003));
    const Estimate bound =
        upper_bound(on_paths(contract, prices), found.learned, {.paths = 50}, 20).value;
    CHECK(bound.mean == near(right.mean, 2 * (bound.ci95 + right.ci95) + 0.003 * right.mean));
  }
}

TEST_CASE("A contract's value, its hedges and its bound scale with its units") {
  const auto figures = [](double volume, double money) {
    FactorPriceParts market = small_market();
    std::for_each(market.forward.begin(), market.forward.end(),
                  [&](double& price) { price *= money / volume; });
    const Contract contract(
        {.steps = 30,
         .capacity = 100 * volume,
         .end_level = 10 * volume,
         .ratchets = {{0, 12 * volume, 6 * volume}, {70 * volume, 5 * volume, 14 * volume}},
         .injection_cost = 0.1 * money / volume});
    const FactorPrices prices(market);
    const ContractValue found =
        value_contract(contract, prices, {.training = {.paths = 500}, .test = {.paths = 50}});
    const double bound =
        upper_bound(on_paths(contract, prices), found.learned, {.paths = 4}, 4).value.mean;
    return Vector{{found.value.mean / money, found.intrinsic / money, bound / money,
                   found.deltas[0].volume.mean / volume}};
  };
  const Vector plain = figures(1, 1);
  for (const auto& [volume, money] : {std::pair{1e-6, 1e9}, {1e9, 1e-6}, {1e9, 1e9}}) {
    CHECK(distance(figures(volume, money).cwiseQuotient(plain), Vector::Ones(4)) < 1e-4);
  }
}

TEST_CASE("A ratchet that steps leaves holes among the feasible levels, and every piece counts") {
  // To end empty after one withdrawal, the level must be up to 30, or from 50 to 60.
  ContractTerms terms{.steps = 2,
                      .capacity = 100,
                      .end_level = 0,
                      .ratchets = {{0, 60, 30}, {49.99, 60, 30}, {50, 30, 60}}};
  CHECK(intrinsic_value(Contract(terms), {10, 20}) == relative(600, 1e-6));
  terms.start_level = 100;
  CHECK(intrinsic_value(Contract(terms), {10, 20}) == relative(40 * 10 + 60 * 20, 1e-6));
  terms.start_level = 41;
  CHECK(intrinsic_value(Contract(terms), {20, 10}) == relative(30 * 20 + 11 * 10, 1e-6));
  terms.steps = 7;
  const auto model =
      on_paths(Contract(terms), FactorPrices({std::vector<double>(7, 20), {{6, 100}}}));
  CHECK(!model.allows({5, 0, 41}, 0));
  CHECK(check(model).empty());
  const OptimalityGap found =
      optimality_gap(model, Lsmc({.paths = 2000}).train(model).policy, {.paths = 200});
  CHECK(found.gap.mean == near(0.005 * found.value.mean, 0.005 * found.value.mean));
  const Chain price = independent_chain("price", {10, 20, 30}, {0.3, 0.4, 0.3});
  terms.steps = 2;
  terms.start_level = 0;
  const auto rising = [&](int t) {
    return std::vector{transformed(price, [&](double p) { return p + 9 * t; })};
  };
  CHECK(backward_induction(on_chains(Contract(terms), rising)).value == relative(60 * 9, 1e-9));
}

}  // namespace
}  // namespace cistern::test
