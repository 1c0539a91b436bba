#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/exact/check_draws.hpp"
#include "cistern/exact/solve.hpp"

namespace cistern {
namespace detail {

template <class V>
void check_paths(const V& model);

template <class V>
void check_numbering(const V& model);

template <class V>
void check_order(const V& model);

}  // namespace detail

/// Checks a model for the mistakes that the compiler cannot find.
///
/// It reads all of a Finite model, and solves it if it declares an order. Every model is also
/// simulated along a few paths, with random actions.
///
/// @code
/// for (const std::string& warning : cistern::check(model)) {
///   fmt::print("warning: {}\n", warning);
/// }
/// @endcode
///
/// @param model A model that is at least Simulated.
/// @return The model's warnings, which results repeat in their summary. They name coordinates that
///   lie outside their ranges, or that `random_post` never varies.
/// @throws ModelError if probabilities are negative or do not sum to one, a state has no feasible
///   action, a reward or coordinate is not finite, a numbering is not the inverse of its lookup,
///   the phase is not the time under a horizon, a state is drawn from anything but the random
///   stream, or the optimal values violate the declared order.
/// @throws ArgumentError if the discount, the horizon or a size is out of range, or the model would
///   not fit in memory.
/// @throws NumericalError if the values overflow while the order is being checked.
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
  return detail::check_draws(viewed);
}

namespace detail {

template <class V>
void check_post(const V& model, const typename V::Post& post) {
  using M = typename V::Model;
  if constexpr (Sampled<M>) {
    checked_point(model, post, count(model.coordinates()));
  }
  if constexpr (Leveled<M>) {
    if (const int cell = model.model().cell(post); cell < 0 || cell >= model.model().cells()) {
      fail<ModelError>("cell(post) gave {}, but cells() is {}", cell, model.model().cells());
    }
  }
}

template <class V>
void check_paths(const V& model) {
  walk_at_random(model, 10, 200, [&](int t, const auto& state, const auto& post) {
    if (V::has_horizon && model.phase(state) != t) {
      fail<ModelError>("after {} steps phase(state) is {}, but with a horizon it is the time", t,
                       model.phase(state));
    }
    // The greedy step looks at the reward of every action.
    best_action(model, state, [](const auto& /*post*/) { return 0.0; });
    check_post(model, post);
  });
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
}  // namespace cistern
