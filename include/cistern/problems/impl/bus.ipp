#pragma once

#include "cistern/problems/bus.hpp"

namespace cistern::problems {

CISTERN_INLINE std::vector<Parameter> BusEngine::parameters() const {
  std::vector<Parameter> all{{"replacement_cost", replacement_cost},
                             {"running_cost", running_cost},
                             {"discount", discount_factor, 0, 1}};
  detail::ProbabilitySum sum;
  std::for_each(increments.begin(), increments.end(),
                [&](double probability) { sum.add(probability); });
  sum.verify([] { return "the increments"; });
  double left = 1;
  for (int j = 0; j + 1 < detail::count(increments); left -= increments[j++]) {
    all.push_back(
        {fmt::format("stop_{}", j), increments[j] < left ? increments[j] / left : 1, 0, 1});
  }
  for (int term = 2; term <= terms(); ++term) {
    all.push_back({fmt::format("running_cost_{}", term), 0});
  }
  return all;
}

CISTERN_INLINE std::vector<double> engine_demand(const View<BusEngine>& model,
                                                 const std::vector<double>& replacement_costs) {
  std::vector<double> theta = model.theta();
  std::vector<double> engines;
  for (const double cost : replacement_costs) {
    theta[0] = cost;
    const auto optimum = solve_logit(model.at(theta), {.tolerance = 1e-9});
    optimum.summary.require_ok("the solver");
    engines.push_back(12 * optimum.long_run_mean([](int, int replace) { return replace; }));
  }
  return engines;
}

}  // namespace cistern::problems
