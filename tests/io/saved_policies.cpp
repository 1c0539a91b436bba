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
  // A battery's file is migrated, and tests/released holds it to its old bids.
  save_policy(scratch / "migrated", load(scratch / "old"));
  CHECK((contents(scratch / "old") == contents(kind == "battery" ? scratch / "migrated" : kept)));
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
  CHECK_REFUSES(DataError, "newer release", load(replaced(good, "\"version\":1", "\"version\":3")));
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
  save_plant(scratch / "second", load_plant(scratch / "first"));
  CHECK((contents(scratch / "first") == contents(scratch / "second")));
  CHECK(load_plant(CISTERN_TEST_DIR "/io/version-1/plant.json")
            .weeks.at(1)
            .blocks.at(0)
            .price_factor == 1.45);
}

}  // namespace
}  // namespace cistern::test
