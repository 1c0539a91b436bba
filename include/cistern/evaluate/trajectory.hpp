#pragma once

#include <algorithm>
#include <string>
#include <type_traits>
#include <vector>

#include "cistern/core/view.hpp"

namespace cistern {

/// One simulated path as a table, with a row for each decision.
///
/// A Factored model has the columns "level" and any "mode", as they stand before the decision, and
/// the value of each chain under the chain's name. Another Sampled model has the coordinates of the
/// post-decision state, and any other has "state" if that is a number. Then come "action", if that
/// is a number, and "reward", which is not discounted. A linear model has its stores' levels after
/// the decision, and the variables that every stage has.
struct Trajectory {
  std::vector<std::string> names{};  ///< The names of the columns.
  Matrix values{};                   ///< A row for each step, and a column for each name.

  /// The column with this name, which has an entry for each step.
  /// @throws ArgumentError if there is none. The message lists the names.
  [[nodiscard]] Vector column(std::string_view name) const {
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end()) {
      detail::fail<ArgumentError>("the trajectory has no column '{}'; it has {}", name,
                                  names.empty() ? "none: set `record`" : detail::joined(names));
    }
    return values.col(found - names.begin());
  }
};

namespace detail {

template <class M>
concept NamesItsColumns = requires(const M& model) { model.trajectory_columns(); };

template <class V>
std::vector<std::string> trajectory_names(const V& model) {
  std::vector<std::string> names;
  if constexpr (NamesItsColumns<typename V::Model>) {
    names = model.model().trajectory_columns();
  } else if constexpr (DerivedFromFactored<typename V::Model>) {
    names.emplace_back("level");
    if constexpr (HasModes<typename V::Model>) {
      names.emplace_back("mode");
    }
    for (int k = 0; k < model.model().exogenous().factors(); ++k) {
      names.push_back(model.model().exogenous().chain(0, k).name);
    }
  } else if constexpr (Sampled<typename V::Model>) {
    for (const Coordinate& coordinate : model.coordinates()) {
      names.push_back(coordinate.name);
    }
  } else if constexpr (std::is_arithmetic_v<typename V::State>) {
    names.emplace_back("state");
  }
  if constexpr (std::is_arithmetic_v<typename V::Action>) {
    names.emplace_back("action");
  }
  names.emplace_back("reward");
  return names;
}

/// Appends one step, in the order of `trajectory_names`.
template <class V>
void record_step(const V& model, const typename V::State& state, const typename V::Action& action,
                 double reward, const typename V::Post& post, std::vector<double>& numbers) {
  if constexpr (NamesItsColumns<typename V::Model>) {
    for (const std::string& name : model.model().trajectory_columns()) {
      numbers.push_back(model.model().value_of(name, state, action));
    }
  } else if constexpr (DerivedFromFactored<typename V::Model>) {
    numbers.push_back(model.model().levels().at(state.level));
    if constexpr (HasModes<typename V::Model>) {
      numbers.push_back(state.mode);
    }
    for (int k = 0; k < model.model().exogenous().factors(); ++k) {
      numbers.push_back(model.model().exogenous().chain(state.phase, k).values[state.world[k]]);
    }
  } else if constexpr (Sampled<typename V::Model>) {
    const auto point = model.locate(post);
    numbers.insert(numbers.end(), point.data(), point.data() + point.size());
  } else if constexpr (std::is_arithmetic_v<typename V::State>) {
    numbers.push_back(static_cast<double>(state));
  }
  if constexpr (std::is_arithmetic_v<typename V::Action>) {
    numbers.push_back(static_cast<double>(action));
  }
  numbers.push_back(reward);
}

}  // namespace detail
}  // namespace cistern
