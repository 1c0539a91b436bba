#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/exact/solve.hpp"
#include "cistern/policy/greedy.hpp"

namespace cistern {
namespace detail {

template <class V>
void check_post(const V& model, const typename V::Post& post) {
  using M = typename V::Model;
  if constexpr (Sampled<M>) {
    const Point point = model.locate(post);
    if (point.size() != count(model.coordinates()) || !point.allFinite()) {
      fail<ModelError>("locate(post) gave [{}], but must give {} finite numbers", joined(point),
                       count(model.coordinates()));
    }
  }
  if constexpr (Leveled<M>) {
    if (const int cell = model.model().cell(post); cell < 0 || cell >= model.model().cells()) {
      fail<ModelError>("cell(post) gave {}, but cells() is {}", cell, model.model().cells());
    }
  }
}

/// Walks from the start by random actions, so as to meet many states and actions.
template <class V>
void check_paths(const V& model) {
  Random random(0);
  for (int path = 0; path < 10; ++path) {
    auto state = model.start(random);
    for (int t = 0; t < 200; ++t) {
      if (V::has_horizon && model.phase(state) != t) {
        fail<ModelError>("after {} steps phase(state) is {}, but with a horizon it is the time", t,
                         model.phase(state));
      }
      const auto post = model.post(state, random_action(model, state, random));
      // The greedy step looks at the reward of every action.
      best_action(model, state, [](const auto& /*post*/) { return 0.0; });
      check_post(model, post);
      if (model.is_last(state)) {
        break;
      }
      state = model.next(post, random);
    }
  }
}

template <class V>
void check_numbering(const V& model) {
  for (int i = 0; i < model.states(); ++i) {
    if (const int back = model.index(model.state_at(i)); back != i) {
      fail<ModelError>("index(state_at({})) is {}, but must be {}", i, back, i);
    }
  }
  for (int i = 0; i < model.posts(); ++i) {
    if (const int back = model.post_split(model.post_at(i)).lower; back != i) {
      fail<ModelError>("post_index(post_at({})) is {}, but must be {}", i, back, i);
    }
  }
}

template <class V>
void check_order(const V& model) {
  const auto optimum = value_iteration(model, {.tolerance = 1e-9});
  Vector values = Vector::Zero(model.posts());
  for (int i = 0; i < model.posts(); ++i) {
    if (const auto post = model.post_at(i); !model.is_last(post)) {
      for (const auto& outcome : model.outcomes(post)) {
        values[i] += outcome.chance * optimum.values[model.index(outcome.state)];
      }
    }
  }
  const double slack = 2 * optimum.summary.error_bound.value_or(0) + 1e-12 * values.norm();
  for (int i = 0; i < model.posts(); ++i) {
    for (const auto& higher : model.above(model.post_at(i))) {
      if (const int j = model.post_split(higher).lower; values[j] < values[i] - slack) {
        fail<ModelError>(
            "the declared order fails: post-decision state {} is above {}, but worth {} against {}",
            j, i, values[j], values[i]);
      }
    }
  }
}

}  // namespace detail

/// Finds what types cannot, and throws an Error that names it: chances that do not sum to one, a
/// state with no action, NaN, numbering that does not round-trip, an order that fails.
///
/// It reads all of a Finite model, and solves it if it declares an order. Other models are tried
/// along a few paths. Returns the model's warnings, which every summary repeats.
template <class M>
Warnings check(const M& model) {
  const auto viewed = view(model);
  using V = ViewOf<M>;
  if constexpr (Finite<typename V::Model>) {
    detail::check_numbering(viewed);
    static_cast<void>(detail::fastest_tables(viewed));
    if constexpr (V::has_order) {
      detail::check_order(viewed);
    }
  }
  detail::check_paths(viewed);
  return viewed.warnings();
}

}  // namespace cistern
