#pragma once

#include <vector>

#include "cistern/core/view.hpp"

namespace cistern {
namespace detail {

template <class V>
struct FlatModel;

}  // namespace detail

/// Restates a discounted model as a plain sparse model whose states are integers, with its factors
/// and phases hidden. Use it to check the factored kernel, or to hand a model to another solver.
/// @param model A Finite model without a horizon.
/// @return A Finite model with the same numbering of states. Its member `post` throws a ModelError
///   for a move that lands between two levels.
/// @throws ArgumentError, ModelError as `view` does.
template <class M>
auto flatten(const M& model) {
  static_assert(!ViewOf<M>::has_horizon, "cistern: flatten() takes a model without a horizon");
  return detail::FlatModel<ViewOf<M>>{view(model)};
}

namespace detail {

/// Shows only the Finite members of a model, over plain numbers.
template <class V>
struct FlatModel {
  V model;

  [[nodiscard]] int states() const { return model.states(); }
  [[nodiscard]] int posts() const { return model.posts(); }
  [[nodiscard]] double discount() const { return model.discount(); }
  [[nodiscard]] auto starts() const { return numbered(model.starts()); }
  [[nodiscard]] auto actions(int state) const { return model.actions(model.state_at(state)); }
  [[nodiscard]] auto outcomes(int post) const {
    return numbered(model.outcomes(model.post_at(post)));
  }

  [[nodiscard]] double reward(int state, const typename V::Action& action) const {
    return model.reward(model.state_at(state), action);
  }

  [[nodiscard]] int post(int state, const typename V::Action& action) const {
    const Split split = model.post_split(model.post(model.state_at(state), action));
    if (split.share > 0) {
      throw ModelError("flatten() cannot number a move that lands between two levels");
    }
    return split.lower;
  }

  template <class Outcomes>
  [[nodiscard]] std::vector<Outcome<int>> numbered(const Outcomes& given) const {
    std::vector<Outcome<int>> list(std::size(given));
    std::transform(given.begin(), given.end(), list.begin(), [&](const auto& outcome) {
      return Outcome<int>{model.index(outcome.state), outcome.chance};
    });
    return list;
  }
};

}  // namespace detail
}  // namespace cistern
