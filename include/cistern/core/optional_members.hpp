#pragma once

// An optional member that is misspelt, or of the wrong form, looks like no member at all, and
// another model than the one that was meant would be solved. This tells the two apart.

#include <string>
#include <utility>
#include <vector>

#include "cistern/core/concepts.hpp"
#include "cistern/core/progress.hpp"

namespace cistern::detail {

/// Only a warning, as the member may be there for another purpose. It shows `Member`.
template <auto Member>
[[deprecated(
    "cistern: this member looks like an optional one, but it is ignored. See docs/models.md, or "
    "else rename it or make it private")]] constexpr void
ignored_member() {}

// A model that once compiled must still do so under -Werror.
#pragma GCC diagnostic push
#pragma GCC diagnostic warning "-Wdeprecated-declarations"

/// Compilers hide warnings from system headers, so results carry this one too.
template <auto Member>
void report_ignored(Warnings& warnings, std::string_view name, std::string_view reason) {
  ignored_member<Member>();
  warnings.push_back(fmt::format("the model's member `{}` is ignored: {}", name, reason));
}

#pragma GCC diagnostic pop

template <class Pointer>
concept PointsToFunction = std::is_member_function_pointer_v<Pointer> ||
                           std::is_function_v<std::remove_pointer_t<Pointer>>;

// Macros, because a member's name cannot be a template's argument.
#define CISTERN_CALLABLE(model, name, ...) requires { (model).name(__VA_ARGS__); }

#define CISTERN_MUST_BE_CONST(name, ...)                                      \
  static_assert(CISTERN_CALLABLE(some<M>(), name, __VA_ARGS__) ||             \
                    !CISTERN_CALLABLE(std::declval<M&>(), name, __VA_ARGS__), \
                "cistern: the model's member `" #name "` must be const")

#define CISTERN_IGNORED(name, reason)                    \
  if constexpr (requires { &M::name; }) {                \
    report_ignored<&M::name>(warnings, #name, (reason)); \
  }

// Data members have all sorts of names, and mean no harm.
#define CISTERN_IGNORED_FUNCTION(name, reason)           \
  if constexpr (requires {                               \
                  { &M::name } -> PointsToFunction;      \
                }) {                                     \
    report_ignored<&M::name>(warnings, #name, (reason)); \
  }

#define CISTERN_WARN_OF_FORM(name, ...)                                 \
  if constexpr (!CISTERN_CALLABLE(some<M>(), name, __VA_ARGS__)) {      \
    CISTERN_IGNORED(name, "it is not const, or has not the usual form") \
  }

#define CISTERN_CHECK_FORM(name, ...)       \
  CISTERN_MUST_BE_CONST(name, __VA_ARGS__); \
  CISTERN_WARN_OF_FORM(name, __VA_ARGS__)

template <class M>
void check_time_members(Warnings& warnings) {
  CISTERN_CHECK_FORM(horizon, )
  if constexpr (HasHorizon<M>) {
    CISTERN_IGNORED_FUNCTION(phases, "with a horizon the phase is the time")
  } else {
    CISTERN_CHECK_FORM(phases, )
    CISTERN_IGNORED_FUNCTION(time_horizon, "did you mean `horizon()`?")
    if constexpr (!CISTERN_CALLABLE(some<M>(), phases, )) {
      constexpr std::string_view meant = "did you mean `phases()`?";
      CISTERN_IGNORED_FUNCTION(num_phases, meant)
      CISTERN_IGNORED_FUNCTION(n_phases, meant)
      CISTERN_IGNORED_FUNCTION(periods, meant)
      CISTERN_IGNORED_FUNCTION(seasons, meant)
    }
  }
  if constexpr (HasHorizon<M> && !HasDiscount<M>) {
    CISTERN_CHECK_FORM(discount, )
    constexpr std::string_view meant = "did you mean `discount()`?";
    CISTERN_IGNORED(discount_factor, meant)
    CISTERN_IGNORED_FUNCTION(discount_rate, meant)
    CISTERN_IGNORED_FUNCTION(gamma, meant)
    CISTERN_IGNORED_FUNCTION(beta, meant)
  }
}

template <class M>
void check_terminal_members(Warnings& warnings) {
  static_assert(HasHorizon<M> || !HasTerminal<M>,
                "cistern: a model with `terminal()` needs a member `horizon() const`");
  if constexpr (HasHorizon<M> && !HasTerminal<M>) {
    constexpr std::string_view meant =
        "the end is given by `terminal() const`, which returns a Terminal if the model is "
        "Factored, and otherwise a TerminalValue";
    CISTERN_IGNORED_FUNCTION(terminal, meant)
    CISTERN_IGNORED_FUNCTION(terminal_value, meant)
    CISTERN_IGNORED_FUNCTION(terminal_reward, meant)
    CISTERN_IGNORED_FUNCTION(final_value, meant)
    CISTERN_IGNORED_FUNCTION(final_reward, meant)
    CISTERN_IGNORED_FUNCTION(salvage_value, meant)
    CISTERN_IGNORED_FUNCTION(final_level, meant)
    CISTERN_IGNORED_FUNCTION(end_level, meant)
  }
}

template <class M, class State, class Action>
void check_feasibility_members(Warnings& warnings) {
  CISTERN_WARN_OF_FORM(allows, some<State>(), some<Action>())
  if constexpr (!CISTERN_CALLABLE(some<M>(), allows, some<State>(), some<Action>())) {
    constexpr std::string_view meant = "did you mean `allows(state, action)`?";
    CISTERN_IGNORED_FUNCTION(allow, meant)
    CISTERN_IGNORED_FUNCTION(allowed, meant)
    CISTERN_IGNORED_FUNCTION(feasible, meant)
    CISTERN_IGNORED_FUNCTION(is_feasible, meant)
  }
}

template <class M>
void check_factored_start(Warnings& warnings) {
  CISTERN_MUST_BE_CONST(starts, );
  if constexpr (!CISTERN_CALLABLE(some<M>(), starts, )) {
    CISTERN_MUST_BE_CONST(start, );
  } else if constexpr (CISTERN_CALLABLE(some<M>(), start, )) {
    CISTERN_IGNORED_FUNCTION(start, "`starts()` outranks it")
  }
  if constexpr (!HasStart<M>) {
    constexpr std::string_view meant = "the first state is given by `start() const`";
    CISTERN_IGNORED(start, meant)
    CISTERN_IGNORED(starts, meant)
    CISTERN_IGNORED_FUNCTION(initial, meant)
    CISTERN_IGNORED_FUNCTION(initial_state, meant)
    CISTERN_IGNORED_FUNCTION(start_state, meant)
    CISTERN_IGNORED_FUNCTION(start_level, meant)
  }
}

template <class M>
void check_factored_members(Warnings& warnings) {
  check_factored_start<M>(warnings);
  check_feasibility_members<M, FactoredState, int>(warnings);
  CISTERN_CHECK_FORM(actions, FactoredState{})
  CISTERN_CHECK_FORM(landing, FactoredState{}, 0)
  CISTERN_CHECK_FORM(drift, 0, 0)
  CISTERN_WARN_OF_FORM(move_reward, 0, World{}, 0)
  if constexpr (!CISTERN_CALLABLE(some<M>(), drift, 0, 0)) {
    CISTERN_IGNORED_FUNCTION(drifts, "did you mean `drift(phase, level)`?")
  }
  constexpr std::string_view derived = "a Factored model has it derived from its levels and world";
  CISTERN_IGNORED_FUNCTION(post, derived)
  CISTERN_IGNORED_FUNCTION(next, derived)
  CISTERN_IGNORED_FUNCTION(outcomes, derived)
  CISTERN_IGNORED_FUNCTION(coordinates, derived)
  CISTERN_IGNORED_FUNCTION(locate, derived)
  CISTERN_IGNORED_FUNCTION(random_post, derived)
  CISTERN_IGNORED_FUNCTION(cell, derived)
  CISTERN_IGNORED_FUNCTION(above, "a Factored model gives its order by `monotone_in()`")
  CISTERN_IGNORED_FUNCTION(greedy, "a Factored model's actions are tried one by one")
}

template <class M>
void check_general_members(Warnings& warnings) {
  CISTERN_CHECK_FORM(post, some<StateType<M>>(), some<ActionType<M>>())
  CISTERN_MUST_BE_CONST(allows, some<StateType<M>>(), some<ActionType<M>>());
  check_feasibility_members<M, StateType<M>, ActionType<M>>(warnings);
  if constexpr (!HasPost<M>) {
    CISTERN_IGNORED_FUNCTION(post_state, "did you mean `post(state, action)`?")
    CISTERN_IGNORED_FUNCTION(post_decision, "did you mean `post(state, action)`?")
  }
  if constexpr (CISTERN_CALLABLE(some<M>(), starts, ) && CISTERN_CALLABLE(some<M>(), start, )) {
    CISTERN_IGNORED_FUNCTION(start, "`starts()` outranks it")
  }
  constexpr std::string_view factored = "it is for a Factored model, which has `world()`";
  CISTERN_IGNORED_FUNCTION(move_reward, factored)
  CISTERN_IGNORED_FUNCTION(landing, factored)
  CISTERN_IGNORED_FUNCTION(drift, factored)
  CISTERN_IGNORED_FUNCTION(monotone_in, factored)
}

/// Warns at compile time of each member that is ignored, and returns the same in words.
template <class M>
Warnings check_optional_members() {
  Warnings warnings;
  CISTERN_CHECK_FORM(shock_scale, )
  check_time_members<M>(warnings);
  check_terminal_members<M>(warnings);
  if constexpr (HasWorld<M>) {
    check_factored_members<M>(warnings);
  } else if constexpr (HasStart<M>) {
    check_general_members<M>(warnings);
  }
  return warnings;
}

#undef CISTERN_CALLABLE
#undef CISTERN_MUST_BE_CONST
#undef CISTERN_IGNORED
#undef CISTERN_IGNORED_FUNCTION
#undef CISTERN_WARN_OF_FORM
#undef CISTERN_CHECK_FORM

}  // namespace cistern::detail
