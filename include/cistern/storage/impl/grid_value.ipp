#pragma once

#include "cistern/storage/grid_value.hpp"

namespace cistern {

CISTERN_INLINE Learned<GreedyPolicy<ViewOf<ContinuousStorage>, GridValue>> GridSolver::train(
    const ContinuousStorage& model) const {
  const auto copy = view(model.discretised(resolution));
  auto optimum = value_iteration(copy, solver);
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
