#pragma once

// The checks of a simulator that cost so little that every learner runs them.

#include <algorithm>
#include <vector>

#include "cistern/core/progress.hpp"
#include "cistern/policy/greedy.hpp"

namespace cistern::detail {

/// What the coordinates of the states on some paths, and of some from `random_post`, show is amiss.
/// Each has a column for a state.
Warnings doubt_coordinates(const std::vector<Coordinate>& coordinates, const Matrix& visited,
                           const Matrix& drawn);

/// Numbers that tell two states apart, as a state need not have an `operator==`.
template <class V>
std::vector<double> signs_of(const V& model, const typename V::State& state, Random random) {
  const typename V::Action action = random_action(model, state, random);
  std::vector<double> signs{model.reward(state, action)};
  if constexpr (Sampled<typename V::Model>) {
    const auto point = model.locate(model.post(state, action));
    signs.insert(signs.end(), point.begin(), point.end());
  }
  return signs;
}

/// Draws a state, after checking that the same stream gives it again.
template <class V, class Draw>
typename V::State draw_twice(const V& model, std::string_view member, const Random& stream,
                             const Draw& draw) {
  typename V::State state = draw(stream);
  const std::vector<double> first = signs_of(model, state, stream);
  const std::vector<double> second = signs_of(model, draw(stream), stream);
  const auto agree = [](double a, double b) { return !(std::abs(a - b) > 1e-9 * std::abs(a)); };
  if (!std::equal(first.begin(), first.end(), second.begin(), second.end(), agree)) {
    fail<ModelError>(
        "`{}` gave two different states from the same random stream, but must draw from its "
        "`Random&` alone, and never from `std::rand()` or a generator of its own",
        member);
  }
  return state;
}

/// Walks from the start by random actions, and calls `visit(t, state, post)` after each.
template <class V, class Visit>
void walk_at_random(const V& model, int paths, int steps, const Visit& visit) {
  for (int path = 0; path < paths; ++path) {
    Random random(0, path, stream_id::model_sample);
    auto state =
        draw_twice(model, "start", random, [&](Random draws) { return model.start(draws); });
    for (int t = 0; t < steps; ++t) {
      const auto post = model.post(state, random_action(model, state, random));
      visit(t, state, post);
      if (model.is_last(state)) {
        break;
      }
      state = draw_twice(model, "next", random.child(t),
                         [&](Random draws) { return model.next(post, draws); });
    }
  }
}

template <class V>
auto checked_point(const V& model, const typename V::Post& post, int size) {
  auto point = model.locate(post);
  if (point.size() != size || !point.allFinite()) {
    fail<ModelError>("locate(post) gave [{}], but must give {} finite numbers", joined(point),
                     size);
  }
  return point;
}

/// The model's own warnings, and any about its coordinates.
/// @throws ModelError if it draws from anything but its stream, or a coordinate is not finite.
template <class V>
Warnings check_draws(const V& model) {
  using M = typename V::Model;
  constexpr int paths = 4;
  constexpr int steps = 32;
  Warnings warnings = model.warnings();
  if constexpr (DerivedFromFactored<M> || !HasActions<M>) {
    return warnings;
  } else if constexpr (!Sampled<M> || requires { model.model().store(); }) {
    // A store on paths takes its ranges from samples, and draws its own states.
    walk_at_random(model, paths, steps, [](const auto&... /*step*/) {});
  } else {
    const std::vector<Coordinate> coordinates = model.coordinates();
    Matrix visited(count(coordinates), paths * steps);
    Matrix drawn = Matrix::Zero(visited.rows(), 4 * visited.cols());
    int seen = 0;
    walk_at_random(model, paths, steps, [&](int /*t*/, const auto& /*state*/, const auto& post) {
      visited.col(seen++) = checked_point(model, post, count(coordinates));
    });
    for (int k = 0; k < drawn.cols(); ++k) {
      Random random(1, k, stream_id::model_sample);
      drawn.col(k) = checked_point(model, model.random_post(random), count(coordinates));
    }
    append(warnings, doubt_coordinates(coordinates, visited.leftCols(seen), drawn));
  }
  return warnings;
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/exact/impl/check_draws.ipp"
#endif
