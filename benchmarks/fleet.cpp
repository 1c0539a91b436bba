#include "cistern/problems/fleet.hpp"

#include "bench.hpp"
#include "cistern/storage/fleet_bound.hpp"
#include "cistern/storage/fleet_sddp.hpp"

namespace cistern::bench {
namespace {

/// Every policy meets the lowest bound that the run has found.
Json control_fleet(const Fleet& fleet, const Run& run) {
  const std::string& method = run.of.method;
  const FleetResult separate = FleetDecomposition{}.train(fleet, run.monitor);
  run.report(separate.summary);
  const CorrectedFleet corrected = FleetCorrection{for_run<FleetCorrectionSettings>(run)}.train(
      fleet, separate.relaxed, run.monitor);
  run.report(corrected.summary);
  const SimulationSettings paths{run.of.option("paths", 40), 0, run.of.seed, run.executor,
                                 run.monitor};
  Simulation bound = upper_bound(fleet, corrected.values, paths);
  run.report(bound.summary);
  const auto describe = [&](const auto& policy, double seconds) {
    const Simulation earned = simulate_with_control(fleet, policy, corrected.values, paths);
    run.report(earned.summary);
    return describe_against_bound(earned, bound, separate.summary.seconds + seconds);
  };
  if (method == "upper-bound") {
    return describe_against_bound(
        bound, bound, separate.summary.seconds + corrected.summary.seconds + bound.summary.seconds);
  }
  if (method != "sddp") {
    return method == "concave" ? describe(separate.policy, 0)
                               : describe(corrected.policy, corrected.summary.seconds);
  }
  const SddpResult cut =
      Sddp(for_run<SddpSettings>(run, {.iterations = run.of.option("iterations", 20), .paths = 0}))
          .resume(linear_fleet(fleet), first_cuts(fleet, separate.relaxed), run.monitor);
  run.report(cut.summary);
  if (cut.bound < bound.value.mean) {
    bound = {{cut.bound}, std::vector<double>(bound.totals.size(), cut.bound)};
  }
  Json row = describe(FleetSddpPolicy(fleet, cut.policy), cut.summary.seconds);
  row["bound"] = cut.bound;
  return row;
}

}  // namespace

Suite fleet_suite() {
  return {
      "fleet",
      "Six different stores behind one grid limit, too many for any grid",
      1,
      {"concave", "corrected", "sddp", "upper-bound"},
      {{"limit", Sweep::Type::real, "MW either way, for stores of about 9 MW in all [default: 5]"},
       {"paths", Sweep::Type::integer, "Paths, with a control variate [default: 40]"},
       {"iterations",
        Sweep::Type::integer,
        "SDDP's, of about ten days each [default: 20]",
        {"sddp"}}},
      {"percent_of_bound", "bound"},
      [](const Case& task) -> Measure {
        return [fleet = problems::fleet(task.option("limit", 5.0))](const Run& run) {
          return control_fleet(fleet, run);
        };
      }};
}

}  // namespace cistern::bench
