#pragma once

// A Leveled model's level and any mode, apart from its exogenous state.

#include <algorithm>
#include <span>
#include <vector>

#include "cistern/core/held_grid.hpp"
#include "cistern/evaluate/relaxed_paths.hpp"

namespace cistern::detail {

/// A model whose whole reward is given by a Quote, and whose feasible moves depend on the phase and
/// the level alone.
template <class M>
concept Quoted = std::same_as<StateType<M>, PostType<M>> && requires {
  { some<M>().quote(some<StateType<M>>()) } -> std::same_as<Quote>;
};

/// The number of modes, which is 1 for any model but a Factored one with `mode_after`.
template <class V>
int modes_of([[maybe_unused]] const V& model) {
  if constexpr (HasModes<typename V::Model>) {
    return model.model().modes();
  } else {
    return 1;
  }
}

/// The same state, or post-decision state, in another mode.
template <class V, class Place>
Place in_mode(const V& /*model*/, Place place, [[maybe_unused]] int mode) {
  if constexpr (HasModes<typename V::Model>) {
    place.mode = mode;
  }
  return place;
}

/// The same post-decision state in another slot: a mode and a level, the level running fastest.
template <class V>
typename V::Post in_slot(const V& model, const typename V::Post& post, int slot) {
  const Grid levels = model.model().levels();
  const int mode = HasModes<typename V::Model> ? slot / levels.points : 0;
  return in_mode(model, model.model().with_level(post, levels.at(slot - mode * levels.points)),
                 mode);
}

/// The number of a cell without its mode. No decision changes it.
template <class V>
int exogenous_cell(const V& model, const typename V::Post& post) {
  return model.model().cell(post) / modes_of(model);
}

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

/// Whether a model has `reached_from`, and did not inherit it from a class with another `next`.
template <class M>
concept RelevelsStates = requires(const M& model) {
  model.reached_from(some<StateType<M>>(), 0.0);
  requires std::same_as<decltype(declaring_class(&M::reached_from)),
                        decltype(declaring_class(&M::next))>;
};

/// The next state on one draw, from whichever level the decision leaves.
template <class V>
class NextStates {
 public:
  NextStates(const V& model, const typename V::Post& post, const Random& draws)
      : model_(model), post_(post), draws_(draws), own_(draw(post)) {}

  /// The state that follows `post` itself.
  [[nodiscard]] const typename V::State& own() const { return own_; }

  [[nodiscard]] typename V::State from(double level) const {
    // Drawing again may take longer than the decision.
    if constexpr (RelevelsStates<typename V::Model>) {
      return model_.model().reached_from(own_, level);
    } else {
      return draw(model_.model().with_level(post_, level));
    }
  }

 private:
  [[nodiscard]] typename V::State draw(const typename V::Post& post) const {
    Random draws = draws_;
    return model_.next(post, draws);
  }

  const V& model_;
  typename V::Post post_;
  Random draws_;
  typename V::State own_;
};

template <class V>
Quote finite_quote(const V& model, const typename V::State& state) {
  const Quote quote = model.model().quote(state);
  if (!(std::abs(quote.buy) + std::abs(quote.sell) < 1e30)) {
    fail<ModelError>("the quote in phase {} is {} to buy and {} to sell, but must be finite",
                     model.phase(state), quote.buy, quote.sell);
  }
  return quote;
}

/// The points of a grid, held to the levels that the decision which led to `post` could leave.
template <class V>
HeldGrid levels_after(const V& model, const typename V::Post& post, const Grid& grid) {
  const auto& leveled = model.model();
  if constexpr (DerivedFromFactored<typename V::Model>) {
    return {grid};
  } else if constexpr (HoldsLevels<typename V::Model>) {
    const HeldGrid& own = leveled.held_after(post);
    return {grid, own.low, own.high, own.holes};
  } else {
    return {grid, leveled.level(leveled.with_level(post, grid.low)),
            leveled.level(leveled.with_level(post, grid.high))};
  }
}

template <class V>
HeldGrid levels_after(const V& model, const typename V::Post& post) {
  return levels_after(model, post, model.model().levels());
}

/// The points of a held grid and the edges of its holes, each once.
inline std::vector<double> distinct_levels(const HeldGrid& held) {
  const double apart = 1e-9 * held.grid.step();
  const std::vector<double> edges = held.edges();
  std::vector<double> levels;
  for (int k = 0; k < count(edges); k += 2) {
    levels.push_back(edges[k]);
    for (int i = 1; i + 1 < held.grid.points; ++i) {
      if (const double level = held.grid.at(i);
          level > edges[k] + apart && level < edges[k + 1] - apart) {
        levels.push_back(level);
      }
    }
    if (edges[k + 1] > edges[k]) {
      levels.push_back(edges[k + 1]);
    }
  }
  return levels;
}

/// Adds to the distinct levels of `held` those of `more` that it allows.
inline void insert_levels(std::vector<double>& levels, const HeldGrid& held,
                          const std::vector<double>& more) {
  const double apart = 1e-12 * (levels.back() - levels.front());
  for (const double level : more) {
    const auto above = std::lower_bound(levels.begin(), levels.end(), level);
    if (above != levels.begin() && above != levels.end() && held.hole_at(level) == nullptr &&
        std::min(*above - level, level - *(above - 1)) > apart) {
      levels.insert(above, level);
    }
  }
}

/// The slots around a post-decision state.
template <class V>
Split place_of(const V& model, const HeldGrid& levels, const typename V::Post& post) {
  if constexpr (DerivedFromFactored<typename V::Model>) {
    const Split level = levels.grid.split_index(post.level);
    const int first = V::Model::has_modes ? post.mode * levels.grid.points : 0;
    return {first + level.lower, first + level.upper, level.share};
  } else {
    return levels.split(model.model().level(post));
  }
}

}  // namespace cistern::detail
