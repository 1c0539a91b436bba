#pragma once

// A Leveled model's level, apart from its exogenous state.

#include <span>

#include "cistern/evaluate/relaxed_paths.hpp"

namespace cistern::detail {

/// A model whose whole reward is given by a Quote, and whose feasible moves depend on the phase and
/// the level alone.
template <class M>
concept Quoted = std::same_as<StateType<M>, PostType<M>> && requires {
  { some<M>().quote(some<StateType<M>>()) } -> std::same_as<Quote>;
};

/// Any post-decision state that can follow `state`. Only its exogenous part is of use.
template <class V>
typename V::Post some_post(const V& model, const typename V::State& state) {
  if constexpr (Quoted<typename V::Model>) {
    return state;
  } else {
    return model.post(state, some_action(model, state));
  }
}

/// Advances the exogenous part of each post-decision state by one step. The levels are arbitrary.
template <class V>
void move_on(const V& model, std::span<typename V::Post> posts, std::span<Random> draws) {
  if constexpr (Quoted<typename V::Model> && requires { model.model().next_many(posts, draws); }) {
    model.model().next_many(posts, draws);
  } else {
    for (int i = 0; i < count(posts); ++i) {
      posts[i] = some_post(model, model.next(posts[i], draws[i]));
    }
  }
}

/// The levels at which values are kept after the decision that led to `post`.
template <class V>
HeldGrid levels_after(const V& model, const typename V::Post& post) {
  const auto& leveled = model.model();
  const Grid grid = leveled.levels();
  if constexpr (DerivedFromFactored<typename V::Model>) {
    return {grid};
  } else {
    return {grid, leveled.level(leveled.with_level(post, grid.low)),
            leveled.level(leveled.with_level(post, grid.high))};
  }
}

template <class V>
Split place_of(const V& model, const HeldGrid& levels, const typename V::Post& post) {
  if constexpr (DerivedFromFactored<typename V::Model>) {
    return levels.grid.split_index(post.level);
  } else {
    return levels.split(model.model().level(post));
  }
}

}  // namespace cistern::detail
