#pragma once

#include "cistern/core/view.hpp"

namespace cistern {

/// The papers' baseline: always the lowest feasible action, which for a store is the lowest move.
/// Where actions have no `operator<`, it is the one with the highest reward. The order in which the
/// model lists its actions makes no difference.
template <class M>
auto myopic_policy(const M& model) {
  return [viewed = view(model)](const typename ViewOf<M>::State& state) {
    const auto actions = viewed.actions(state);
    if constexpr (detail::HasInterval<typename ViewOf<M>::Model>) {
      return actions.low;
    } else {
      if (actions.begin() == actions.end()) {
        throw ModelError("a state has no feasible action");
      }
      typename ViewOf<M>::Action chosen = *actions.begin();
      for (const auto& action : actions) {
        if constexpr (requires { bool{action < action}; }) {
          chosen = action < chosen ? action : chosen;
        } else {
          chosen = viewed.reward(state, action) > viewed.reward(state, chosen) ? action : chosen;
        }
      }
      return chosen;
    }
  };
}

}  // namespace cistern
