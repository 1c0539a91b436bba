#include "bench.hpp"
#include "cistern/linear/sddp.hpp"
#include "hydrothermal_data.hpp"

namespace cistern::bench {
namespace {

LinearModel hydrothermal_problem(const Case& task) {
  if (task.problem < 3) {
    return task.problem == 1 ? problems::one_reservoir() : problems::two_dams();
  }
  if (!task.options.contains("data")) {
    throw ArgumentError("problem 3 needs --data FILE, such as brazil-four-regions.json");
  }
  return problems::hydrothermal(read_hydrothermal(task.option<std::string>("data", "")),
                                task.option("stages", 12));
}

Json run_sddp(const LinearModel& model, const Run& run) {
  const Case& task = run.of;
  const double sign = task.problem == 2 ? 1 : -1;  // The others are stated in costs.
  auto settings = for_run<SddpSettings>(
      run, {.iterations = task.option("iterations", 1000),
            .seconds = task.option("seconds", unlimited),
            .paths = task.option("paths", 1000),
            .risk = {task.option("risk-weight", 0.0), task.option("risk-share", 1.0)}});
  if (task.options.contains("risk-weight") != task.options.contains("risk-share")) {
    throw ArgumentError("--risk-weight and --risk-share go together");
  }
  if (task.options.contains("target")) {
    settings.target = sign * task.option("target", 0.0);
  }
  detail::require_at_least("paths", settings.paths, 2);
  const SddpResult found = Sddp(settings).train(model, run.monitor);
  run.report(found.summary);
  const Simulation& earned = found.simulation;
  return {{"value", sign * earned.value.mean},  {"ci95", earned.value.ci95},
          {"seconds", found.summary.seconds},   {"bound", sign * found.bound},
          {"passes", found.summary.iterations}, {"quantile_5", sign * earned.quantile(0.05)},
          {"cvar_5", sign * earned.cvar(0.05)}};
}

}  // namespace

Suite hydrothermal_suite() {
  using enum Sweep::Type;
  return {"hydrothermal",
          "Reservoirs coupled by a linear program; values are costs, but revenues in problem 2",
          3,
          {"sddp"},
          {{"data", text, "Problem 3's system, as JSON", {}, {}, 3},
           {"stages", integer, "Problem 3's months [default: 12]", {}, {}, 3},
           {"risk-weight", real, "On the mean of the worst --risk-share [default: 0]"},
           {"risk-share", real, "Of each stage's outcomes"},
           {"iterations", integer, "The most passes [default: 1000]"},
           {"seconds", real, "The most time to train for"},
           {"target", real, "Stop when the bound reaches this"},
           {"paths", integer, "To simulate the policy on [default: 1000]"}},
          {"bound", "passes", "quantile_5", "cvar_5"},
          [](const Case& task) -> Measure {
            return [model = hydrothermal_problem(task)](const Run& run) {
              return run_sddp(model, run);
            };
          }};
}

}  // namespace cistern::bench
