#pragma once

#include "cistern/storage/grid_value.hpp"

namespace cistern {

CISTERN_INLINE Learned<GreedyPolicy<ViewOf<ContinuousStorage>, GridValue>> GridSolver::train(
    const ContinuousStorage& model, const Monitor& observer) const {
  const auto copy = view(model.discretised(resolution));
  double share = 0;  // The solver's own estimate may fall.
  SolverSettings settings = solver;
  settings.monitor = [&](Progress progress) {
    progress.share = share = std::max(share, progress.share);
    return (!observer || observer(progress)) && (!solver.monitor || solver.monitor(progress));
  };
  auto optimum = value_iteration(copy, settings);
  if (optimum.summary.status != Status::cancelled) {
    settings.monitor({optimum.summary.iterations, 1, optimum.summary.seconds});
  }
  GridValue value{copy.model().levels()};
  for (int k = 0; k < 3; ++k) {
    if (const auto& noise = model.noise(k); noise && resolution.points[k] > 1) {
      const Chain chain = discretise("", *noise, resolution.points[k], resolution.width[k]);
      value.noises[k] = {chain.values.front(), chain.values.back(), chain.size()};
    }
  }
  value.posts = detail::expected_values(detail::read_factors(copy), optimum.values);
  value.states = std::move(optimum.values);
  return Learned{GreedyPolicy(view(model), std::move(value)), optimum.summary};
}

}  // namespace cistern
