#pragma once

#include "cistern/problems/rolling.hpp"
#include "cistern/storage/clp_planner.hpp"
#include "timing.hpp"

namespace cistern::bench {

struct PlanningTask {
  double level_mwh;
  std::vector<Period> periods;
};

/// The full-length plans of a lookahead on the weak grid, in order, so that warm starts can help.
inline std::vector<PlanningTask> record_plans(int paths) {
  const auto model = problems::rolling(2);
  std::vector<PlanningTask> tasks;
  const auto record = [&](const FlowSite& site, double level, std::span<const Period> periods,
                          std::span<Flows> plan) {
    if (detail::count(periods) > model.wind().lookahead()) {
      tasks.push_back({level, {periods.begin(), periods.end()}});
    }
    SlopePlanner()(site, level, periods, plan);
  };
  static_cast<void>(
      simulate(model, LookaheadPolicy(FlowLookahead(model, record)), {.paths = paths}));
  return tasks;
}

inline void time_planners(int paths) {
  const std::vector<PlanningTask> tasks = record_plans(paths);
  const FlowSite site = problems::rolling(2).site();
  const FlowPlanner slopes = SlopePlanner();
  const FlowPlanner clp = ClpPlanner();
  double difference = 0;
  for (const auto& [level, periods] : tasks) {
    const double cost = plan_flows(clp, site, level, periods).cost;
    difference =
        std::max(difference, std::abs(plan_flows(slopes, site, level, periods).cost - cost) /
                                 std::max(std::abs(cost), 1.0));
  }
  const auto each = [&](const FlowPlanner& planner) {
    Flows first;
    std::vector<double> seconds = time_runs([&] {
      for (const PlanningTask& task : tasks) {
        planner(site, task.level_mwh, task.periods, {&first, 1});
      }
    });
    return detail::to_std(detail::to_eigen(seconds) / detail::count(tasks));
  };
  fmt::print("{{\"difference\": {}, \"seconds\": [{}], \"clp_seconds\": [{}]}}\n", difference,
             detail::joined(each(slopes)), detail::joined(each(clp)));
}

}  // namespace cistern::bench
