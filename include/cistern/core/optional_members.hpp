#pragma once

// An optional member that is misspelt, or of the wrong form, looks like no member at all, and
// another model than the one that was meant would be solved. This makes that a compile error.
//
// C++ cannot list a type's members, so likely names are tried one by one. A name is a mistake only
// where the member that it seems to stand for is absent: beside that, it is a helper. Private
// members are never seen.

#include <span>
#include <utility>

#include "cistern/core/concepts.hpp"

namespace cistern::detail {

/// Stands for any argument, and so finds overloaded members, which have no address.
struct Anything {
  template <class T>
  operator T&() const;
};

/// Stands for the argument of a model's `greedy`.
struct AnyValueOf {
  double operator()(const auto& /*action*/) const { return 0; }
};

template <class Pointer>
concept PointsToFunction = std::is_member_function_pointer_v<Pointer> ||
                           std::is_function_v<std::remove_pointer_t<Pointer>>;

// Macros, because a member's name cannot be a template's argument. They speak of the type `M`, and
// `call` is a list of arguments in brackets.
// clang-format off
// NOLINTBEGIN(bugprone-macro-parentheses)
#define CISTERN_HAS(name, call) (requires { some<M>().name call; })
#define CISTERN_GIVES(name, call, Type) \
  (requires { { some<M>().name call } -> std::convertible_to<Type>; })
#define CISTERN_TAKES(name, call) (requires { std::declval<M&>().name call; })
#define CISTERN_LISTS_OUTCOMES(name, call) \
  (requires { std::declval<M&>().name call.begin()->chance; })
#define CISTERN_IS_NAME(name, call) ((requires { &M::name; }) || CISTERN_TAKES(name, call))
#define CISTERN_IS_FUNCTION(name, call) \
  ((requires { { &M::name } -> PointsToFunction; }) || CISTERN_TAKES(name, call))
#define CISTERN_IS_OVERLOADED(name)                                                   \
  (requires(M& m) { m.name(); } || requires(M& m, Anything a) { m.name(a); } ||       \
   requires(M& m, Anything a) { m.name(a, a); } ||                                    \
   requires(M& m, Anything a) { m.name(a, a, a); } ||                                 \
   requires(M& m, Theta t) { m.name(t); } ||                                          \
   requires(M& m, Anything a, Theta t) { m.name(a, t); } ||                           \
   requires(M& m, Anything a, Theta t) { m.name(a, a, t); })

#define CISTERN_WRONG_FORM(name, form) \
  "cistern: the member `" #name "` must be const, and of the form " form
#define CISTERN_OR_HELPER ". If it is only a helper, rename it or make it private"

/// For a member that another can stand in for. Any other form may then be a helper.
#define CISTERN_CHECK_CONST(name, call, form) \
  static_assert(CISTERN_HAS(name, call) || !CISTERN_TAKES(name, call), \
                CISTERN_WRONG_FORM(name, form));

/// Refuses any member of this name. It is for where the right form is absent.
#define CISTERN_REFUSE_FORM(name, call, form)                                 \
  static_assert(!CISTERN_IS_NAME(name, call) && !CISTERN_IS_OVERLOADED(name), \
                CISTERN_WRONG_FORM(name, form) CISTERN_OR_HELPER);

/// Refuses each of up to 16 names that passes `test`. From the widest to the narrowest, the tests
/// are CISTERN_IS_NAME, CISTERN_IS_FUNCTION and CISTERN_TAKES: the more everyday a word, the more
/// it must look like the member to be taken for it.
#define CISTERN_REFUSE(test, call, form, ...) \
  CISTERN_RESCAN(CISTERN_RESCAN(CISTERN_REFUSE_FIRST(test, call, form, __VA_ARGS__)))
#define CISTERN_REFUSE_FIRST(test, call, form, name, ...)                                     \
  static_assert(!test(name, call), "cistern: the member `" #name "` would be ignored: write " \
                                   form CISTERN_OR_HELPER);                                   \
  __VA_OPT__(CISTERN_REFUSE_REST CISTERN_BRACKETS(test, call, form, __VA_ARGS__))
#define CISTERN_REFUSE_REST() CISTERN_REFUSE_FIRST
#define CISTERN_BRACKETS ()
#define CISTERN_RESCAN(...) CISTERN_SCAN(CISTERN_SCAN(CISTERN_SCAN(CISTERN_SCAN(__VA_ARGS__))))
#define CISTERN_SCAN(...) CISTERN_SAME(__VA_ARGS__)
#define CISTERN_SAME(...) __VA_ARGS__

/// The name in any other form, its usual variations, and the given misspellings and synonyms.
#define CISTERN_REFUSE_LIKE(name, call, form, ...)                                             \
  CISTERN_REFUSE_FORM(name, call, form)                                                        \
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, call, form, get_##name, name##_at, name##_fn,            \
                 name##_function)                                                              \
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, call, form, __VA_ARGS__)

// The families of names that more than one kind of model shares.

#define CISTERN_REFUSE_END_VALUES(call, form)                                                  \
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, call, form, terminal_values, terminalValue, TerminalValue, \
                 terminalvalue, terminal_val, terminal_reward, terminal_cost, terminal_payoff, \
                 terminal_condition, terminals, terminl, termnal, terminal_valeu, termial_value) \
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, call, form, final_value, final_reward, final_payoff,     \
                 final_cost, end_value, end_reward, ending_value, salvage, salvage_value,      \
                 scrap_value, residual_value, continuation_value, horizon_value, bequest)      \
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, call, form, terminal_rewards, final_values, end_values)

#define CISTERN_REFUSE_END_LEVELS(call, form)                                                  \
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, call, form, final_level, final_levels, end_level,        \
                 end_levels, terminal_level, terminal_levels, last_level)

#define CISTERN_REFUSE_BANS(call, form)                                                        \
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, call, form, Allows, allow, alows, allowed, is_allowed,   \
                 isAllowed, allows_move, allows_action, feasible, is_feasible, isFeasible,     \
                 infeasible, admissible, is_admissible)                                        \
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, call, form, permits, permitted, is_permitted, forbids,   \
                 forbidden, is_forbidden, disallows, valid_action, is_valid_action, valid_move, \
                 is_valid_move, can_move)                                                      \
  CISTERN_REFUSE(CISTERN_TAKES, call, form, valid, is_valid, legal, is_legal, possible, constraint)

#define CISTERN_REFUSE_LEAKS(call, form)                                                       \
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, call, form, self_discharge, selfDischarge, leak, leakage, \
                 retention, retained, evaporation, standing_loss)

#define CISTERN_REFUSE_LEVEL_LIMITS(call, form)                                                \
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, call, form, level_limits, level_limit, level_bounds)
// NOLINTEND(bugprone-macro-parentheses)
// clang-format on

template <class M>
constexpr void check_discount() {
  if constexpr (!HasDiscount<M>) {
#define CISTERN_FORM "`double discount() const`"
    CISTERN_REFUSE_LIKE(discount, (), CISTERN_FORM, Discount, discounts, discout, dicount, disount,
                        discont, discounting, discount_rate, discountRate, discount_per_step,
                        discount_per_hour, interest_rate)
    CISTERN_REFUSE(CISTERN_IS_NAME, (), CISTERN_FORM, discount_factor, discountFactor)
    CISTERN_REFUSE(CISTERN_TAKES, (), CISTERN_FORM, gamma, beta)
#undef CISTERN_FORM
  }
}

template <class M>
constexpr void check_cycle() {
#define CISTERN_FORM "`int phases() const`"
  if constexpr (HasHorizon<M>) {
    static_assert(CISTERN_HAS(phases, ()) || !CISTERN_IS_FUNCTION(phases, ()),
                  CISTERN_WRONG_FORM(phases, CISTERN_FORM) CISTERN_OR_HELPER);
  } else if constexpr (!CISTERN_HAS(phases, ())) {
    CISTERN_REFUSE_LIKE(phases, (), CISTERN_FORM, Phases, phses, num_phases, n_phases, nphases,
                        numPhases, phase_count, number_of_phases, periods, seasons, num_seasons,
                        cycle_length)
    CISTERN_REFUSE(CISTERN_TAKES, (), CISTERN_FORM, phase, period, cycle)
    CISTERN_REFUSE(CISTERN_TAKES, (), "`int horizon() const` or " CISTERN_FORM, steps, num_steps,
                   n_steps, time_steps, stages, num_stages, num_periods, n_periods)
  }
#undef CISTERN_FORM
}

template <class M>
constexpr void check_time() {
  check_cycle<M>();
  if constexpr (HasHorizon<M>) {
    check_discount<M>();
  } else {
    CISTERN_REFUSE_LIKE(horizon, (), "`int horizon() const`", Horizon, horizons, horizen, horzion,
                        horison, horizion, time_horizon, timeHorizon, planning_horizon,
                        horizon_length, horizon_steps)
    static_assert(!HasTerminal<M>,
                  "cistern: a model with `terminal()` needs a member `horizon() const`");
  }
}

template <class M, class State, class Action>
constexpr void check_parameters() {
  CISTERN_CHECK_CONST(reward, (some<State>(), some<Action>(), some<Theta>()),
                      "`T reward(State, Action, const std::vector<T>& theta) const`")
  CISTERN_CHECK_CONST(discount, (some<Theta>()), "`T discount(const std::vector<T>& theta) const`")
  if constexpr (!CISTERN_HAS(shock_scale, ())) {
    CISTERN_REFUSE_FORM(shock_scale, (), "`double shock_scale() const`")
  }
  if constexpr (!CISTERN_HAS(parameters, ())) {
    static_assert(!CISTERN_HAS(reward, (some<State>(), some<Action>(), some<Theta>())) &&
                      !CISTERN_HAS(discount, (some<Theta>())),
                  "cistern: a model that takes `theta` needs a member `std::vector<Parameter> "
                  "parameters() const`");
  } else if constexpr (!CISTERN_HAS(shock_scale, ())) {
    CISTERN_REFUSE(CISTERN_IS_FUNCTION, (), "`double shock_scale() const`", shockScale,
                   shock_scales, shocks_scale, shockscale, get_shock_scale, shock_size, logit_scale,
                   taste_scale, gumbel_scale, error_scale, noise_scale, scale_of_shocks)
  }
}

template <class M, class State, class Action>
constexpr void check_allows() {
#define CISTERN_FORM "`bool allows(State, Action) const`"
  if constexpr (!CISTERN_GIVES(allows, (some<State>(), some<Action>()), bool)) {
    CISTERN_REFUSE_FORM(allows, (some<State>(), some<Action>()), CISTERN_FORM)
    CISTERN_REFUSE_BANS((some<State>(), some<Action>()), CISTERN_FORM)
  }
#undef CISTERN_FORM
}

template <class M, class State>
constexpr void check_terminal() {
  if constexpr (HasHorizon<M> && !HasTerminal<M>) {
#define CISTERN_FORM                                                            \
  "`Terminal terminal() const`, or `TerminalValue<State> terminal() const` if " \
  "the model is not Factored"
    CISTERN_REFUSE_LIKE(terminal, (some<State>()), CISTERN_FORM, Terminal)
    CISTERN_REFUSE(CISTERN_IS_NAME, (some<State>()), CISTERN_FORM, terminal_value)
    CISTERN_REFUSE_END_VALUES((some<State>()), CISTERN_FORM)
    CISTERN_REFUSE_END_LEVELS((), CISTERN_FORM)
#undef CISTERN_FORM
  }
}

template <class M>
constexpr void check_starts() {
#define CISTERN_FORM "`std::vector<Outcome<State>> starts() const`"
  if constexpr (!CISTERN_HAS(starts, ())) {
    static_assert(!CISTERN_IS_FUNCTION(starts, ()),
                  CISTERN_WRONG_FORM(starts, CISTERN_FORM) CISTERN_OR_HELPER);
    CISTERN_CHECK_CONST(start, (std::declval<Random&>()), "`State start(Random&) const`")
  }
#undef CISTERN_FORM
}

template <class M>
constexpr void check_factored_start() {
#define CISTERN_FORM "`FactoredState start() const`"
  check_starts<M>();
  if constexpr (!CISTERN_HAS(starts, ()) && !CISTERN_GIVES(start, (), FactoredState) &&
                !CISTERN_GIVES(start, (std::declval<Random&>()), FactoredState)) {
    CISTERN_REFUSE_LIKE(start, (), CISTERN_FORM, Start, strat, initial, initial_states, first_state,
                        start_states, start_distribution, initial_distribution)
    CISTERN_REFUSE(CISTERN_IS_NAME, (), CISTERN_FORM, starts, start_level, startLevel, start_state,
                   startState, starting_level, starting_state, initial_level, initialLevel,
                   initial_state, initialState, init_state)
  }
#undef CISTERN_FORM
}

template <class M>
constexpr void check_factored_moves() {
  CISTERN_CHECK_CONST(reward, (FactoredState{}, 0), "`double reward(FactoredState, int) const`")
  CISTERN_CHECK_CONST(move_reward, (0, World{}, 0),
                      "`double move_reward(int phase, World, int move) const`")
  if constexpr (!CISTERN_HAS(actions, (FactoredState{}))) {
#define CISTERN_FORM "`actions(FactoredState) const`"
    CISTERN_REFUSE_LIKE(actions, (FactoredState{}), CISTERN_FORM, Actions, actons, feasible_actions,
                        allowed_actions, valid_actions, available_actions, feasible_moves,
                        allowed_moves, action_set)
    CISTERN_REFUSE(CISTERN_TAKES, (FactoredState{}), CISTERN_FORM, action, moves, choices, reach)
#undef CISTERN_FORM
    if constexpr (!CISTERN_GIVES(reach, (), IntRange)) {
      CISTERN_REFUSE_FORM(reach, (), "`IntRange reach() const`")
    }
  }
#define CISTERN_FORM "`IntRange reach_in(int phase, World) const`"
  if constexpr (!CISTERN_GIVES(reach_in, (0, World{}), IntRange)) {
    CISTERN_REFUSE_FORM(reach_in, (0, World{}), CISTERN_FORM)
    if constexpr (!CISTERN_HAS(actions, (FactoredState{}))) {
      CISTERN_REFUSE(CISTERN_IS_FUNCTION, (0, World{}), CISTERN_FORM, reachIn, reachin, reach_at,
                     reach_for, reach_of, reach_on, reach_in_world, reaches_in, world_reach,
                     moves_in)
      CISTERN_REFUSE(CISTERN_TAKES, (0, World{}), CISTERN_FORM, reach, moves, rate_limits)
      CISTERN_REFUSE(CISTERN_TAKES, (0, 0.0), CISTERN_FORM, moves)
    }
  }
#undef CISTERN_FORM
  if constexpr (!CISTERN_GIVES(exact_reach, (0, World{}), Interval)) {
    CISTERN_REFUSE_LIKE(exact_reach, (0, World{}), "`Interval exact_reach(int phase, World) const`",
                        exactReach, exact_reach_in, real_reach, fractional_reach)
  }
}

template <class M>
constexpr void check_factored_levels() {
  constexpr bool lands = CISTERN_GIVES(landing, (FactoredState{}, 0), double);
  constexpr bool drifts = CISTERN_HAS(drift, (0, 0));
  if constexpr (!lands) {
#define CISTERN_FORM "`double landing(FactoredState, int action) const`"
    CISTERN_REFUSE_LIKE(landing, (FactoredState{}, 0), CISTERN_FORM, Landing, landings, landng,
                        land, lands, landing_level, post, post_level, post_state, post_decision)
    CISTERN_REFUSE(CISTERN_TAKES, (FactoredState{}, 0), CISTERN_FORM, next_level, level_after,
                   new_level, next_state, transition)
#undef CISTERN_FORM
  }
#define CISTERN_FORM "`std::vector<Outcome<double>> drift(int phase, int level) const`"
  if constexpr (!drifts) {
    CISTERN_REFUSE_LIKE(drift, (0, 0), CISTERN_FORM, Drift, drifts, drfit, dirft, level_drift, next,
                        outcomes)
  }
  if constexpr (!drifts && !lands) {
    CISTERN_REFUSE(CISTERN_IS_NAME, (0), CISTERN_FORM, kept)
    CISTERN_REFUSE(CISTERN_TAKES, (0, 0), CISTERN_FORM, inflow, inflows, decay)
    CISTERN_REFUSE_LEAKS((0, 0), CISTERN_FORM)
  }
#undef CISTERN_FORM
  if constexpr (!CISTERN_HAS(allows, (FactoredState{}, 0)) &&
                !CISTERN_HAS(actions, (FactoredState{})) && !HasTerminal<M>) {
#define CISTERN_FORM "`bool allows(FactoredState, int action) const`"
    CISTERN_REFUSE(CISTERN_IS_FUNCTION, (0), CISTERN_FORM, limits)
    CISTERN_REFUSE_LEVEL_LIMITS((0), CISTERN_FORM)
#undef CISTERN_FORM
  }
}

template <class M>
constexpr void check_factored_modes() {
#define CISTERN_FORM "`int mode_after(FactoredState, int action) const`"
  if constexpr (!HasModeAfter<M>) {
    CISTERN_REFUSE_LIKE(mode_after, (FactoredState{}, 0), CISTERN_FORM, modeAfter, ModeAfter,
                        modeafter, modes_after, mode_afer, after_mode, next_mode, nextMode,
                        new_mode, post_mode, landing_mode, mode_transition, switch_mode)
    CISTERN_REFUSE(CISTERN_TAKES, (FactoredState{}, 0), CISTERN_FORM, mode, mode_of, mode_for)
    static_assert(!CISTERN_GIVES(modes, (), int),
                  "cistern: a model with `modes()` needs a member " CISTERN_FORM);
#undef CISTERN_FORM
#define CISTERN_FORM "`int modes() const`"
  } else if constexpr (!requires {
                         { some<M>().modes() } -> std::integral;
                       }) {
    CISTERN_REFUSE_LIKE(modes, (), CISTERN_FORM, Modes, num_modes, n_modes, nmodes, numModes,
                        mode_count, number_of_modes)
    static_assert(
        CISTERN_IS_NAME(modes, ()) ||
            std::same_as<decltype(some<M>().mode_after(FactoredState{}, 0)), bool>,
        "cistern: unless `mode_after` returns a bool, the model needs a member " CISTERN_FORM);
  }
#undef CISTERN_FORM
  if constexpr (!HasStart<M>) {
    CISTERN_REFUSE(CISTERN_IS_NAME, (), "`FactoredState start() const`", start_mode, initial_mode)
  }
}

template <class M>
constexpr void check_factored_structure() {
  if constexpr (CISTERN_HAS(world, (0)) && !CISTERN_HAS(phases, ()) && !HasHorizon<M>) {
    CISTERN_REFUSE(CISTERN_IS_NAME, (), "`int phases() const`", num_phases, n_phases, period,
                   periods, seasons, cycle_length, time_horizon)
  }
  CISTERN_CHECK_CONST(world, (0), "`std::vector<Chain> world(int phase) const`")
  if constexpr (!CISTERN_HAS(same_world_as, (0))) {
    CISTERN_REFUSE_LIKE(same_world_as, (0), "`int same_world_as(int phase) const`", sameWorldAs,
                        same_world)
  }
  if constexpr (!CISTERN_HAS(monotone_in, ())) {
    CISTERN_REFUSE_LIKE(monotone_in, (), "`std::vector<std::string> monotone_in() const`",
                        monotoneIn, monotone, monotonic, monotonic_in, increasing_in, above)
  }
#define CISTERN_CALL (FactoredState{}, some<Theta>(), some<Theta>())
  if constexpr (!CISTERN_HAS(choices_off_grid, CISTERN_CALL)) {
    CISTERN_REFUSE_LIKE(choices_off_grid, CISTERN_CALL,
                        "`choices_off_grid(nearest, place, theta) const`", off_grid_choices,
                        choice_off_grid, choices_offgrid, actions_off_grid)
  }
#undef CISTERN_CALL
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, (FactoredPost{}),
                 "no such member, as a Factored model has it derived from its levels and chains",
                 coordinates, locate, random_post, cell, greedy)
}

/// Members whose absence has a meaning too, so that their loss would go unnoticed.
template <class M, class State, class Action, class Post>
constexpr void check_general_defaults() {
  CISTERN_CHECK_CONST(next, (some<Post>(), std::declval<Random&>()),
                      "`State next(Post, Random&) const`")
  CISTERN_CHECK_CONST(outcomes, (some<Post>(), some<Theta>()), "`outcomes(Post, theta) const`")
  CISTERN_CHECK_CONST(outcomes, (some<State>(), some<Action>(), some<Theta>()),
                      "`outcomes(State, Action, theta) const`")
  static_assert(!HasParametricOutcomes<M> || CISTERN_HAS(parameters, ()),
                "cistern: a model that takes `theta` needs a member `std::vector<Parameter> "
                "parameters() const`");
  CISTERN_CHECK_CONST(index, (some<State>()), "`int index(State) const`")
  CISTERN_CHECK_CONST(state_at, (0), "`State state_at(int) const`")
  CISTERN_CHECK_CONST(post_index, (some<Post>()), "`int post_index(Post) const`")
  CISTERN_CHECK_CONST(post_at, (0), "`Post post_at(int) const`")
  CISTERN_CHECK_CONST(above, (some<Post>()), "`std::vector<Post> above(Post) const`")
  CISTERN_CHECK_CONST(recording, (), "`Recording recording() const`")
  if constexpr (!CISTERN_HAS(random_post, (std::declval<Random&>()))) {
    CISTERN_REFUSE_LIKE(random_post, (std::declval<Random&>()), "`Post random_post(Random&) const`",
                        randomPost, random_posts, sample_post, draw_post)
  }
  if constexpr (!CISTERN_HAS(greedy, (some<State>(), AnyValueOf{}))) {
    CISTERN_REFUSE_FORM(greedy, (some<State>(), AnyValueOf{}),
                        "`Action greedy(State, worth) const`")
  }
}

template <class M, class State, class Action>
constexpr void check_polytope() {
  if constexpr (HasPolytope<M>) {
    static_assert(RealVector<Action>,
                  "cistern: with a Polytope of actions, `Action` must be a Vector or a "
                  "`std::array<double, N>`");
    static_assert(!CISTERN_HAS(allows, (some<State>(), some<Action>())),
                  "cistern: the greedy step would ignore `allows`: write its rule into the "
                  "Polytope that `actions(state)` returns");
  }
}

template <class M, class State, class Action>
constexpr void check_general() {
  check_starts<M>();
  check_polytope<M, State, Action>();
  check_general_defaults<M, State, Action, PostType<M>>();
  if constexpr (!HasPost<M>) {
#define CISTERN_FORM "`Post post(State, Action) const`"
    CISTERN_REFUSE_LIKE(post, (some<State>(), some<Action>()), CISTERN_FORM, landing)
    if constexpr (!HasOutcomes<M> && !HasPairNext<M>) {
      CISTERN_REFUSE(CISTERN_IS_FUNCTION, (some<State>(), some<Action>()), CISTERN_FORM, post_state,
                     postState, post_decision, post_decision_state, after_state, afterstate)
    }
#undef CISTERN_FORM
  }
  if constexpr (!CISTERN_HAS(above, (some<PostType<M>>()))) {
    CISTERN_REFUSE(CISTERN_IS_FUNCTION, (), "`std::vector<Post> above(Post) const`", monotone_in)
  }
#define CISTERN_FORM "a Factored model, which has `world()`"
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, (0, World{}), CISTERN_FORM, move_reward, reach_in)
  CISTERN_REFUSE(CISTERN_LISTS_OUTCOMES, (0, 0), CISTERN_FORM, drift)
  CISTERN_REFUSE(CISTERN_TAKES, (FactoredState{}, 0), CISTERN_FORM, mode_after)
#undef CISTERN_FORM
}

/// Compiles only if every member of the model will be used as it seems to be meant.
template <class M>
constexpr void check_model_members() {
  using State = std::conditional_t<HasWorld<M>, FactoredState, StateType<M>>;
  using Action = std::conditional_t<HasWorld<M>, int, ActionType<M>>;
  check_time<M>();
  if constexpr (HasWorld<M>) {
    check_factored_start<M>();
    check_factored_moves<M>();
    check_factored_levels<M>();
    check_factored_modes<M>();
    check_factored_structure<M>();
  } else if constexpr (HasStart<M>) {
    check_general<M, State, Action>();
  } else {
    CISTERN_CHECK_CONST(world, (), "`std::vector<Chain> world() const`")
    CISTERN_CHECK_CONST(world, (0), "`std::vector<Chain> world(int phase) const`")
  }
  if constexpr (HasWorld<M> || HasStart<M>) {
    check_terminal<M, State>();
    check_allows<M, State, Action>();
    check_parameters<M, State, Action>();
  }
}

/// A level that is declared as an integer would be cut short, as would one that has changed places
/// with the time. Braces forbid that narrowing.
template <class M>
constexpr void check_store_levels_are_real() {
#define CISTERN_KEEPS_FRACTION(name, whole, real) \
  (CISTERN_HAS(name, real) || !CISTERN_HAS(name, whole))
  static_assert(CISTERN_KEEPS_FRACTION(moves, (0, {some<int>()}), (0, {some<double>()})) &&
                    CISTERN_KEEPS_FRACTION(moves, (0, {some<int>()}, Point{}),
                                           (0, {some<double>()}, Point{})),
                CISTERN_WRONG_FORM(moves, "`Interval moves(int t, double level) const`"));
  static_assert(
      CISTERN_KEEPS_FRACTION(reward, (0, {some<int>()}, 0.0, Point{}),
                             (0, {some<double>()}, 0.0, Point{})) &&
          CISTERN_KEEPS_FRACTION(reward, (0, 0.0, {some<int>()}, Point{}),
                                 (0, 0.0, {some<double>()}, Point{})),
      CISTERN_WRONG_FORM(reward, "`double reward(int t, double level, double move, Point) const`"));
  static_assert(
      CISTERN_KEEPS_FRACTION(terminal_value, ({some<int>()}, Point{}), ({some<double>()}, Point{})),
      CISTERN_WRONG_FORM(terminal_value, "`double terminal_value(double level, Point) const`"));
#undef CISTERN_KEEPS_FRACTION
}

template <class M>
constexpr void check_store_levels() {
  if constexpr (!CISTERN_GIVES(kept, (0), double)) {
#define CISTERN_FORM "`double kept(int t) const`"
    CISTERN_REFUSE_LIKE(kept, (0), CISTERN_FORM, Kept, keep, keeps, kep, kept_share, share_kept,
                        kept_fraction, retain, survival, landing)
    CISTERN_REFUSE(CISTERN_TAKES, (0), CISTERN_FORM, decay)
    CISTERN_REFUSE(CISTERN_TAKES, (0, 0), CISTERN_FORM, drift)
    CISTERN_REFUSE_LEAKS((0), CISTERN_FORM)
#undef CISTERN_FORM
  }
  if constexpr (!CISTERN_GIVES(limits, (0), Interval)) {
#define CISTERN_FORM "`Interval limits(int t) const`"
    CISTERN_REFUSE_LIKE(limits, (0), CISTERN_FORM, Limits, limts, limtis, levelLimits,
                        inventory_limits, inventory_bounds)
    CISTERN_REFUSE(CISTERN_TAKES, (0), CISTERN_FORM, limit, bounds, constraints, level_range)
    CISTERN_REFUSE_LEVEL_LIMITS((0), CISTERN_FORM)
    CISTERN_REFUSE_END_LEVELS((), CISTERN_FORM)
#undef CISTERN_FORM
  }
  if constexpr (!CISTERN_HAS(bends, ().begin())) {
    CISTERN_REFUSE_LIKE(bends, (), "`std::vector<double> bends() const`", Bends, bend, bend_levels,
                        kinks, breakpoints)
  }
}

/// The same for a PathStore. `Ends` is false on one history, where the horizon plays no part.
template <class M, bool Ends>
constexpr void check_store_members() {
#define CISTERN_FORM "`Interval moves(int t, double level) const`"
  CISTERN_CHECK_CONST(moves, (0, 0.0), CISTERN_FORM)
  CISTERN_CHECK_CONST(moves, (0, 0.0, Point{}), CISTERN_FORM)
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, (0, 0.0, 0.0), "the rule into " CISTERN_FORM, allows,
                 reach_in)
  CISTERN_REFUSE_BANS((0, 0.0, 0.0), "the rule into " CISTERN_FORM)
#undef CISTERN_FORM
  CISTERN_CHECK_CONST(quote, (0, Point{}), "`Quote quote(int t, Point) const`")
  CISTERN_CHECK_CONST(reward, (0, 0.0, 0.0, Point{}),
                      "`double reward(int t, double level, double move, Point) const`")
  CISTERN_REFUSE(CISTERN_IS_FUNCTION, (0, 0.0, 0.0), "a Factored model, which has `world()`",
                 mode_after, modes)
  check_store_levels_are_real<M>();
  check_store_levels<M>();
  if constexpr (Ends) {
    static_assert(HasHorizon<M>, "cistern: `on_paths` needs a member `int horizon() const`");
    static_assert(CISTERN_HAS(discount, ()) || !HasDiscount<M>,
                  CISTERN_WRONG_FORM(discount, "`double discount() const`"));
    check_discount<M>();
    if constexpr (!CISTERN_GIVES(terminal_value, (0.0, Point{}), double)) {
#define CISTERN_FORM "`double terminal_value(double level, Point) const`"
      CISTERN_REFUSE_LIKE(terminal_value, (0.0, Point{}), CISTERN_FORM, terminal, Terminal)
      CISTERN_REFUSE_END_VALUES((0.0, Point{}), CISTERN_FORM)
#undef CISTERN_FORM
    }
  } else {
    CISTERN_REFUSE(CISTERN_IS_FUNCTION, (), "the time of day among the history's features", phases)
  }
}

/// The same for a PathSimulator.
template <class M>
constexpr void check_simulator_members() {
  if constexpr (!CISTERN_GIVES(features, (some<Point>()), Point)) {
#define CISTERN_FORM "`Point features(const Point& observed) const`"
    CISTERN_REFUSE_LIKE(features, (some<Point>()), CISTERN_FORM, Features, feature, featurs,
                        feautres, features_of, feature_map, feature_vector)
    CISTERN_REFUSE(CISTERN_TAKES, (some<Point>()), CISTERN_FORM, basis, regressors, covariates,
                   locate)
#undef CISTERN_FORM
  }
  static_assert(CISTERN_HAS(steps, ()) || !CISTERN_IS_FUNCTION(steps, ()),
                CISTERN_WRONG_FORM(steps, "`int steps() const`") CISTERN_OR_HELPER);
#define CISTERN_CALL (0, std::declval<Matrix&>(), std::span<Random>())
  if constexpr (!CISTERN_HAS(next_many, CISTERN_CALL)) {
    CISTERN_REFUSE_LIKE(next_many, CISTERN_CALL,
                        "`void next_many(int t, Matrix& observed, std::span<Random>) const`",
                        nextMany, next_batch)
  }
#undef CISTERN_CALL
}

#undef CISTERN_HAS
#undef CISTERN_GIVES
#undef CISTERN_TAKES
#undef CISTERN_LISTS_OUTCOMES
#undef CISTERN_IS_NAME
#undef CISTERN_IS_FUNCTION
#undef CISTERN_IS_OVERLOADED
#undef CISTERN_OR_HELPER
#undef CISTERN_CHECK_CONST
#undef CISTERN_REFUSE
#undef CISTERN_REFUSE_FIRST
#undef CISTERN_REFUSE_REST
#undef CISTERN_BRACKETS
#undef CISTERN_RESCAN
#undef CISTERN_SCAN
#undef CISTERN_SAME
#undef CISTERN_REFUSE_LIKE
#undef CISTERN_REFUSE_END_VALUES
#undef CISTERN_REFUSE_END_LEVELS
#undef CISTERN_REFUSE_BANS
#undef CISTERN_REFUSE_LEAKS
#undef CISTERN_REFUSE_LEVEL_LIMITS
#undef CISTERN_WRONG_FORM
#undef CISTERN_REFUSE_FORM

}  // namespace cistern::detail
