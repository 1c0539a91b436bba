#include "cistern/problems/steady.hpp"

#include "cistern/exact/flatten.hpp"
#include "learners.hpp"
#include "store_options.hpp"

namespace cistern::bench {
namespace {

using SteadyView = ViewOf<DiscreteStorage>;

/// A quadratic in level and price, the level times that, and the level times the cubed price. Then
/// the wind's quadratic terms, or with a cycle the level times three harmonics of the time of day.
Basis search_basis(const SteadyView& model) {
  const Basis level = linear_basis(model, {"level"});
  const Basis price = linear_basis(model, {"price"});
  const Basis squares = quadratic_basis(model, {"level", "price"});
  const auto times_level = [&](const Feature& f) { return product_basis({level[1]}, {f})[0]; };
  Basis basis = squares;
  for (const Feature& square : std::span(squares).last(3)) {
    basis.push_back(times_level(square));
  }
  basis.push_back(product_basis({basis.back()}, {price[1]})[0]);
  return joined_basis(basis, model.phases() > 1 ? product_basis(level, harmonic_basis(model, 3))
                                                : quadratic_basis(model));
}

/// The price and the level on one path of this many days.
template <class P>
Json sample_path(const SteadyView& model, const P& policy, int days, std::uint64_t seed) {
  constexpr int steps_a_day = 96;
  detail::require_between("days", days, 1, 1000);
  const Trajectory path =
      simulate(model, policy, {.paths = 2, .steps = days * steps_a_day, .seed = seed, .record = 1})
          .mean_trajectory;
  const double capacity = model.model().source().parts().battery.energy_mwh;
  return {
      {"days", detail::to_std(Vector::LinSpaced(path.values.rows(), 0, days - 1.0 / steps_a_day))},
      {"price", detail::to_std(path.column("price"))},
      {"level", detail::to_std(100 / capacity * path.column("level"))}};
}

Json learn_steady(const SteadyView& model, const Scorer<SteadyView>& scorer, const Run& run) {
  if (run.of.method == "myopic") {
    return describe_score(scorer(myopic_policy(model)), 0);
  }
  const auto add_path = [&](const auto& policy, Json& figures) {
    if (run.of.options.contains("days") && run.replication == 0) {
      figures["sample_path"] = sample_path(model, policy, run.of.option("days", 0), run.of.seed);
    }
  };
  if (run.of.method == "lsmc") {
    const auto train = [&](const auto& observer) { return local_lsmc(run).train(model, observer); };
    return train_and_score(run, scorer, train, add_path);
  }
  if (run.of.method == "concave") {
    const auto train = [&](const auto& observer) {
      return ConcaveAdp(for_run<ConcaveSettings>(run)).train(model, observer);
    };
    return train_and_score(run, scorer, train, add_path);
  }
  const auto train = [&](const auto& observer) {
    if (run.of.method != "ivapi-search") {
      return train_linear(model, run, observer);
    }
    const auto settings = for_run<IvapiSearchSettings>(run, {.start = {.as_printed = true}});
    const auto found = IvapiSearch(search_basis(model), settings).train(model, observer);
    return Learned{found.policy, found.summary};
  };
  return train_and_score(run, scorer, train, add_path);
}

Measure prepare_steady(const Case& task) {
  const problems::SteadyVariant usual;
  detail::require_at_least("levels", task.option("levels", 2), 2);
  const DiscreteStorage model = problems::steady(
      task.problem, {task.option("levels", usual.levels), task.option("prices", usual.prices),
                     task.option("winds", usual.winds), task.option("discount", usual.discount),
                     store_variant(task)});
  if (task.method.starts_with("exact")) {
    return [model](const Run& run) {
      const SolverSettings settings{.tolerance = run.of.option("tolerance", 1e-6),
                                    .executor = run.executor,
                                    .monitor = run.monitor};
      return run.of.method == "exact"
                 ? describe_optimum(run, value_iteration(model, settings))
                 : describe_optimum(run, value_iteration(flatten(model), settings));
    };
  }
  const SteadyView viewed = view(model);
  const double reachable = std::max(1e-10, 1e-13 / (1 - viewed.discount()));
  const Scorer scorer(viewed, value_iteration(viewed, {.tolerance = reachable}));
  return [viewed, scorer](const Run& run) { return learn_steady(viewed, scorer, run); };
}

}  // namespace

Suite steady_suite() {
  const std::vector<std::string> learners{"lsapi", "ivapi",        "lspbem",  "ivpbem",
                                          "kgcp",  "ivapi-search", "concave", "lsmc"};
  std::vector<Sweep> options{
      {"levels", Sweep::Type::integer,
       "Levels of the store [default: 33, or more where --capacity or --power needs them]"},
      {"prices", Sweep::Type::integer, "Points of the price chain [default: 20]"},
      {"winds", Sweep::Type::integer, "Points of the wind chain [default: 10]"},
      {"discount", Sweep::Type::real, "For a step of 15 minutes [default: 0.999]"},
      {"tolerance",
       Sweep::Type::real,
       "Error bound over the mean value [default: 1e-6]",
       {"exact", "exact-flat"}},
      {"days", Sweep::Type::integer,
       "Add a sample path of this length, which --report draws with a histogram of its levels",
       learners}};
  for (const Sweep& sweep : least_squares_options({"lsapi", "ivapi", "lspbem", "ivpbem"})) {
    options.push_back(sweep);
  }
  return {"steady",
          "20 discounted storage problems with exact optima (Moazeni, Scott and Powell 2019)",
          20,
          {"exact", "exact-flat", "myopic", "lsapi", "ivapi", "lspbem", "ivpbem", "kgcp",
           "ivapi-search", "concave", "lsmc"},
          with_store_options(options, "MW: the most that the level may change in an hour"),
          {"percent_of_optimal", "percent_of_gain", "error_bound"},
          prepare_steady,
          learners};
}

}  // namespace cistern::bench
