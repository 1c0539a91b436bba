#include "cistern/problems/continuous.hpp"

#include <map>
#include <memory>
#include <tuple>

#include "cistern/storage/continuous_bound.hpp"
#include "learners.hpp"
#include "store_options.hpp"

namespace cistern::bench {
namespace {

/// What every method on one problem is scored against.
struct Yardstick {
  ContinuousStorage model;
  SimulationSettings paths;
  decltype(GridSolver{}.train(model)) grid =
      GridSolver{.solver = {.executor = paths.executor}}.train(model);
  Simulation bound = upper_bound(model, grid.policy.value(), paths);

  template <class P>
  [[nodiscard]] Json score(const Run& run, const P& policy, const Summary& training) const {
    run.report(training);
    SimulationSettings settings = paths;
    settings.executor = run.executor;
    settings.monitor = run.monitor;
    const Simulation found = simulate_with_control(model, policy, grid.policy.value(), settings);
    run.report(found.summary);
    return describe_against_bound(found, bound, training.seconds);
  }

  [[nodiscard]] Json measure(const Run& run) const {
    const std::string& method = run.of.method;
    run.report(bound.summary);
    if (method == "upper-bound") {
      return describe_against_bound(bound, bound, grid.summary.seconds + bound.summary.seconds);
    }
    if (method == "myopic" || method == "grid") {
      return method == "grid" ? score(run, grid.policy, grid.summary)
                              : score(run, myopic_policy(model), {});
    }
    if (method == "lsmc") {
      const auto learned = local_lsmc(run).train(model, run.monitor);
      return score(run, learned.policy, learned.summary);
    }
    if (method == "concave") {
      const auto learned = ConcaveAdp(for_run<ConcaveSettings>(run)).train(model, run.monitor);
      return score(run, learned.policy, learned.summary);
    }
    const auto learned = train_linear(view(model), run, run.monitor);
    return score(run, learned.policy, learned.summary);
  }
};

/// Keeps the yardsticks of one problem, as its methods come one after another.
class Yardsticks {
 public:
  Measure operator()(const Case& task) {
    const SimulationSettings paths{task.option("paths", 20), problems::continuous_steps, task.seed,
                                   task.executor};
    detail::require_at_least("paths", paths.paths, 2);
    if (std::exchange(problem_, task.problem) != task.problem) {
      kept_.clear();
    }
    const problems::StoreVariant store = store_variant(task);
    const ContinuousStorage model = problems::continuous(task.problem, store);
    auto& yardstick = kept_[{paths.paths, store.capacity_mwh, store.power_mw, store.efficiency}];
    if (!yardstick) {
      yardstick = std::make_shared<const Yardstick>(Yardstick{model, paths});
    }
    require_done(yardstick->grid.summary, "solving the grid");
    return [yardstick](const Run& run) { return yardstick->measure(run); };
  }

 private:
  using Given = std::optional<double>;

  int problem_ = 0;
  std::map<std::tuple<int, Given, Given, Given>, std::shared_ptr<const Yardstick>> kept_;
};

}  // namespace

Suite continuous_suite() {
  std::vector<Sweep> options = least_squares_options({"lsapi", "ivapi"});
  options.push_back({"paths", Sweep::Type::integer,
                     "Paths of 10,000 steps, with a control variate [default: 20]"});
  return {"continuous",
          "10 storage problems with no known optimum, against an upper bound (Moazeni, Scott and "
          "Powell 2019)",
          10,
          {"myopic", "lsapi", "ivapi", "kgcp", "concave", "lsmc", "grid", "upper-bound"},
          with_store_options(options, "MW: the most that the level may change in an hour"),
          {"percent_of_bound"},
          Yardsticks()};
}

}  // namespace cistern::bench
