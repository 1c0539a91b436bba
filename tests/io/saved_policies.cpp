#include "cistern/io/plant_file.hpp"
#include "cistern/io/saved_battery_policy.hpp"
#include "cistern/io/saved_policy.hpp"
#include "cistern/learn/least_squares.hpp"
#include "cistern/market/backtest.hpp"
#include "cistern/problems/continuous.hpp"
#include "cistern/problems/hydro.hpp"
#include "cistern/problems/rolling.hpp"
#include "cistern/regression/gaussian_process.hpp"
#include "cistern/storage/fleet_decomposition.hpp"
#include "support/files.hpp"
#include "support/kept_policies.hpp"
#include "support/markets.hpp"
#include "support/stores.hpp"

namespace cistern::test {
namespace {

/// Saves a policy and loads it again. The kept file of each format version must load too, and hold
/// all that saving it again writes. Returns the policy as it was loaded.
template <class P, class Load>
auto reloaded(const std::string& kind, const P& policy, const Load& load) {
  const Scratch scratch;
  save_policy(scratch / "first", policy);
  auto loaded = load(scratch / "first");
  save_policy(scratch / "second", loaded);
  CHECK((contents(scratch / "first") == contents(scratch / "second")));
  const auto kept = std::filesystem::path(CISTERN_TEST_DIR) / "io/version-1" / (kind + ".json");
  save_policy(scratch / "old", load(kept));
  save_policy(scratch / "migrated", load(scratch / "old"));
  CHECK((contents(scratch / "old") == contents(scratch / "migrated")));
  // A battery's file is migrated further, and its bids have a test of their own.
  if (kind != "battery") {
    auto numbers = detail::Json::parse(contents(scratch / "old"))["policy"];
    numbers.erase("model");
    // The basis that the file was loaded with is now saved too.
    numbers.erase("parts");
    numbers.erase("terms");
    CHECK((numbers == detail::Json::parse(contents(kept))["policy"]));
  }
  return loaded;
}

template <class V, class Value>
void check_greedy(const std::string& kind, const V& model, const GreedyPolicy<V, Value>& policy,
                  const Value& blank = {}) {
  CAPTURE(kind);
  const auto loaded = reloaded(
      kind, policy, [&](const auto& path) { return load_greedy_policy(path, model, blank); });
  Random random(1);
  for (int trial = 0; trial < 50; ++trial) {
    const auto post = model.random_post(random);
    REQUIRE(loaded.value()(model, post) == policy.value()(model, post));
  }
}

TEST_CASE("Every learner's policy can be saved and loaded") {
  const auto model = small_store();
  const Basis basis = linear_basis(model);
  const auto fitted = [&](const auto& regressor) {
    return FittedIteration(regressor, {.samples = 20, .iterations = 1}).train(model).policy;
  };
  check_greedy("linear", model, Ivapi(basis, {200, 2}).train(model).policy, {basis});
  check_greedy("lookup", model, MonotoneAdp({.iterations = 9}).train(model).policy);
  check_greedy("concave", model, ConcaveAdp({2, 30}).train(model).policy);
  check_greedy("fitted-polynomial", model, fitted(LinearRegression{}));
  check_greedy("fitted-kernel-sum", model, fitted(GaussianProcess{}));
  check_greedy("fitted-loess", model, fitted(Loess{}));
  check_greedy("fitted-cloud", model, fitted(DirichletCloud{}));
  const ContinuousStorage real = problems::continuous(8);
  check_greedy("grid", view(real), GridSolver{{5, {3, 2, 1}, {2, 2, 2}}}.train(real).policy);
}

TEST_CASE("An interpolated LOESS is loaded as one") {
  const auto model = small_store();
  const auto policy =
      FittedIteration(Loess{}, {.samples = 300, .iterations = 1}).train(model).policy;
  const Scratch scratch;
  save_policy(scratch / "policy", policy);
  const auto loaded = load_greedy_policy<FittedValue<LoessFit>>(scratch / "policy", model);
  const LoessFit& fit = loaded.value().fits[0].value();
  CHECK(fit.interpolates());
  const Point x = Point::Constant(fit.inputs().cols(), 0.3);
  CHECK(fit(x) == policy.value().fits[0].value()(x));
}

TEST_CASE("Tabular, lookahead and fleet policies can be saved and loaded") {
  const auto model = small_store();
  const auto optimal = value_iteration(model).policy;
  CHECK(reloaded("tabular", optimal, [&](const auto& path) {
          return load_tabular_policy(path, model);
        }).actions() == optimal.actions());

  const FlowLookahead planner(problems::rolling(1));
  const Parameterisation family = exponential_parameterisation();
  const auto load = [&](const auto& path) { return load_lookahead_policy(path, planner, family); };
  CHECK(reloaded("lookahead", LookaheadPolicy(planner, family, vector_of({0.7, -0.1})), load)
            .theta()[1] == -0.1);

  const Fleet fleet(
      {{plain_battery, plain_battery}, 1, 1, 1, 0.9, problems::steady(1, {33, 3}).parts().price});
  const FleetPolicy shared = FleetDecomposition{{2, 5}}.train(fleet).policy;
  const FleetPolicy loaded =
      reloaded("fleet", shared, [&](const auto& path) { return load_fleet_policy(path, fleet); });
  CHECK(distance(loaded.values()[1].values, shared.values()[1].values) == 0);

  const Scratch scratch;
  save_parameters(scratch / "theta", vector_of({0.1, 1e-300}));
  CHECK(load_parameters(scratch / "theta")[1] == 1e-300);
  CHECK(load_parameters(CISTERN_TEST_DIR "/io/version-1/parameters.json")[0] == 0.1);
}

struct Silo {
  int lot = 1;
  double drawn_to = 6;
  double holding_cost = 0.1;
  double sale_chance = 0.5;

  static int start() { return 0; }
  static int states() { return 7; }
  static int posts() { return 7; }
  static double discount() { return 0.9; }
  [[nodiscard]] std::vector<int> actions(int held) const { return {0, std::min(lot, 6 - held)}; }
  static int post(int held, int bought) { return held + bought; }
  [[nodiscard]] double reward(int held, int bought) const {
    return 3 * std::min(held, 2) - bought - holding_cost * held;
  }
  [[nodiscard]] std::vector<Outcome<int>> outcomes(int held) const {
    return {{std::max(held - 2, 0), sale_chance}, {held, 1 - sale_chance}};
  }
  [[nodiscard]] std::vector<Coordinate> coordinates() const { return {{"held", 0, drawn_to}}; }
  static int locate(int held) { return held; }
};

TEST_CASE("A policy is refused by a model on which it could act differently") {
  const Scratch scratch;
  const auto file = scratch / "policy";
  const auto linear = [&](const Silo& silo) {
    return load_greedy_policy(file, silo, LinearValue{quadratic_basis(silo)});
  };
  const GreedyPolicy greedy(view(Silo{}),
                            LinearValue{quadratic_basis(Silo{}), vector_of({9, 4, -3})});
  save_policy(file, greedy);
  CHECK_REFUSES(DataError, "other actions", linear({.lot = 2}));
  CHECK_REFUSES(DataError, "other rewards", linear({.holding_cost = 0.1001}));
  for (const Silo& same :
       {Silo{.holding_cost = 0.1 + 1e-15}, Silo{.sale_chance = 0.8}, Silo{.drawn_to = 7}}) {
    CHECK(every_action(view(same), linear(same)) == every_action(view(same), greedy));
  }
  const auto own = [](double scale) {
    return LinearValue{{{"held", [scale](const Point& x) { return scale * x[0]; }}},
                       Vector::Ones(1)};
  };
  save_policy(scratch / "own", GreedyPolicy(view(Silo{}), own(1)));
  CHECK_REFUSES(DataError, "other coordinates",
                load_greedy_policy(scratch / "own", Silo{}, own(2)));

  const auto optimal = value_iteration(Silo{}).policy;
  save_policy(file, optimal);
  CHECK_REFUSES(DataError, "other actions", load_tabular_policy(file, Silo{.lot = 2}));
  CHECK(load_tabular_policy(file, Silo{.holding_cost = 2}).actions() == optimal.actions());
}

TEST_CASE("Stores, contracts, fleets, lookaheads and cuts are tied to their models too") {
  const Scratch scratch;
  const auto file = scratch / "policy";
  const std::filesystem::path kept = CISTERN_TEST_DIR "/io/version-2";
  DiscreteStorageParts parts = kept_store().model().source().parts();
  save_policy(file, load_tabular_policy(kept / "tabular.json", kept_store()));
  std::swap(parts.price, parts.wind_mw);
  CHECK_REFUSES(DataError, "other states", load_tabular_policy(file, DiscreteStorage(parts)));
  parts = small_store().model().source().parts();
  save_policy(file, value_iteration(DiscreteStorage(parts)).policy);
  std::reverse(parts.price[0].values.begin(), parts.price[0].values.end());
  CHECK_REFUSES(DataError, "other states", load_tabular_policy(file, DiscreteStorage(parts)));

  ContinuousStorageParts real = problems::continuous(8).parts();
  save_policy(file, load_greedy_policy<GridValue>(kept / "grid.json", ContinuousStorage(real)));
  real.battery.start_level_mwh = 3;
  CHECK_NOTHROW(load_greedy_policy<GridValue>(file, ContinuousStorage(real)));
  real.battery.charge_power_mw /= 2;
  CHECK_REFUSES(DataError, "other actions",
                load_greedy_policy<GridValue>(file, ContinuousStorage(real)));

  const auto contract = kept_contract();
  save_policy(file, load_greedy_policy<LsmcValue<>>(kept / "contract.json", contract));
  FactorPriceParts dearer = contract.source().parts();
  dearer.forward[2] = 30;
  CHECK_NOTHROW(
      load_greedy_policy<LsmcValue<>>(file, on_paths(contract.store(), FactorPrices(dearer))));
  CHECK_REFUSES(DataError, "other rewards",
                load_greedy_policy<LsmcValue<>>(file, kept_contract(0.11)));

  save_policy(file, load_fleet_policy(kept / "fleet-cross-terms.json", kept_fleet()));
  CHECK_REFUSES(DataError, "other actions", load_fleet_policy(file, kept_fleet(1.5)));

  Parameterisation family = exponential_parameterisation();
  const FlowLookahead planner(problems::rolling(1));
  save_policy(file, load_lookahead_policy(kept / "lookahead.json", planner, family));
  CHECK_REFUSES(DataError, "save_parameters",
                load_lookahead_policy(file, FlowLookahead(problems::rolling(2)), family));
  family.adjust = [](double forecast, int, const Vector& theta) { return theta[0] * forecast; };
  CHECK_REFUSES(DataError, "act differently", load_lookahead_policy(file, planner, family));

  CHECK_REFUSES(DataError, "another model", load_cuts(kept / "cuts.json", kept_dam(31)));
}

TEST_CASE("A file from when the default was always 33 levels says how to load it") {
  const std::filesystem::path file = CISTERN_TEST_DIR "/io/version-2/tabular-default-levels.json";
  DiscreteStorageParts parts = kept_default_store().model().source().parts();
  parts.levels = 65;
  CHECK_REFUSES(DataError, "`levels = 33`", load_tabular_policy(file, DiscreteStorage(parts)));
  parts.levels = 33;
  CHECK(load_tabular_policy(file, DiscreteStorage(parts)).actions().front() == 7);
}

TEST_CASE("A loaded battery policy earns what the original does") {
  Market market = noisy_market(9, 1, true);
  Random random(5);
  const Site site = random_site(market, random);
  const BatteryPolicy policy(market.slice(0, 130), random_battery(random), site, {.regimes = 2});
  const Market later = market.slice(130, market.price.size());
  CHECK(backtest(reloaded("battery", policy, load_battery_policy), later).schedule.profit ==
        backtest(policy, later).schedule.profit);
}

TEST_CASE("A newer, damaged or mismatched file is refused") {
  const Scratch scratch;
  const std::string good = contents(CISTERN_TEST_DIR "/io/version-1/battery.json");
  const auto load = [&](const std::string& text) {
    detail::write_file(scratch / "policy", text);
    return load_battery_policy(scratch / "policy");
  };
  CHECK_NOTHROW(load("\xef\xbb\xbf" + detail::Json::parse(good).dump(2)));
  CHECK_REFUSES(DataError, "newer release", load(replaced(good, "\"version\":1", "\"version\":4")));
  CHECK_REFUSES(DataError, "not whole JSON", load(good.substr(0, good.size() / 2)));
  CHECK_REFUSES(DataError, "checksum",
                load(replaced(good, "\"step_seconds\":3600", "\"step_seconds\":1800")));
  CHECK_REFUSES(DataError, "nested deeper", load(std::string(100'000, '[')));
  CHECK_REFUSES(DataError, "kind 'lookup'",
                load(contents(CISTERN_TEST_DIR "/io/version-1/lookup.json")));
  CHECK_REFUSES(DataError, "not those of this model",
                load_greedy_policy<LookupValue>(CISTERN_TEST_DIR "/io/version-1/lookup.json",
                                                cyclic_store()));
}

TEST_CASE("A failed save leaves the earlier file whole") {
  const Scratch scratch;
  save_parameters(scratch / "theta", Vector::Ones(1));
  CHECK_REFUSES(ArgumentError, "nan", save_parameters(scratch / "theta", Vector::Constant(1, NAN)));
  CHECK_REFUSES(DataError, "cannot write",
                save_parameters(scratch / "absent/theta", Vector::Ones(1)));
  CHECK(load_parameters(scratch / "theta")[0] == 1);
  CHECK(std::distance(std::filesystem::directory_iterator(scratch / ""), {}) == 1);
}

TEST_CASE("A plant survives its file") {
  const Scratch scratch;
  HydroPlant plant = problems::hydro().plant();
  plant.weeks.resize(2);
  save_plant(scratch / "first", plant);
  Warnings warnings;
  save_plant(scratch / "second", load_plant(scratch / "first", warnings));
  CHECK((contents(scratch / "first") == contents(scratch / "second")));
  CHECK(load_plant(CISTERN_TEST_DIR "/io/version-1/plant.json", warnings)
            .weeks.at(1)
            .blocks.at(0)
            .price_factor == 1.45);
}

TEST_CASE("A policy on paths keeps the grid that it was saved with") {
  const Scratch scratch;
  const auto model = kept_default_contract();
  REQUIRE(model.levels().points != 101);
  const auto old = load_greedy_policy<LsmcValue<>>(
      CISTERN_TEST_DIR "/io/version-2/contract-default-levels.json", model);
  save_policy(scratch / "policy", old);
  const auto again = load_greedy_policy<LsmcValue<>>(scratch / "policy", model);
  CHECK(again.model().model().levels().points == 101);
  CHECK(two_totals(model, again, 0) == two_totals(model, old, 0));
  const OptimalityGap found = optimality_gap(model, again, {.paths = 50});
  CHECK(found.gap.mean == near(0, 0.05 * found.value.mean));
}

}  // namespace
}  // namespace cistern::test
