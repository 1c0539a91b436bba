#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cistern/core/view.hpp"
#include "cistern/policy/polytope_search.hpp"

namespace cistern {

/// An approximate value `F` of the post-decision states of the model `M`, before discounting.
/// Greedy policies, `upper_bound` and `simulate_with_control` take any. It has one of these:
///
/// - `double operator()(const ViewOf<M>& model, const Post& post) const`, as the learners' have.
/// - `double operator()(const Post& post) const`, as a lambda of your own may.
///
/// It may also have `after(model, state)`, which returns a function of the post-decision states
/// that can follow `state`. That is the place for work which all of a state's actions share.
template <class F, class M>
concept ValueFunction =
    !std::derived_from<F, Eigen::EigenBase<F>> &&
    (std::is_invocable_r_v<double, const F&, const ViewOf<M>&, const typename ViewOf<M>::Post&> ||
     std::is_invocable_r_v<double, const F&, const typename ViewOf<M>::Post&>);

namespace detail {

/// A ValueFunction as a function of the post-decision states that can follow `state`.
template <class V, class Value>
auto values_after(const V& model, const Value& value, const typename V::State& state) {
  if constexpr (requires { value.after(model, state); }) {
    return value.after(model, state);
  } else if constexpr (std::invocable<const Value&, const V&, const typename V::Post&>) {
    return [&](const typename V::Post& post) -> double { return value(model, post); };
  } else {
    return [&](const typename V::Post& post) -> double { return value(post); };
  }
}

template <class Action>
struct Best {
  Action action{};
  double value = -unlimited;
};

template <class V, class Value>
Best<typename V::Action> best_action(const V& model, const typename V::State& state,
                                     const Value& value);

}  // namespace detail

/// The policy that is greedy with respect to a post-decision value function W:
///
///     policy(s) = argmax over a of { r(s, a) + discount * W(post(s, a)) }
///
/// W is left out at the last decision of a horizon. A list of actions is searched in full. Over an
/// Interval, the ends, the kinks and points between them are tried, and a golden-section search
/// refines the best. Over a Polytope, cutting planes find the maximum if the sum is concave in the
/// action, and otherwise climb toward a local one. A model's own `greedy` replaces these searches.
///
/// Every method that learns a value function returns one of these. See also `greedy_policy`.
/// @tparam V The View of the model.
/// @tparam Value The type of W, a ValueFunction.
template <class V, class Value>
class GreedyPolicy {
 public:
  /// The greedy policy of `value` on `model`.
  GreedyPolicy(V model, Value value) : model_(std::move(model)), value_(std::move(value)) {}

  /// The best action in this state. Ties go to the first.
  /// @throws ModelError if the state has no feasible action, or a reward or value is not finite.
  typename V::Action operator()(const typename V::State& state) const {
    return detail::best_action(model_, state, detail::values_after(model_, value_, state)).action;
  }

  /// The model that it acts in.
  [[nodiscard]] const V& model() const { return model_; }
  /// The post-decision value function.
  [[nodiscard]] const Value& value() const { return value_; }
  /// The post-decision value function, for changing it.
  [[nodiscard]] Value& value() { return value_; }

 private:
  V model_;
  Value value_;
};

/// Makes the greedy policy of any post-decision value function.
///
/// @code
/// // Each level left in the store of a Factored model is valued at 30.
/// const auto policy =
///     cistern::greedy_policy(model, [](const auto& post) { return 30.0 * post.level; });
/// @endcode
///
/// @param model A Simulated model, which is copied.
/// @param value A ValueFunction, such as a lambda that takes a post-decision state.
/// @return A GreedyPolicy.
/// @throws ArgumentError, ModelError as `view` does.
template <class M, class Function>
auto greedy_policy(const M& model, Function value) {
  static_assert(ValueFunction<Function, M>,
                "cistern: a value function must be callable as `value(model, post)` or "
                "`value(post)`, giving a number");
  return GreedyPolicy(view(model), std::move(value));
}

namespace detail {

/// Narrows a bracket by golden sections, and keeps the best point seen.
template <class ValueOf>
void refine(const ValueOf& value_of, double low, double high, Best<double>& best) {
  constexpr double ratio = 0.6180339887498949;
  Best<double> left{high - ratio * (high - low)};
  Best<double> right{low + ratio * (high - low)};
  left.value = value_of(left.action);
  right.value = value_of(right.action);
  for (int i = 0; i < 14; ++i) {
    if (left.value >= right.value) {
      high = std::exchange(right, left).action;
      left.action = high - ratio * (high - low);
      left.value = value_of(left.action);
    } else {
      low = std::exchange(left, right).action;
      right.action = low + ratio * (high - low);
      right.value = value_of(right.action);
    }
  }
  const Best<double>& found = left.value >= right.value ? left : right;
  if (found.value > best.value) {
    best = found;
  }
}

/// Tries the ends, the kinks and three points between each pair, then searches beside the best.
/// That finds the maximum to 1e-3 of a piece wherever each piece has one peak.
template <class ValueOf>
Best<double> maximise_over(const Interval& range, const ValueOf& value_of) {
  constexpr int parts = 4;
  std::array<double, 5 * parts + 1> points{range.low};
  int last = 0;
  const auto extend_to = [&](double end) {
    const double start = points[last];
    for (int i = 1; i <= parts && end > start && end <= range.high; ++i) {
      points[++last] = i == parts ? end : start + (end - start) * i / parts;
    }
  };
  std::for_each(range.kinks.begin(), range.kinks.end(), extend_to);
  extend_to(range.high);

  Best<double> best;
  int at = 0;
  for (int i = 0; i <= last; ++i) {
    if (const double candidate = value_of(points[i]); candidate > best.value) {
      best = {points[i], candidate};
      at = i;
    }
  }
  // Most optima sit on an end or a kink, and one small step shows it.
  const Best<double> centre = best;
  for (const int side : {at - 1, at + 1}) {
    if (side >= 0 && side <= last &&
        value_of(centre.action + 1e-3 * (points[side] - centre.action)) > centre.value) {
      refine(value_of, std::min(centre.action, points[side]), std::max(centre.action, points[side]),
             best);
    }
  }
  return best;
}

/// The inner loop of every learning method. Inlining the model into it lets the compiler hoist what
/// does not depend on the action.
template <class Action, class List, class ValueOf>
[[gnu::flatten]] Best<Action> best_in_list(const List& actions, const ValueOf& value_of) {
  Best<Action> best;
  for (const auto& action : actions) {
    const double candidate = value_of(action);
    best.action = candidate > best.value ? action : best.action;
    best.value = std::max(best.value, candidate);
  }
  return best;
}

/// Copies the entries of a vector action into the model's own type.
template <class Action>
const Action& as_action(const Vector& entries, Action& action) {
  std::copy_n(entries.data(), entries.size(), action.data());
  return action;
}

/// A value that is a sum of curves of the levels lists them by `curves(post)`, and then one linear
/// program mostly suffices.
template <class V, class Value, class ValueOf>
typename V::Action best_in_polytope(const V& model, const typename V::State& state,
                                    [[maybe_unused]] const Value& value, const ValueOf& value_of) {
  const PolytopeSearch search(model.actions(state));
  auto action = sized_action<typename V::Action>(search.size());
  if constexpr (requires { value.curves(model.post(state, action)); }) {
    SeparableObjective objective{.discount = model.is_last(state) ? 0 : model.discount()};
    objective.curves = value.curves(model.post(state, as_action(search.centre(), action)));
    objective.outcome = [&](const Vector& entries, double* levels) {
      const auto post = model.post(state, as_action(entries, action));
      for (int k = 0; k < count(objective.curves); ++k) {
        levels[k] = model.model().level(post, k);
      }
      return model.reward(state, action);
    };
    if (const std::optional<Vector> found = search.maximise(objective)) {
      return as_action(*found, action);
    }
  }
  const auto total = [&](const Vector& entries) { return value_of(as_action(entries, action)); };
  return as_action(search.maximise(total), action);
}

/// The action with the most reward plus discounted `value` of its post-decision state.
template <class V, class Value>
Best<typename V::Action> best_action(const V& model, const typename V::State& state,
                                     const Value& value) {
  const double discount = model.is_last(state) ? 0 : model.discount();
  bool finite = true;
  const auto later = [&](const typename V::Action& action) -> double {
    // On paths only the level changes, and a wide state is slow to copy.
    if constexpr (HoldsLevels<typename V::Model> && requires { value.at_level(0.0); }) {
      return value.at_level(model.model().level_after(state, action));
    } else {
      return value(model.post(state, action));
    }
  };
  const auto value_of = [&](const typename V::Action& action) {
    const double total =
        model.reward(state, action) + (discount > 0 ? discount * later(action) : 0);
    finite = finite && std::isfinite(total);
    return total;
  };
  Best<typename V::Action> best;
  if constexpr (requires { model.model().greedy(state, value_of); }) {
    best.action = model.model().greedy(state, value_of);
    best.value = value_of(best.action);
  } else if constexpr (HasInterval<typename V::Model>) {
    if (const Interval range = model.actions(state); range.low <= range.high) {
      best = maximise_over(range, value_of);
    }
  } else if constexpr (HasPolytope<typename V::Model>) {
    best.action = best_in_polytope(model, state, value, value_of);
    best.value = value_of(best.action);
  } else {
    best = best_in_list<typename V::Action>(model.actions(state), value_of);
  }
  if (!finite || best.value == -unlimited) {
    throw ModelError(finite ? "a state has no feasible action"
                            : "a reward, or the value that follows it, is NaN or infinite");
  }
  return best;
}

/// Any feasible action. A model with its own greedy step is asked for its best under made-up
/// values.
template <class V>
typename V::Action random_action(const V& model, const typename V::State& state, Random& random) {
  if constexpr (HasInterval<typename V::Model>) {
    const Interval range = model.actions(state);
    return random.uniform(range.low, range.high);
  } else if constexpr (HasActions<typename V::Model>) {
    const int size = count(model.actions(state));
    if (size == 0) {
      throw ModelError("a state has no feasible action");
    }
    return model.action_at(state, random.below(size));
  } else if constexpr (HasPolytope<typename V::Model>) {
    const PolytopeSearch search(model.actions(state));
    auto action = sized_action<typename V::Action>(search.size());
    return as_action(search.draw(random), action);
  } else {
    return best_action(model, state, [&](const auto&) { return 1e9 * random.uniform(); }).action;
  }
}

}  // namespace detail
}  // namespace cistern
