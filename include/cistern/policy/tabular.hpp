#pragma once

#include <utility>
#include <vector>

#include "cistern/core/view.hpp"

namespace cistern {

/// A lookup-table policy, with an action for each state of a Finite model. The exact solvers return
/// one.
template <class V>
class TabularPolicy {
 public:
  /// Makes the policy from its table.
  /// @param model The View of a Finite model.
  /// @param actions The action of each state, by the state's number. Feasibility is not checked
  ///   here.
  /// @throws ArgumentError unless there is one action for each state.
  TabularPolicy(V model, std::vector<typename V::Action> actions)
      : model_(std::move(model)), actions_(std::move(actions)) {
    detail::require(detail::count(actions_) == model_.states(), "the number of actions",
                    actions_.size(), "the number of states");
  }

  /// The action in this state.
  /// @throws ModelError if the state is not one of the model's.
  typename V::Action operator()(const typename V::State& state) const {
    return actions_[model_.index(state)];
  }

  /// The model that it acts in.
  [[nodiscard]] const V& model() const { return model_; }
  /// The action of every state, by the state's number.
  [[nodiscard]] const std::vector<typename V::Action>& actions() const { return actions_; }

 private:
  V model_;
  std::vector<typename V::Action> actions_;
};

}  // namespace cistern
