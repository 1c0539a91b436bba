#include "cistern/problems/finite.hpp"

#include "bench.hpp"
#include "cistern/learn/concave.hpp"
#include "cistern/learn/fitted.hpp"
#include "cistern/learn/lookup.hpp"
#include "cistern/learn/lsmc.hpp"
#include "cistern/regression/dirichlet_cloud.hpp"
#include "cistern/regression/gaussian_process.hpp"
#include "cistern/regression/loess.hpp"
#include "cistern/regression/svr.hpp"
#include "store_options.hpp"

namespace cistern::bench {
namespace {

using FiniteView = ViewOf<problems::FiniteStorage>;

/// Any of the regressors, so that the learner is compiled once.
struct NamedRegressor {
  using Fit = std::function<double(const Point&)>;

  struct Approximate {
    const NamedRegressor& exact;
    ApproximateGaussianProcess process = GaussianProcess{}.approximate();

    [[nodiscard]] Fit fit(const Matrix& inputs, const Vector& targets) {
      return exact.method == "api-gpr"     ? Fit(process.fit(inputs, targets))
             : exact.method == "api-loess" ? Fit(Loess{}.approximate().fit(inputs, targets))
                                           : exact.fit(inputs, targets);
    }
  };

  std::string method;

  [[nodiscard]] Approximate approximate() const { return {*this}; }

  [[nodiscard]] Fit fit(const Matrix& inputs, const Vector& targets) const {
    if (method == "api-svr" || method == "api-gpr") {
      return method == "api-svr" ? Svr{}.fit(inputs, targets)
                                 : GaussianProcess{}.fit(inputs, targets);
    }
    if (method == "api-loess") {
      return Loess{}.fit(inputs, targets);
    }
    if (method == "api-dcr") {
      return DirichletCloud{}.fit(inputs, targets);
    }
    return LinearRegression{}.fit(inputs, targets);
  }
};

bool as_printed(const Case& task) { return task.option("as-printed", false); }

struct FiniteProblem {
  FiniteView model;
  Optimum<FiniteView> optimum = backward_induction(model);
  Scorer<FiniteView> scorer{model, optimum};

  [[nodiscard]] Json fitted(const Run& run) const {
    auto settings = for_run<FittedSettings>(run);
    settings.iterations = run.of.option("iterations", settings.iterations);
    settings.samples = run.of.option("samples", 0);
    const auto sampling = run.of.option<std::string>("sampling", as_printed(run.of) ? "paper" : "");
    detail::require(!as_printed(run.of) || sampling == "paper", "--sampling", sampling,
                    "left out with --as-printed");
    if (settings.samples == 0 && sampling != "paired") {
      settings.samples = std::clamp(model.posts() / model.phases() / 8, 100, 2000);
    }
    settings.backward = sampling != "paper";
    settings.approximate_fits = !as_printed(run.of);
    settings.sampling = settings.backward ? Sampling::uniform : Sampling::along_paths;
    settings.rollout_steps = run.of.option("rollout", settings.backward ? 1 : model.phases());
    if (sampling == "paired") {
      settings.sampling = Sampling::paired;
      settings.rollout_steps = run.of.option("rollout", 0);
    }
    if (sampling == "uniform" || sampling == "optimal") {
      settings.coordinates = {"level"};
    }
    const FittedIteration learner(NamedRegressor{run.of.method}, settings);
    Json figures = train_and_score(run, scorer, [&](const auto& observer) {
      return sampling == "optimal" ? learner.train_along(model, optimum.policy, observer)
                                   : learner.train(model, observer);
    });
    if (sampling == "optimal") {
      figures["note"] = "sampled on the optimal policy's states: this run uses the optimum";
    }
    return figures;
  }

  [[nodiscard]] Json measure(const Run& run) const {
    const std::string& method = run.of.method;
    if (method == "myopic") {
      return describe_score(scorer(myopic_policy(model)), 0);
    }
    if (method == "concave") {
      const auto settings =
          for_run<ConcaveSettings>(run, {.iterations = run.of.option("iterations", 0)});
      return train_and_score(run, scorer, [&](const auto& observer) {
        return ConcaveAdp(settings).train(model, observer);
      });
    }
    if (method == "lsmc") {
      return train_and_score(run, scorer, [&](const auto& observer) {
        return Lsmc(for_run<LsmcSettings>(run)).train(model, observer);
      });
    }
    if (method.starts_with("api-")) {
      return fitted(run);
    }
    auto settings =
        for_run<LookupSettings>(run, {.iterations = run.of.option("iterations", 5'000'000)});
    settings.as_printed = as_printed(run.of);
    if (settings.iterations != 0 || run.of.options.contains("first-observations")) {
      settings.first_observations = run.of.option("first-observations", 0);
    }
    return train_and_score(run, scorer, [&](const auto& observer) {
      return method == "monotone" ? MonotoneAdp(settings).train(model, observer)
                                  : LookupAdp(settings).train(model, observer);
    });
  }
};

Measure prepare_finite(const Case& task) {
  const problems::FiniteStorage model = problems::finite(task.problem, store_variant(task));
  if (task.method == "exact") {
    return [model](const Run& run) {
      return describe_optimum(run, backward_induction(model, {.executor = run.executor}));
    };
  }
  return [problem = FiniteProblem{view(as_printed(task) ? model.ordered_by_level() : model)}](
             const Run& run) { return problem.measure(run); };
}

}  // namespace

Suite finite_suite() {
  const std::vector<std::string> fitted{"api-linear", "api-svr", "api-gpr", "api-loess", "api-dcr"};
  std::vector<std::string> learners{"lookup", "monotone", "concave"};
  learners.insert(learners.end(), fitted.begin(), fitted.end());
  std::vector<std::string> printed = learners;
  std::erase(printed, "concave");
  std::vector<std::string> traced = learners;
  traced.emplace_back("lsmc");
  std::vector<std::string> methods{"exact", "myopic"};
  methods.insert(methods.end(), traced.begin(), traced.end());
  return {
      "finite",
      "17 storage problems over 100 steps, with exact optima (Jiang et al. 2014)",
      17,
      methods,
      {{"iterations", Sweep::Type::integer,
        "Paths of lookup and monotone, where 0 selects the library's own defaults "
        "[default: the paper's 5000000], passes of concave [4], "
        "improvements of api [10]",
        learners},
       {"first-observations",
        Sweep::Type::integer,
        "Of every state, before any path [default: none, or with --iterations 0 the library's]",
        {"lookup", "monotone"}},
       {"samples", Sweep::Type::integer,
        "Observations for each step [default: an eighth of its states]", fitted},
       {"rollout", Sweep::Type::integer,
        "Steps simulated for one observation; the paper's is 100 [default: 1]", fitted},
       {"sampling",
        Sweep::Type::text,
        "uniform and optimal fit the level alone, on any states or on the optimal policy's; "
        "paper follows Figures 2 and 3, along whole paths; paired is the library's default "
        "[default: every coordinate, on any states]",
        fitted,
        {"uniform", "optimal", "paper", "paired"}},
       {"as-printed", Sweep::Type::flag,
        "Run the paper's algorithms in place of our variants: Figure 5 with an order in the "
        "level alone, and Figures 2 and 3",
        printed},
       {"capacity", Sweep::Type::real,
        "A multiple of the grid's step, which is 0.5 in problems 1 to 4 and else 1 [default: 30]"},
       {"power", Sweep::Type::real,
        "The most that goes in or out in a step, and a multiple of the grid's [default: 5]"}},
      {"percent_of_optimal", "percent_of_gain"},
      prepare_finite,
      traced};
}

}  // namespace cistern::bench
