#pragma once

#include <concepts>
#include <vector>

#include "cistern/core/types.hpp"

namespace cistern {

/// A range for a weighted sum of an action's entries. Equal ends make it an equation.
struct LinearLimit {
  Vector weights{};         ///< One for each entry of the action.
  double low = -unlimited;  ///< The least that the sum may be.
  double high = unlimited;  ///< The most that it may be.
};

/// Every vector action within bounds and linear limits. A model whose `actions(state)` returns one
/// needs neither `allows` nor `greedy`.
///
/// The action is a Vector, unless the model declares `using Action = std::array<double, N>`. An
/// entry's bound may be `unlimited` if a limit and the other bounds imply one.
/// @code
/// // Two pumps of 3 and 5 on one supply of 6.
/// return cistern::Polytope{.low = cistern::Vector{{0, 0}},
///                          .high = cistern::Vector{{3, 5}},
///                          .limits = {{.weights = cistern::Vector{{1, 1}}, .high = 6}}};
/// @endcode
struct Polytope {
  Vector low{};                       ///< The lower bound of each entry.
  Vector high{};                      ///< The upper bound of each entry.
  std::vector<LinearLimit> limits{};  ///< What couples the entries.
};

namespace detail {

/// A polytope with the finite bounds that its limits imply, and without the limits that those
/// imply.
struct TightPolytope : Polytope {
  double bound_rounding = 0;           ///< By how much rounding may have moved a bound.
  std::vector<double> limit_rounding;  ///< The same for each limit.
};

/// The same actions. What rounding has made empty, as in a store at a level of -1e-17, is reopened.
/// @throws ModelError if the sizes disagree, a number is NaN, an entry has no bound, or the bounds
/// and one limit leave no action.
TightPolytope tightened(Polytope given);

/// Whether `action` is one of `actions`, but for rounding.
bool contains(const TightPolytope& actions, const double* action, Eigen::Index size);

template <class Action>
concept RealVector = requires(Action& action) {
  { action.data() } -> std::same_as<double*>;
  action.size();
};

/// An action of this size, with entries yet to be set.
template <class Action>
Action sized_action(Eigen::Index size) {
  Action action{};
  if constexpr (requires { action.resize(size); }) {
    if constexpr (requires { Action::MaxSizeAtCompileTime; }) {
      if (Action::MaxSizeAtCompileTime < 0 || size <= Action::MaxSizeAtCompileTime) {
        action.resize(Action::SizeAtCompileTime < 0 ? size : action.size());
      }
    } else {
      action.resize(size);
    }
  }
  if (count(action) != size) {
    fail<ModelError>("actions(state) has bounds for {} entries, but an Action has {}", size,
                     count(action));
  }
  return action;
}

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/polytope.ipp"
#endif
