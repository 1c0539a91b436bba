#pragma once

#include <concepts>
#include <iterator>
#include <type_traits>
#include <utility>
#include <vector>

#include "cistern/core/model.hpp"

namespace cistern {
namespace detail {

template <class T>
using Plain = std::remove_cvref_t<T>;

/// Makes a static_assert fire only in the branch that is used.
template <class>
inline constexpr bool never = false;

template <class T>
const T& some();

using Theta = std::vector<double>;

template <class List>
concept OutcomeList = requires(List& list) {
  (*std::begin(list)).state;
  (*std::begin(list)).chance;
};

/// Hands a model's list on. For a list of anything else, such as pairs, one error says what is
/// needed, and an empty list of the right type keeps the code that reads it from adding more.
template <class State, class Scalar = double, class List>
auto as_outcomes(List list) {
  if constexpr (OutcomeList<List>) {
    return list;
  } else {
    static_assert(never<List>,
                  "cistern: `outcomes`, `starts` and `drift` must return a list of "
                  "`Outcome{state, chance}`");
    return std::vector<Outcome<State, Scalar>>{};
  }
}

// A missing member yields int here, so that its one static_assert is the only error.
template <class M>
auto state_type() {
  if constexpr (requires { some<M>().start(); }) {
    return std::type_identity<Plain<decltype(some<M>().start())>>{};
  } else if constexpr (requires(Random& random) { some<M>().start(random); }) {
    return std::type_identity<Plain<decltype(some<M>().start(std::declval<Random&>()))>>{};
  } else if constexpr (requires { some<M>().starts().begin()->state; }) {
    return std::type_identity<Plain<decltype(some<M>().starts().begin()->state)>>{};
  } else if constexpr (requires { some<M>().starts().begin()->first; }) {
    return std::type_identity<Plain<decltype(some<M>().starts().begin()->first)>>{};
  } else {
    return std::type_identity<int>{};
  }
}
template <class M>
using StateType = typename decltype(state_type<M>())::type;

template <class M>
concept HasActions = requires { some<M>().actions(some<StateType<M>>()); };

template <class M>
concept HasInterval = requires {
  { some<M>().actions(some<StateType<M>>()) } -> std::convertible_to<Interval>;
};

template <class M>
auto action_type() {
  if constexpr (requires { typename M::Action; }) {
    return std::type_identity<typename M::Action>{};
  } else if constexpr (HasInterval<M>) {
    return std::type_identity<double>{};
  } else if constexpr (HasActions<M>) {
    return std::type_identity<Plain<decltype(*some<M>().actions(some<StateType<M>>()).begin())>>{};
  } else {
    return std::type_identity<int>{};
  }
}
template <class M>
using ActionType = typename decltype(action_type<M>())::type;

/// Those of a list of actions that the model allows.
template <class M, class State, class List>
auto allowed_among(const M& model, const State& state, const List& actions) {
  std::vector<Plain<decltype(*actions.begin())>> allowed;
  for (const auto& action : actions) {
    if (model.allows(state, action)) {
      allowed.push_back(action);
    }
  }
  return allowed;
}

template <class M>
concept HasPost = requires { some<M>().post(some<StateType<M>>(), some<ActionType<M>>()); };

template <class M>
auto post_type() {
  if constexpr (HasPost<M>) {
    return std::type_identity<
        Plain<decltype(some<M>().post(some<StateType<M>>(), some<ActionType<M>>()))>>{};
  } else {
    return std::type_identity<StateAction<StateType<M>, ActionType<M>>>{};
  }
}
template <class M>
using PostType = typename decltype(post_type<M>())::type;

template <class M>
concept HasStart = requires { some<M>().start(); } || requires { some<M>().starts(); } ||
                   requires(Random& random) { some<M>().start(random); };

template <class M, class... Extra>
concept HasReward =
    requires { some<M>().reward(some<StateType<M>>(), some<ActionType<M>>(), some<Extra>()...); };

template <class M, class... Extra>
concept HasPostOutcomes = requires { some<M>().outcomes(some<PostType<M>>(), some<Extra>()...); };

template <class M, class... Extra>
concept HasPairOutcomes = !HasPost<M> && requires {
  some<M>().outcomes(some<StateType<M>>(), some<ActionType<M>>(), some<Extra>()...);
};

template <class M>
concept HasParametricOutcomes = HasPostOutcomes<M, Theta> || HasPairOutcomes<M, Theta>;

template <class M>
concept HasOutcomes = HasPostOutcomes<M> || HasPairOutcomes<M> || HasParametricOutcomes<M>;

template <class M>
concept HasPostNext = requires(Random& random) { some<M>().next(some<PostType<M>>(), random); };

template <class M>
concept HasPairNext = !HasPost<M> && requires(Random& random) {
  some<M>().next(some<StateType<M>>(), some<ActionType<M>>(), random);
};

template <class M>
concept HasHorizon = requires { some<M>().horizon(); };

template <class M>
concept HasDiscount =
    requires { some<M>().discount(); } || requires { some<M>().discount(some<Theta>()); };

template <class M>
concept HasPosts = requires { some<M>().posts(); };

template <class M>
concept HasStates = requires { some<M>().states(); };

template <class M>
concept HasWorld = requires { some<M>().world(); } || requires { some<M>().world(0); };

/// The return type is the mark, as a model may well have a helper of this name.
template <class M>
concept HasTerminal = (HasWorld<M> && requires {
                        { some<M>().terminal() } -> std::same_as<Terminal>;
                      }) || (!HasWorld<M> && requires {
                        { some<M>().terminal() } -> std::same_as<TerminalValue<StateType<M>>>;
                      });

template <class M>
concept HasRecording = requires {
  { some<M>().recording() } -> std::same_as<Recording>;
};

/// The reward depends on the move and the world, but not on the level.
template <class M>
concept HasMoveReward = requires { some<M>().move_reward(0, World{}, 0); };

}  // namespace detail

/// State = phase × level × world, where the world moves whatever the action. Opens the fast kernel,
/// and has every concept below but Parametric derived.
template <class M>
concept Factored = detail::HasWorld<M> && requires(const M& model) { model.levels(); };

/// Can be run forward. Opens simulation, and tuning any policy's parameters.
template <class M>
concept Simulated =
    Factored<M> ||
    (detail::HasStart<M> && (detail::HasActions<M> || requires { typename M::Action; }) &&
     (detail::HasReward<M> || detail::HasReward<M, detail::Theta>)&&(
         detail::HasPostNext<M> || detail::HasPairNext<M> ||
         detail::HasOutcomes<M>)&&(detail::HasDiscount<M> || detail::HasHorizon<M>));

/// Has numbered states, and chances for the outcomes of a post-decision state. Opens the exact
/// solvers and exact scores.
template <class M>
concept Finite = Factored<M> || (Simulated<M> && detail::HasStates<M> && detail::HasOutcomes<M>);

/// Has numbered post-decision states. Opens lookup ADP, and with an order Monotone-ADP.
template <class M>
concept Indexed =
    Factored<M> || (Simulated<M> && (detail::HasPosts<M> || (Finite<M> && !detail::HasPost<M>)));

/// Can draw a post-decision state and give its coordinates. Opens least-squares and fitted policy
/// iteration, and search over a basis.
template <class M>
concept Sampled =
    Factored<M> || (Simulated<M> && requires(const M& model) {
      model.coordinates();
      model.locate(detail::some<detail::PostType<M>>());
    } && (Indexed<M> || requires(const M& model, Random& random) { model.random_post(random); }));

/// Has a scalar level, and a cell for the rest of the post-decision state. Opens concave ADP.
template <class M>
concept Leveled =
    Factored<M> || (Simulated<M> && requires(const M& model, const detail::PostType<M>& post) {
      model.levels();
      model.level(post);
      model.with_level(post, 0.0);
      model.cells();
      model.cell(post);
    });

/// Is Finite, and a function of parameters. Opens estimation.
template <class M>
concept Parametric = Finite<M> && requires(const M& model) { model.parameters(); };

}  // namespace cistern
