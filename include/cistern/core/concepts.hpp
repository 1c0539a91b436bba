#pragma once

#include <concepts>
#include <iterator>
#include <type_traits>
#include <utility>
#include <vector>

#include "cistern/core/model.hpp"
#include "cistern/core/polytope.hpp"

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
concept HasPolytope =
    std::same_as<Plain<decltype(some<M>().actions(some<StateType<M>>()))>, Polytope>;

/// The model gives a list of actions, or an Interval.
template <class M>
concept HasActions = !HasPolytope<M> && requires { some<M>().actions(some<StateType<M>>()); };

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
  } else if constexpr (HasPolytope<M>) {
    return std::type_identity<Vector>{};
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

/// A store on paths, whose feasible levels may have holes, and whose action is the change of level.
template <class M>
concept HoldsLevels = requires { some<M>().held_after(some<PostType<M>>()); };

/// The reward depends on the move and the exogenous state, but not on the level.
template <class M>
concept HasMoveReward = requires { some<M>().move_reward(0, World{}, 0); };

template <class M>
concept HasModeAfter = requires {
  { some<M>().mode_after(FactoredState{}, 0) } -> std::integral;
};

}  // namespace detail

/// A model of one store, whose state is a phase, a level and an exogenous state that evolves
/// independently of the actions. It may also have a mode that its decisions set, such as on or off.
///
/// The exact solvers use this structure and never build the joint transition matrix. The members of
/// every other concept but Parametric are derived from it. A state is a FactoredState, and an
/// action is an `int`: by default a move, counted in levels. For a battery the level is the state
/// of charge. All members are `const` or `static`. These are required:
///
/// - `int levels()` or `Grid levels()`: the number of levels, or a grid that gives them a unit.
/// - `std::vector<Chain> world()` or `world(int phase)`: up to four independent Markov chains, of
///   the same sizes in every phase. Their values are this phase's, and their transition matrices
///   lead to the next.
/// - `double discount()`, `int horizon()` or both: the discount factor of one step, and the number
///   of decisions. With a horizon the phase is the time.
/// - `IntRange reach()` or `actions(FactoredState)`: the rate limits, as a range of moves that
///   includes 0 and is cut to the range of levels; or the feasible actions of each state.
/// - `double move_reward(int phase, World, int move)` or `reward(FactoredState, int action)`: the
///   one-step reward. With `reach()` the first form is much faster, but only the second can depend
///   on the level.
///
/// These are optional:
///
/// - `IntRange reach_in(int phase, World)`: narrower rate limits in one exogenous state. They must
///   include 0, and they keep the speed of `move_reward`.
/// - `Interval exact_reach(int phase, World)`: rate limits that are not whole levels, and that lie
///   less than a level beyond `reach()`, or within it. The first move past one stops at it, between
///   two levels, and its reward must be that of the shorter move. It keeps the speed too.
/// - `bool allows(FactoredState, int action)`: false for a listed action that is not feasible. It
///   forgoes the speed of `move_reward`.
/// - `int phases()`: the length of the cycle, which is 1 by default.
/// - `int same_world_as(int phase)`: an earlier phase with the same chains, or else `phase`.
/// - `FactoredState start()`, `start(Random&)` or `std::vector<Outcome<FactoredState>> starts()`:
///   the initial state. By default it is the lowest level and the middle state of each chain.
/// - `Terminal terminal()`: the terminal value, and the levels at which the store must end.
/// - `double landing(FactoredState, int action)`: the post-decision level, if it is not the level
///   plus the action. A fraction is a lottery over the two neighbouring levels.
/// - `std::vector<Outcome<double>> drift(int phase, int level)`: the distribution of the level to
///   which the store then moves by itself, as by inflow or self-discharge.
/// - `int mode_after(FactoredState, int action)`: the mode that an action leaves, from 0. The next
///   state has it, so `reward` can charge for a start. It forgoes the speed of `move_reward`.
/// - `int modes()`: the number of modes. It is 2 by default if `mode_after` returns a `bool`.
/// - `monotone_in()`: a list of the names, "level", "mode" or a chain's, in which value is
///   nondecreasing.
template <class M>
concept Factored = detail::HasWorld<M> && requires(const M& model) { model.levels(); };

/// A model that can be simulated, as `simulate`, `compare` and the tuning of a policy require.
///
/// The types `State`, `Action` and `Post` (the post-decision state) are deduced from `start`,
/// `actions` and `post`. All members are `const` or `static`. These are required:
///
/// - `State start()`, `State start(Random&)` or `std::vector<Outcome<State>> starts()`: the initial
///   state, a draw of it, or its distribution.
/// - `actions(State)`: the feasible actions, as a list, an Interval or a Polytope. A model whose
///   actions are none of those declares the type `Action` instead, and gives `allows`.
/// - `double reward(State, Action)`: the one-step reward, which is maximised.
/// - `State next(Post, Random&)` or `std::vector<Outcome<State>> outcomes(Post)`: a draw of the
///   next state, or its distribution. The stream must be the only source of randomness.
/// - `double discount()`, `int horizon()` or both: the discount factor of one step, and the number
///   of decisions.
/// - `int phase(State)` and `int phase(Post)`, if there is a horizon or a cycle: the time, or the
///   place in the cycle. A post-decision state has the phase of its decision.
///
/// These are optional:
///
/// - `Post post(State, Action)`: the state after the decision, before new exogenous information
///   arrives. Without it `Post` is StateAction, and `next` and `outcomes` may take the state and
///   the action as two arguments.
/// - `bool allows(State, Action)`: false for a listed action that is not feasible.
/// - `int phases()`: the length of the cycle, which is 1 by default.
/// - `TerminalValue<State> terminal()`: the terminal value. It needs a horizon and `outcomes`.
/// - `Action greedy(State, value)`: the action that maximises `value(action)`. Methods that learn a
///   value function need it if the model has no `actions`.
template <class M>
concept Simulated =
    Factored<M> ||
    (detail::HasStart<M> &&
     (detail::HasActions<M> || detail::HasPolytope<M> || requires { typename M::Action; }) &&
     (detail::HasReward<M> || detail::HasReward<M, detail::Theta>)&&(
         detail::HasPostNext<M> || detail::HasPairNext<M> ||
         detail::HasOutcomes<M>)&&(detail::HasDiscount<M> || detail::HasHorizon<M>));

/// A finite Markov decision process, as the exact solvers and `score` require.
///
/// It is Simulated, lists its actions, gives `start()` or `starts()`, and adds these members:
///
/// - `int states()`: the number of states.
/// - `std::vector<Outcome<State>> outcomes(Post)`: the next states, with their probabilities.
/// - `int index(State)` and `State state_at(int)`: the number of a state, and its inverse. They are
///   not needed if the states are integers from 0.
///
/// A model that has `post` needs the members of Indexed too.
template <class M>
concept Finite = Factored<M> || (Simulated<M> && detail::HasStates<M> && detail::HasOutcomes<M>);

/// A model whose post-decision states are numbered, as approximate dynamic programming (ADP) with a
/// lookup table requires.
///
/// It is Simulated, and adds these members:
///
/// - `int posts()`: the number of post-decision states.
/// - `int post_index(Post)` and `Post post_at(int)`: the number of a post-decision state, and its
///   inverse. They are not needed if those states are integers from 0.
/// - `std::vector<Post> above(Post)`, which only Monotone-ADP needs: the post-decision states one
///   step higher, in a partial order in which value is nondecreasing.
///
/// A Finite model without `post` is Indexed already, by its pairs of state and action.
template <class M>
concept Indexed =
    Factored<M> || (Simulated<M> && (detail::HasPosts<M> || (Finite<M> && !detail::HasPost<M>)));

/// A model whose post-decision states can be sampled and have coordinates, as least-squares and
/// fitted policy iteration and policy search over basis functions require.
///
/// It is Simulated, and adds these members:
///
/// - `std::vector<Coordinate> coordinates()`: the name and usual range of each coordinate.
/// - `locate(Post)`: the coordinates of a post-decision state, as one number, an array, a Point or
///   a Vector.
/// - `Post random_post(Random&)`: a draw from the whole post-decision state space. An Indexed model
///   needs none.
template <class M>
concept Sampled =
    Factored<M> || (Simulated<M> && requires(const M& model) {
      model.coordinates();
      model.locate(detail::some<detail::PostType<M>>());
    } && (Indexed<M> || requires(const M& model, Random& random) { model.random_post(random); }));

/// A model whose post-decision state divides into a scalar storage level and a discrete cell, as
/// approximate dynamic programming with concave piecewise-linear values requires.
///
/// It is Simulated, and adds these members:
///
/// - `Grid levels()`: the breakpoints of the value function along the level.
/// - `double level(Post)`: the level of a post-decision state, such as a state of charge.
/// - `Post with_level(Post, double level)`: the same state at another level.
/// - `int cells()`: the number of cells, each of which has a value function of its own.
/// - `int cell(Post)`: the number, from 0, of the rest of the state, including the phase. No action
///   may change it. Only a Factored model's cell has a part that actions set, which is its mode.
///
/// For speed it may have `State reached_from(State, double level)`: the same state, had the
/// decision before it left this level.
template <class M>
concept Leveled =
    Factored<M> || (Simulated<M> && requires(const M& model, const detail::PostType<M>& post) {
      model.levels();
      model.level(post);
      model.with_level(post, 0.0);
      model.cells();
      model.cell(post);
    });

/// A model whose post-decision state divides into the levels of several stores and a discrete cell,
/// as approximate dynamic programming with a concave value for each store requires.
///
/// It is Simulated, and adds these members:
///
/// - `std::vector<Grid> levels()`: for each store, the breakpoints of its value function. They
///   cover every level that it can have.
/// - `double level(Post, int store)`: one store's level in a post-decision state.
/// - `Post with_level(Post, int store, double level)`: the same state with that level changed.
/// - `int cells()` and `int cell(Post)`: as in a Leveled model.
template <class M>
concept MultiLeveled = Simulated<M> && requires(const M& model, const detail::PostType<M>& post) {
  { model.levels()[0] } -> std::convertible_to<Grid>;
  { model.level(post, 0) } -> std::convertible_to<double>;
  model.with_level(post, 0, 0.0);
  model.cells();
  model.cell(post);
};

/// A Finite model that depends on a vector of parameters `theta`, as structural estimation
/// requires.
///
/// It adds these members, of which only the first is required:
///
/// - `std::vector<Parameter> parameters()`: the name, value and bounds of each parameter.
/// - `T reward(State, Action, const std::vector<T>& theta)`: the one-step reward at `theta`.
/// - `T discount(const std::vector<T>& theta)`: the discount factor at `theta`.
/// - `std::vector<Outcome<State, T>> outcomes(Post, const std::vector<T>& theta)`: the transition
///   probabilities at `theta`, unless the model is Factored.
/// - `double shock_scale()`: the scale of the extreme-value shock to each action's reward, which is
///   1 by default.
/// - `std::vector<OffGridChoice<T>> choices_off_grid(nearest, place, theta)`: in a Factored model,
///   the actions that are open at an observed `place` between the grid points.
///
/// Members that take `theta` must be templates on `T`, which is `double` or a number that carries
/// its derivative. Other methods than estimation use the values in `parameters()`.
template <class M>
concept Parametric = Finite<M> && requires(const M& model) { model.parameters(); };

}  // namespace cistern
