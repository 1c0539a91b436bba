#pragma once

// An optional member of the wrong form looks like no member at all, and another model than the one
// that was meant would be solved. This tells the two apart.

#include <iterator>
#include <utility>

#include "cistern/core/concepts.hpp"

namespace cistern::detail {

/// Only a warning, as the member may be there for another purpose. It shows `Member`.
template <auto Member>
[[deprecated(
    "cistern: this member has the name of an optional one but not its form, so it is ignored. See "
    "docs/models.md, or else rename it or make it private")]] constexpr void
ignored_member() {}

// Macros, because a member's name cannot be a template's argument.
#define CISTERN_CALLABLE(model, name, ...) requires { (model).name(__VA_ARGS__); }

#define CISTERN_MUST_BE_CONST(name, ...)                                      \
  static_assert(CISTERN_CALLABLE(some<M>(), name, __VA_ARGS__) ||             \
                    !CISTERN_CALLABLE(std::declval<M&>(), name, __VA_ARGS__), \
                "cistern: the model's member `" #name "` must be const")

#define CISTERN_CHECK_FORM(name, ...)                                       \
  CISTERN_MUST_BE_CONST(name, __VA_ARGS__);                                 \
  if constexpr (!CISTERN_CALLABLE(std::declval<M&>(), name, __VA_ARGS__) && \
                requires { &M::name; }) {                                   \
    ignored_member<&M::name>();                                             \
  }

template <class M>
constexpr void check_factored_members() {
  CISTERN_MUST_BE_CONST(starts, );
  if constexpr (!CISTERN_CALLABLE(some<M>(), starts, )) {
    CISTERN_MUST_BE_CONST(start, );
  }
  CISTERN_MUST_BE_CONST(actions, FactoredState{});
  CISTERN_CHECK_FORM(landing, FactoredState{}, 0)
  CISTERN_CHECK_FORM(drift, 0, 0)
  if constexpr (CISTERN_CALLABLE(some<M>(), drift, 0, 0)) {
    static_assert(
        requires { std::begin(std::declval<decltype(some<M>().drift(0, 0))&>()); },
        "cistern: `drift(phase, level)` must return a list of Outcome<double>");
  }
}

template <class M>
constexpr void check_optional_members() {
  CISTERN_CHECK_FORM(horizon, )
  CISTERN_CHECK_FORM(shock_scale, )
  if constexpr (!HasHorizon<M>) {
    CISTERN_CHECK_FORM(phases, )
  } else if constexpr (!HasDiscount<M>) {
    CISTERN_CHECK_FORM(discount, )
  }
  if constexpr (HasWorld<M>) {
    check_factored_members<M>();
  } else {
    CISTERN_MUST_BE_CONST(post, some<StateType<M>>(), some<ActionType<M>>());
    CISTERN_MUST_BE_CONST(allows, some<StateType<M>>(), some<ActionType<M>>());
  }
}

#undef CISTERN_CALLABLE
#undef CISTERN_MUST_BE_CONST
#undef CISTERN_CHECK_FORM

}  // namespace cistern::detail
