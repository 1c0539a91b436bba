#include "cistern/problems/rolling.hpp"

#include "bench.hpp"
#include "cistern/storage/adjusted_lookahead.hpp"
#include "cistern/storage/clp_planner.hpp"
#include "store_options.hpp"

namespace cistern::bench {
namespace {

const std::map<std::string, PlanInput>& plan_inputs() {
  using enum PlanInput;
  static const std::map<std::string, PlanInput> all{
      {"wind", wind},           {"demand", demand},     {"price", price},
      {"capacity", capacity},   {"charge", max_charge}, {"discharge", max_discharge},
      {"imports", import_limit}};
  return all;
}

struct RollingProblem {
  RollingStorage<MartingaleForecasts> model;
  bool by_clp;
  SimulationSettings paths;
  Simulation plain = simulate(model, LookaheadPolicy(FlowLookahead(model, planner())), paths);
  Simulation best = hindsight(model, paths, planner());

  [[nodiscard]] FlowPlanner planner() const {
    return by_clp ? FlowPlanner(ClpPlanner()) : SlopePlanner();
  }

  [[nodiscard]] std::vector<double> beyond_plain(const Simulation& found) const {
    return detail::to_std(detail::to_eigen(found.totals) - detail::to_eigen(plain.totals));
  }

  /// Totals are rewards, and the table is in costs.
  [[nodiscard]] Json figures(const Simulation& found, double seconds) const {
    const Estimate gain = estimate_difference(found.totals, plain.totals);
    const std::vector<double> gains = beyond_plain(found);
    const Estimate relative = detail::estimate_ratio(gains, plain.totals);
    Json row{{"value", -found.value.mean},
             {"ci95", found.value.ci95},
             {"seconds", seconds},
             {"improvement", (0 - gain.mean) / std::abs(plain.value.mean)},
             {"improvement_ci95", relative.ci95},
             {"gain", gain.mean},
             {"gain_ci95", gain.ci95}};
    if (best.value.mean - plain.value.mean > 1e-7 * std::abs(plain.value.mean)) {
      const Estimate share = detail::estimate_ratio(gains, beyond_plain(best));
      row["percent_of_gain"] = 100 * share.mean;
      row["percent_of_gain_ci95"] = 100 * share.ci95;
    }
    return row;
  }

  [[nodiscard]] Json score(const Run& run, const AdjustedLookahead& policy, double seconds) const {
    Json row =
        figures(simulate(model, policy, {paths.paths, 0, paths.seed, run.executor}), seconds);
    row["theta"] = detail::to_std(policy.theta());
    return row;
  }

  /// The sweeps of the paper's Figures 2 and 3.
  [[nodiscard]] static Vector given_theta(const Case& task, const Parameterisation& family) {
    Vector theta = family.neutral;
    const double factor = task.option("theta", 1.0);
    detail::require_non_negative("theta", factor);
    const int lead = task.option("lead", 0);
    detail::require_between("lead", lead, 0, theta.size());
    theta.segment(std::max(lead - 1, 0), lead == 0 && task.method == "lookup" ? theta.size() : 1)
        .setConstant(factor);
    return theta;
  }

  [[nodiscard]] static std::vector<Adjustment> adjustments(const Case& task,
                                                           const Parameterisation& family) {
    return {{plan_inputs().at(task.option<std::string>("adjust", "wind")), family}};
  }

  [[nodiscard]] Json tune(const Run& run, const Parameterisation& family) const {
    const Case& task = run.of;
    auto settings = for_run<SangSettings>(
        run, {.iterations = task.option("iterations", 1000), .batch = task.option("batch", 10)});
    settings.averaging = task.option("averaging", settings.averaging);
    // Steps shrink with the root of the number of parameters, which is how a gradient's norm grows.
    settings.step = task.option("step", 0.2 * std::sqrt(family.neutral.size()));
    settings.smoothing = task.option("smoothing", settings.smoothing);
    settings.smoothing_decay = task.option("smoothing-decay", 0.0);
    Json trace = Json::array();
    int reports = 0;
    const auto observer = [&](const Progress& progress, const AdjustedLookahead& policy) {
      if (task.trace && ++reports % 10 == 0) {
        trace.emplace_back(score(run, policy, progress.seconds))["iteration"] = progress.iterations;
      }
      return run.monitor(progress);
    };
    const auto scored = [&](const auto& tuned) {
      run.report(tuned.summary);
      Json row = score(run, tuned.policy, tuned.summary.seconds);
      row["certificate"] = tuned.certificate;
      return row;
    };
    const std::vector<Adjustment> all = adjustments(task, family);
    Json row = task.option<std::string>("gradient", "") == "pathwise"
                   ? scored(tune_lookahead_pathwise(model, all, settings, observer))
                   : scored(tune_lookahead(model, all, settings, planner(), observer));
    if (task.trace) {
      row["trace"] = trace;
    }
    return row;
  }

  [[nodiscard]] Json measure(const Run& run) const {
    const std::string& method = run.of.method;
    if (method == "lookahead" || method == "hindsight") {
      const Simulation& found = method == "lookahead" ? plain : best;
      run.report(found.summary);
      return figures(found, found.summary.seconds);
    }
    const Parameterisation family = method == "constant" ? constant_parameterisation()
                                    : method == "lookup"
                                        ? lookup_parameterisation(model.wind().lookahead())
                                        : exponential_parameterisation();
    return run.of.options.contains("theta")
               ? score(run,
                       {model, adjustments(run.of, family), given_theta(run.of, family), planner()},
                       0)
               : tune(run, family);
  }
};

void refuse_unused_options(const Case& task) {
  if (!task.options.contains("theta")) {
    if (task.options.contains("lead")) {
      throw ArgumentError("--lead needs --theta, the factor to set for that lead");
    }
    return;
  }
  for (const char* name : {"iterations", "batch", "step", "gradient", "smoothing",
                           "smoothing-decay", "averaging", "trace"}) {
    if (task.options.contains(name) || (task.trace && name == std::string_view("trace"))) {
      detail::fail<ArgumentError>("--{} is for tuning, which --theta replaces: leave one out",
                                  name);
    }
  }
}

Measure prepare_rolling(const Case& task) {
  refuse_unused_options(task);
  problems::RollingVariant variant{.noise = task.option("noise", 0.2),
                                   .store = store_variant(task)};
  if (task.options.contains("import-limit")) {
    variant.import_limit_mwh = task.option("import-limit", 0.0);
  }
  const RollingProblem problem{problems::rolling(task.problem, variant),
                               task.option<std::string>("solver", "") == "clp",
                               {task.option("paths", 1000), 0, task.seed, task.executor}};
  return [problem](const Run& run) { return problem.measure(run); };
}

}  // namespace

Suite rolling_suite() {
  const std::vector<std::string> tuned{"constant", "lookup", "exponential"};
  const std::vector<Sweep> options{
      {"noise", Sweep::Type::real, "Rho, the size of a forecast's revision [default: 0.2]"},
      {"import-limit", Sweep::Type::real,
       "MWh a period [default: none in problem 1, 60 in problem 2]"},
      {"solver",
       Sweep::Type::text,
       "The planner; with clp, threads can change the last digits [default: slopes]",
       {},
       {"slopes", "clp"}},
      {"paths", Sweep::Type::integer, "Paths to score on, which tuning never sees [default: 1000]"},
      {"theta", Sweep::Type::real, "Use this factor, and do not tune", tuned},
      {"lead",
       Sweep::Type::integer,
       "With --theta, set only this lead's factor [default: all]",
       {"lookup"}},
      {"iterations", Sweep::Type::integer, "SANG's iterations [default: 1000]", tuned},
      {"batch", Sweep::Type::integer, "Pairs of paths in one gradient [default: 10]", tuned},
      {"step", Sweep::Type::real,
       "RMSProp's b [default: 0.2 times the root of the number of parameters]", tuned},
      {"adjust",
       Sweep::Type::text,
       "What the parameters scale [default: wind]",
       tuned,
       {"wind", "demand", "price", "capacity", "charge", "discharge", "imports"}},
      {"gradient",
       Sweep::Type::text,
       "From pairs of totals, or along each path [default: sang]",
       tuned,
       {"sang", "pathwise"}},
      {"smoothing", Sweep::Type::real, "The size of a perturbation [default: 0.05]", tuned},
      {"smoothing-decay", Sweep::Type::real, "The power at which it shrinks [default: 0]", tuned},
      {"averaging", Sweep::Type::real, "The paper's a [default: 2]", tuned}};
  return {"rolling",
          "Lookahead under rolling forecasts, tuned by SANG; values are costs (Ghadimi and Powell "
          "2022)",
          2,
          {"lookahead", "constant", "lookup", "exponential", "hindsight"},
          with_store_options(options, "MW: the most that is charged or discharged, before losses"),
          {"improvement", "percent_of_gain", "theta"},
          prepare_rolling,
          tuned};
}

}  // namespace cistern::bench
