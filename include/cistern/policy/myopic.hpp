#pragma once

#include "cistern/core/view.hpp"
#include "cistern/policy/greedy.hpp"

namespace cistern {

/// Makes the baseline policy of the benchmark papers and of `score`, which always takes the lowest
/// feasible action. For a store that is to discharge as fast as possible.
///
/// Over a Polytope, or where actions have no `operator<`, it takes the one with the highest
/// one-step reward. The order in which the model lists its actions matters only for ties in that
/// reward.
/// @param model A Simulated model with a member `actions(state)`, or a Factored one. It is copied.
/// @return A Policy, which throws a ModelError in a state whose list of actions is empty.
/// @throws ArgumentError, ModelError as `view` does.
template <class M>
auto myopic_policy(const M& model) {
  return [viewed = view(model)](const typename ViewOf<M>::State& state) {
    if constexpr (detail::HasInterval<typename ViewOf<M>::Model>) {
      return viewed.actions(state).low;
    } else if constexpr (detail::HasPolytope<typename ViewOf<M>::Model>) {
      return detail::best_action(viewed, state, [](const auto& /*post*/) { return 0.0; }).action;
    } else {
      const auto actions = viewed.actions(state);
      if (actions.begin() == actions.end()) {
        throw ModelError("a state has no feasible action");
      }
      typename ViewOf<M>::Action chosen = *actions.begin();
      for (const auto& action : actions) {
        if constexpr (requires { bool{action < action}; }) {
          if (action < chosen) {
            chosen = action;
          }
        } else if (viewed.reward(state, action) > viewed.reward(state, chosen)) {
          chosen = action;
        }
      }
      return chosen;
    }
  };
}

}  // namespace cistern
