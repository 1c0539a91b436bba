#include "cistern/problems/hydro.hpp"

#include "bench.hpp"
#include "cistern/estimate/nfxp.hpp"
#include "cistern/storage/hydro_records.hpp"

namespace cistern::bench {
namespace {

/// Simulates a panel, and estimates from a start that knows nothing of the truth.
/// With `records`, the estimator sees only what a plant would write down, and has its own grid.
Json recover(const LogitOptimum<ViewOf<Reservoir>>& truth, const Reservoir& model, const Run& run) {
  auto panel =
      simulate_panel(truth, for_run<PanelSettings>(run, {.periods = run.of.option("weeks", 2600)}));
  if (run.of.method == "records") {
    panel = reservoir_panel(model, reservoir_records(truth.model().model().source(), panel));
  }
  const Estimation found =
      Nfxp{{.start = {{"discount", 0.9}, {"cost", 0}}, .search = {.monitor = run.monitor}}}
          .estimate(model, panel);
  run.report(found.summary);
  if (run.of.replications == 1) {
    found.summary.require_ok("the estimate");
  }
  Json figures{{"value", found.log_likelihood},
               {"seconds", found.summary.seconds},
               {"converged", found.converged() ? 1.0 : 0.0}};
  for (int k = 0; k < detail::count(found.parameters); ++k) {
    const ParameterEstimate& p = found.parameters[k];
    // A panel with no interval counts as a miss.
    const double half_width = detail::normal_quantile(0.975) * p.standard_error.value_or(0);
    figures["estimates"][p.name] = p.value;
    figures["coverage"][p.name] =
        std::abs(p.value - truth.model().theta()[k]) < half_width ? 1.0 : 0.0;
    if (p.standard_error) {
      figures["standard_errors"][p.name] = *p.standard_error;
    }
  }
  return figures;
}

Measure prepare_hydro(const Case& task) {
  problems::HydroVariant variant{task.option("discount", 0.996), task.option("cost", 5.0)};
  const Reservoir model = problems::hydro(variant);
  if (task.method != "exact") {
    variant.fine = task.method == "records";
    return [model, truth = solve_logit(problems::hydro(variant), {.tolerance = 1e-9})](
               const Run& run) { return recover(truth, model, run); };
  }
  return [model](const Run& run) {
    return describe_optimum(run, solve_logit(model, {.tolerance = run.of.option("tolerance", 1e-6),
                                                     .executor = run.executor}));
  };
}

}  // namespace

Suite hydro_suite() {
  return {"hydro",
          "A reservoir over 52 weeks (Foss and Høst 2011). recover estimates from its panels, and "
          "records from those of a finer plant; their value is the log-likelihood",
          1,
          {"exact", "recover", "records"},
          {{"discount", Sweep::Type::real, "For one week [default: 0.996]"},
           {"cost", Sweep::Type::real, "Per MWh produced [default: 5]"},
           {"tolerance",
            Sweep::Type::real,
            "Error bound over the mean value [default: 1e-6]",
            {"exact"}},
           {"weeks",
            Sweep::Type::integer,
            "The length of a simulated panel [default: 2600]",
            {"recover", "records"}}},
          {"error_bound", "converged", "estimates", "coverage"},
          prepare_hydro};
}

}  // namespace cistern::bench
