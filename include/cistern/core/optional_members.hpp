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

#define CISTERN_WARN_UNLESS(usable, name)              \
  if constexpr (!(usable) && requires { &M::name; }) { \
    ignored_member<&M::name>();                        \
  }

template <class M>
constexpr void check_factored_members() {
  CISTERN_MUST_BE_CONST(starts, );
  if constexpr (!CISTERN_CALLABLE(some<M>(), starts, )) {
    CISTERN_MUST_BE_CONST(start, );
  }
  CISTERN_MUST_BE_CONST(actions, FactoredState{});
  CISTERN_MUST_BE_CONST(landing, FactoredState{}, 0);
  CISTERN_MUST_BE_CONST(drift, 0, 0);
  CISTERN_WARN_UNLESS(CISTERN_CALLABLE(std::declval<M&>(), landing, FactoredState{}, 0), landing)
  CISTERN_WARN_UNLESS(CISTERN_CALLABLE(std::declval<M&>(), drift, 0, 0), drift)
  if constexpr (CISTERN_CALLABLE(some<M>(), drift, 0, 0)) {
    static_assert(
        requires { std::begin(std::declval<decltype(some<M>().drift(0, 0))&>()); },
        "cistern: `drift(phase, level)` must return a list of Outcome<double>");
  }
}

template <class M>
constexpr void check_optional_members() {
  CISTERN_MUST_BE_CONST(horizon, );
  CISTERN_MUST_BE_CONST(shock_scale, );
  CISTERN_WARN_UNLESS(CISTERN_CALLABLE(std::declval<M&>(), horizon, ), horizon)
  CISTERN_WARN_UNLESS(CISTERN_CALLABLE(std::declval<M&>(), shock_scale, ), shock_scale)
  if constexpr (!HasHorizon<M>) {
    CISTERN_MUST_BE_CONST(phases, );
    CISTERN_WARN_UNLESS(CISTERN_CALLABLE(std::declval<M&>(), phases, ), phases)
  } else if constexpr (!HasDiscount<M>) {
    CISTERN_MUST_BE_CONST(discount, );
    CISTERN_WARN_UNLESS(CISTERN_CALLABLE(std::declval<M&>(), discount, ), discount)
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
#undef CISTERN_WARN_UNLESS

}  // namespace cistern::detail
