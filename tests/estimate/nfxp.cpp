#include "cistern/estimate/nfxp.hpp"
#include "cistern/core/openmp.hpp"
#include "cistern/problems/bus.hpp"
#include "cistern/problems/hydro.hpp"
#include "cistern/storage/hydro_records.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

using problems::BusEngine;

BusEngine small_fleet() { return {5, 100, 0.9, {0.3, 0.6, 0.1}, 20}; }

Panel<BusEngine> simulated_buses(int units = 30) {
  return simulate_panel(solve_logit(small_fleet(), {1e-10}), {.units = units, .periods = 80});
}

EstimationSettings costs_only() {
  return {.start = {{"replacement_cost", 1}, {"running_cost", 0}},
          .fixed = {"discount", "stop_0", "stop_1"}};
}

template <class V>
void check_gradient(const V& model, const Panel<V>& panel) {
  detail::PanelLikelihood<V> likelihood(model, panel);
  std::vector<double> point = model.theta();
  point.push_back(1.3 * model.shock_scale());
  std::vector<int> all(point.size());
  std::iota(all.begin(), all.end(), 0);
  const auto value = [&](const Vector& theta) {
    return likelihood.value({.choices = true}, detail::to_std(theta));
  };
  // The differences go first, so the gradient would show anything left over from other parameters.
  const Vector expected = differences(value, vector_of(point), 1e-5);
  const Vector found =
      likelihood.scores({.choices = true}, point, all).rows.colwise().sum().transpose();
  CHECK(distance(found.cwiseQuotient(expected), Vector::Ones(found.size())) < 1e-4);
}

TEST_CASE(
    "The likelihood's gradient in rewards, discount, chances and scale agrees with differences") {
  check_gradient(view(small_fleet()).at({4, 80, 0.95, 0.35, 0.8}), simulated_buses());
  HydroPlant plant = problems::hydro({0.95}).plant();
  plant.levels = 12;
  plant.weeks.resize(6);
  const auto truth = solve_logit(Reservoir(plant));
  check_gradient(truth.model().at({0.9, 8}), simulate_panel(truth, {.periods = 200}));
  auto records = reservoir_records(Reservoir(plant), simulate_panel(truth, {.periods = 200}));
  for (PlantRecord& record : records) {
    record.level_mwh += 0.03 * (plant.capacity_mwh - record.level_mwh);
    record.price *= 1.04;
  }
  check_gradient(truth.model().at({0.9, 8}), reservoir_panel(Reservoir(plant), records));
}

TEST_CASE(
    "NFXP recovers the truth, and nested pseudo-likelihood and the constrained form agree with "
    "it") {
  const Panel<BusEngine> panel = simulated_buses();
  const Estimation found = Nfxp{costs_only()}.estimate(small_fleet(), panel);
  const Estimation other = Npl{costs_only()}.estimate(small_fleet(), panel);
  CHECK(found.converged());
  const Estimation constrained = Mpec{costs_only()}.estimate(small_fleet(), panel);
  CHECK(other.converged());
  CHECK(constrained.converged());
  for (const auto& [name, truth] : {std::pair{"replacement_cost", 5}, {"running_cost", 100}}) {
    const double error = found[name].standard_error.value_or(0);
    CHECK(found[name].value == near(truth, 3 * error));
    CHECK(other[name].value == near(found[name].value, 1e-3 * error));
    CHECK(constrained[name].value == near(found[name].value, 1e-3 * error));
  }
}

TEST_CASE("With no discount, the estimate and its errors are those of a static logit") {
  const Panel<BusEngine> panel = simulated_buses();
  EstimationSettings settings = costs_only();
  settings.start["discount"] = 0;
  const auto estimate = [&](StandardErrors kind) {
    settings.errors = kind;
    return Nfxp{settings}.estimate(small_fleet(), panel);
  };
  const Vector theta = vector_of(estimate(StandardErrors::bhhh).theta()).head(2);
  Matrix curvature = Matrix::Zero(2, 2);
  Matrix products = curvature;
  Matrix by_bus = Matrix::Zero(2, 30);
  for (const auto& seen : panel) {
    const Vector x = vector_of({-1, 0.001 * seen.state});
    const double chance = 1 / (1 + std::exp(-x.dot(theta)));
    curvature += chance * (1 - chance) * x * x.transpose();
    products += detail::square(seen.action - chance) * x * x.transpose();
    by_bus.col(seen.unit) += (seen.action - chance) * x;
  }
  CHECK(by_bus.rowwise().sum().norm() < 1e-3);
  const Vector row = eliminate(curvature, Vector::Unit(2, 0));
  const auto variance = [&](StandardErrors kind) { return estimate(kind).covariance(0, 0); };
  CHECK(variance(StandardErrors::bhhh) ==
        relative(eliminate(products, Vector::Unit(2, 0))[0], 1e-6));
  CHECK(variance(StandardErrors::hessian) == relative(row[0], 1e-3));
  CHECK(variance(StandardErrors::sandwich) == relative(row.dot(products.lazyProduct(row)), 2e-3));
  CHECK(variance(StandardErrors::clustered) ==
        relative(by_bus.transpose().lazyProduct(row).squaredNorm() * 30 / 29, 2e-3));
}

TEST_CASE("The full likelihood improves on two steps, and a false restriction is rejected") {
  const Panel<BusEngine> panel = simulated_buses();
  const auto estimate = [&](const EstimationSettings& settings) {
    return Nfxp{settings}.estimate(small_fleet(), panel);
  };
  const Estimation steps = estimate({.fixed = {"discount"}, .likelihood = Likelihood::two_step});
  const Estimation full = estimate({.fixed = {"discount"}, .likelihood = Likelihood::full});
  CHECK(steps["stop_0"].value == near(0.3, 3 * steps["stop_0"].standard_error.value_or(0)));
  CHECK(full.converged());
  CHECK(full.full_log_likelihood() > steps.full_log_likelihood());
  const LikelihoodRatio test = likelihood_ratio(
      estimate({{{"running_cost", 50}}, {"discount", "running_cost"}, Likelihood::full}), full);
  CHECK(test.freedom == 1);
  CHECK(test.p_value < 0.001);
}

TEST_CASE("A parameter that the data cannot identify is named") {
  // With no discount, the chances of the mileage have no bearing on any choice.
  const Estimation found =
      Nfxp{{{{"discount", 0}}, {"discount", "stop_1"}}}.estimate(small_fleet(), simulated_buses());
  CHECK(!found["stop_0"].identified);
  CHECK(found["running_cost"].identified);
  CHECK_THAT(fmt::format("{}", found), Catch::Contains("cannot identify stop_0"));
  CHECK_THAT(detail::joined(found.summary.warnings), Catch::Contains("cannot identify stop_0"));
}

TEST_CASE("Threads in the inner loop change no bit of an estimate") {
  EstimationSettings settings{.fixed = {"stop_0", "stop_1"}};
  const Estimation alone = Nfxp{settings}.estimate(small_fleet(), simulated_buses());
  settings.executor = openmp_executor(3);
  const Estimation shared = Nfxp{settings}.estimate(small_fleet(), simulated_buses());
  CHECK(alone.theta() == shared.theta());
  CHECK(alone.covariance == shared.covariance);
}

/// The small fleet, with a cost on worn engines that enters squared.
struct SquaredCost {
  [[nodiscard]] static int start() { return 0; }
  [[nodiscard]] static int states() { return 20; }
  [[nodiscard]] static int posts() { return 20; }
  [[nodiscard]] static IntRange actions(int /*state*/) { return {0, 1}; }
  [[nodiscard]] static int post(int state, int replace) { return replace == 1 ? 0 : state; }
  [[nodiscard]] static double discount() { return 0.9; }
  [[nodiscard]] static std::vector<Parameter> parameters() { return {{"new", 5}, {"worn", 0}}; }
  template <class T>
  [[nodiscard]] T reward(int state, int replace, const std::vector<T>& theta) const {
    return replace == 1 ? T(-theta[0])
                        : T(-0.1 * state - theta[1] * theta[1] * (state < 10 ? 0.0 : 1.0));
  }
  [[nodiscard]] static std::vector<Outcome<int>> outcomes(int post) {
    return {{post, 0.4}, {std::min(post + 1, 19), 0.6}};
  }
};

TEST_CASE("A start at which the score is zero does not pass for the maximum") {
  const auto panel = simulate_panel(solve_logit(view(SquaredCost{}).at({5, 1})), {.units = 60});
  const Estimation found = Nfxp{}.estimate(SquaredCost{}, panel);
  const Estimation aside = Nfxp{{.start = {{"worn", 0.5}}}}.estimate(SquaredCost{}, panel);
  CHECK(found.log_likelihood == near(aside.log_likelihood, 1e-6));
  CHECK(std::abs(found["worn"].value) == near(1, 0.2));
}

TEST_CASE("A likelihood ratio needs one panel, nested models and known freedom") {
  const auto estimate = [](const EstimationSettings& settings, int seed = 1) {
    const PanelSettings drawn{.units = 30, .periods = 80, .replication = seed};
    return Nfxp{settings}.estimate(small_fleet(),
                                   simulate_panel(solve_logit(small_fleet()), drawn));
  };
  const std::vector<std::string> held{"discount", "stop_0", "stop_1", "running_cost"};
  const Estimation general = estimate(costs_only());
  CHECK(likelihood_ratio(estimate({.fixed = held}), general).freedom == 1);
  CHECK_REFUSES(ArgumentError, "one panel",
                likelihood_ratio(estimate({.fixed = held}, 2), general));
  const Estimation myopic = estimate({{{"discount", 0}}, held});
  CHECK_REFUSES(ArgumentError, "not nested", likelihood_ratio(myopic, general));
  CHECK_REFUSES(ArgumentError, "cannot identify",
                likelihood_ratio(myopic, estimate({{{"discount", 0}}, {"discount"}})));
}

TEST_CASE("A parameter whose likelihood rises to a bound is named, and has no error") {
  // Nobody covers two bins in a month, so the second stop is certain.
  BusEngine slow = small_fleet();
  slow.increments = {0.3, 0.7, 0};
  const auto panel = simulate_panel(solve_logit(slow), {.units = 30});
  const Estimation found =
      Nfxp{{.fixed = {"discount"}, .likelihood = Likelihood::full}}.estimate(small_fleet(), panel);
  CHECK(found.converged());
  CHECK(found["stop_1"].at_bound);
  CHECK(!found["stop_1"].standard_error);
  CHECK(found["running_cost"].standard_error);
  CHECK_THAT(fmt::format("{}", found), Catch::Contains("stop_1 is at its bound"));
}

TEST_CASE("The rivals' fits are those of counting, and a profile falls as the error says") {
  const Panel<BusEngine> panel = simulated_buses();
  const Estimation found = Nfxp{costs_only()}.estimate(small_fleet(), panel);
  const double rows = detail::count(panel);
  const double share = std::accumulate(panel.begin(), panel.end(), 0,
                                       [](int n, auto& seen) { return n + seen.action; }) /
                       rows;
  CHECK(found.rivals.at(0).log_likelihood == near(-rows * std::numbers::ln2, 1e-8));
  CHECK(found.rivals.at(1).log_likelihood ==
        near(rows * (share * std::log(share) + (1 - share) * std::log(1 - share)), 1e-8));
  const ParameterEstimate& cost = found["replacement_cost"];
  const auto profile = profile_likelihood(Nfxp{costs_only()}, small_fleet(), panel, cost.name,
                                          {cost.value + cost.standard_error.value_or(0)});
  CHECK(found.log_likelihood - profile.at(0).log_likelihood == near(0.5, 0.15));
}

TEST_CASE("A wrong scale of shocks is flagged, and an estimated one is right") {
  HydroPlant plant = problems::hydro({0.9}).plant();
  plant.levels = 12;
  plant.weeks.erase(plant.weeks.begin(), plant.weeks.begin() + 18);
  plant.weeks.resize(6);
  const Reservoir assumed(plant);
  plant.shock_scale = 80'000;
  const auto panel = simulate_panel(solve_logit(Reservoir(plant)), {.periods = 1500});
  CHECK_THAT(fmt::format("{}", Nfxp{}.estimate(assumed, panel)),
             Catch::Contains("fits worse than guessing"));
  const Estimation found = Nfxp{{.estimate_scale = true}}.estimate(assumed, panel);
  CHECK(found.shock_scale == near(80'000, 3 * found["shock_scale"].standard_error.value_or(0)));
  CHECK(found.log_likelihood > found.rivals.at(0).log_likelihood);

  // A producer who runs most when prices are low has no scale at all.
  Panel<Reservoir> contrary;
  std::copy_if(panel.begin(), panel.end(), std::back_inserter(contrary),
               [](const auto& seen) { return (seen.state.world[0] < 5) == (seen.action > 2); });
  const Estimation none =
      Nfxp{{.fixed = {"discount"}, .estimate_scale = true}}.estimate(Reservoir(plant), contrary);
  CHECK(none["shock_scale"].at_bound);
  CHECK_THAT(fmt::format("{}", none), Catch::Contains("no finite estimate"));
}

TEST_CASE("An estimate that was cut short says so, and shows no errors") {
  EstimationSettings settings = costs_only();
  settings.search.iterations = 1;
  const Estimation found = Nfxp{settings}.estimate(small_fleet(), simulated_buses());
  CHECK(!found.converged());
  CHECK(!found["running_cost"].standard_error);
  CHECK_THAT(fmt::format("{}", found), Catch::Contains("NOT CONVERGED"));
}

TEST_CASE("Choices that a threshold separates have no estimate") {
  Panel<BusEngine> panel;
  for (int state = 0; state < 20; ++state) {
    panel.push_back({state, state >= 10 ? 1 : 0});
  }
  const Estimation found = Nfxp{costs_only()}.estimate(small_fleet(), panel);
  CHECK(!found.converged());
  CHECK(!found["running_cost"].standard_error);
}

TEST_CASE("A parameter that separates only some of the choices has no estimate either") {
  auto panel = simulate_panel(solve_logit(view(SquaredCost{}).at({5, 0})), {.units = 60});
  for (auto& seen : panel) {
    seen.action = std::max(seen.action, seen.state / 10);
  }
  const Estimation found = Nfxp{{.start = {{"worn", 1}}}}.estimate(SquaredCost{}, panel);
  CHECK(!found.summary.ok());
  CHECK_THAT(detail::joined(found.summary.warnings), Contains("worn has no finite estimate"));
  const Estimation held = Nfxp{{{{"worn", 5}}, {"worn"}}}.estimate(SquaredCost{}, panel);
  CHECK(held.converged());
  CHECK(held["new"].standard_error);
}

/// A shelf of up to 3 items, in a shop that is open or shut. Its state has no `==`, and its index
/// gives 4 items in a shut shop the number of none in an open one.
struct Shop {
  struct Shelf {
    int items;
    int open;
  };
  [[nodiscard]] static Shelf start() { return {0, 0}; }
  [[nodiscard]] static int states() { return 8; }
  [[nodiscard]] static int index(const Shelf& s) { return 4 * s.open + s.items; }
  [[nodiscard]] static Shelf state_at(int i) { return {i % 4, i / 4}; }
  [[nodiscard]] static double discount() { return 0.9; }
  [[nodiscard]] static IntRange actions(const Shelf& /*s*/) { return {0, 1}; }
  [[nodiscard]] static std::vector<Parameter> parameters() { return {{"holding", 0}}; }
  template <class T>
  [[nodiscard]] static T reward(const Shelf& s, int fill, const std::vector<T>& theta) {
    return T(-theta[0] * (1.0 * s.items) - 0.5 * fill);
  }
  [[nodiscard]] static std::vector<Outcome<Shelf>> outcomes(const Shelf& /*s*/, int fill) {
    return {{{3 * fill, 0}, 0.5}, {{fill, 1}, 0.5}};
  }
};

TEST_CASE("A state that only shares its number with one of the model's is refused, with its row") {
  const auto optimum = solve_logit(Shop{});
  const Panel<Shop> clean = simulate_panel(optimum, {.periods = 20});
  CHECK(fit_by_state(optimum, clean).size() > 2);
  for (int part = 0; part < 3; ++part) {
    Panel<Shop> panel = clean;
    auto& seen = panel[6];
    (part == 0 ? seen.state : part == 1 ? seen.transition->from : seen.transition->to) = {4, 0};
    CHECK_REFUSES(DataError, "row 7 of the panel", fit_by_state(optimum, panel));
  }
}

TEST_CASE("A bad panel gets a message with its row") {
  const auto estimate = [](const Panel<BusEngine>& panel) {
    return Nfxp{costs_only()}.estimate(small_fleet(), panel);
  };
  CHECK_REFUSES(DataError, "the panel is empty", estimate({}));
  CHECK_REFUSES(DataError, "row 2 of the panel: the choice is not feasible",
                estimate({{0, 0}, {1, 2}}));
  CHECK_REFUSES(DataError, "row 1 of the panel: a state is out of range",
                estimate({{20, 0}, {1, 1}}));
  CHECK_REFUSES(DataError, "row 2 of the panel: a state is out of range",
                estimate({{0, 0}, {1, 1, 0, {{0, 0, 20}}}}));
  CHECK_REFUSES(DataError, "choice 1 never occurs", estimate({{0, 0}, {1, 0}}));
}

TEST_CASE("Replacement demand falls with the cost, and matches a long simulation") {
  const auto replaced = [](int /*state*/, int action) { return action; };
  const auto optimum = solve_logit(small_fleet(), {1e-10});
  const auto panel = simulate_panel(optimum, {.periods = 40'000});
  const auto fit = fit_by_state(optimum, panel, [](int /*state*/) { return 0; });
  const double demand = optimum.long_run_mean(replaced);
  CHECK(fit.at(1).observed / 40'000.0 == relative(demand, 0.03));
  CHECK(fit.at(1).expected / 40'000.0 == relative(demand, 0.03));
  BusEngine dearer = small_fleet();
  dearer.replacement_cost *= 2;
  CHECK(solve_logit(dearer).long_run_mean(replaced) < 0.8 * demand);
}

}  // namespace
}  // namespace cistern::test
