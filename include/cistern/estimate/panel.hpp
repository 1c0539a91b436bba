#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cistern/estimate/recorded_states.hpp"
#include "cistern/exact/logit.hpp"

namespace cistern {

/// One observed step of the state.
template <class State, class Action>
struct Transition {
  State from{};     ///< The state in which a decision was made.
  Action action{};  ///< The action that was chosen.
  State to{};       ///< The state at the next decision.
};

/// A choice that was recorded between the grid points of a Factored model.
struct OffGrid {
  std::vector<double> place{};  ///< The state as recorded, for the model's `choices_off_grid`.
  int action = 0;               ///< What was chosen there.
  bool outside = false;  ///< Whether it lies beyond the grid. An estimate's notes count these.
};

/// One observed choice.
template <class State, class Action>
struct Observation {
  State state{};    ///< The state in which it was made.
  Action action{};  ///< What was chosen.
  long unit = 0;    ///< The agent who chose, for clustered errors.
  /// A step to count with it, such as the one that led here. Only the two-step and full
  /// likelihoods use it.
  std::optional<Transition<State, Action>> transition{};
  long line = 0;  ///< Its line in a file, for messages. If 0, they give its row.
  /// Where the likelihood is evaluated, if `state` and `action` are only the nearest on the grid.
  std::optional<OffGrid> off_grid{};
};

/// A panel data set: observed choices in the model `M`.
template <class M>
using Panel = std::vector<Observation<typename ViewOf<M>::State, typename ViewOf<M>::Action>>;

namespace detail {

template <class V>
void check_rows(const V& model, const Panel<V>& panel);

}  // namespace detail

/// Settings of `simulate_panel`.
struct PanelSettings {
  int units = 1;           ///< The number of independent agents, each from the model's start.
  int periods = 0;         ///< The number of choices by each. 0 means the horizon, or else 100.
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent panels of one seed.
};

/// Simulates a panel of agents who choose by the model's logit probabilities.
/// @param optimum the solved model, from `solve_logit`.
/// @param settings the numbers of agents and periods, and the seed.
/// @return each agent's choices in order. All but an agent's first have the transition that led to
/// them.
/// @throws ArgumentError if `units` is below 1, or `periods` is negative or beyond the horizon.
/// @throws NumericalError if the solver did not converge.
template <class V>
Panel<V> simulate_panel(const LogitOptimum<V>& optimum, const PanelSettings& settings) {
  optimum.summary.require_ok("the solver");
  const V& model = optimum.model();
  detail::require_at_least("units", settings.units, 1);
  detail::require_at_least("periods", settings.periods, 0);
  detail::require(!V::has_horizon || settings.periods <= model.phases(), "periods",
                  settings.periods, "at most the horizon: for more choices, raise units");
  const int periods = settings.periods > 0 ? settings.periods
                      : V::has_horizon     ? model.phases()
                                           : 100;
  Panel<V> panel;
  for (int unit = 0; unit < settings.units; ++unit) {
    Random random(settings.seed, settings.replication, unit);
    const auto first = model.start(random);
    panel.push_back({first, optimum.draw(first, random), unit});
    for (int t = 1; t < periods; ++t) {
      const auto last = panel.back();
      const auto state = model.next(model.post(last.state, last.action), random);
      panel.push_back(
          {state, optimum.draw(state, random), unit, {{last.state, last.action, state}}});
    }
  }
  return panel;
}

/// How often an action was chosen in some states, beside how often the model expects it.
template <class Action>
struct ChoiceFit {
  int group = 0;        ///< The state's number, or its group's.
  Action action{};      ///< The action.
  int observed = 0;     ///< The times it was chosen there.
  double expected = 0;  ///< The sum of its probabilities over the visits.
};

/// Compares observed with expected choices, for groups of states.
/// @param optimum the solved model, from `solve_logit`.
/// @param panel the observed choices.
/// @param group_of returns the number of a state's group.
/// @return a vector with a ChoiceFit for each visited group and feasible action, in order of group.
/// @throws DataError if a row has a state or an action that the model lacks.
template <class V, class GroupOf>
auto fit_by_state(const LogitOptimum<V>& optimum, const Panel<V>& panel, const GroupOf& group_of) {
  detail::check_rows(optimum.model(), panel);
  using Row = ChoiceFit<typename V::Action>;
  std::map<int, std::vector<Row>> groups;
  for (const auto& seen : panel) {
    const int group = group_of(seen.state);
    std::vector<Row>& rows = groups[group];
    for (const auto& option : optimum.chances(seen.state)) {
      auto row = std::find_if(rows.begin(), rows.end(),
                              [&](const Row& known) { return known.action == option.state; });
      if (row == rows.end()) {
        row = rows.insert(row, Row{group, option.state});
      }
      if (option.state == seen.action) {
        ++row->observed;
      }
      row->expected += option.chance;
    }
  }
  std::vector<Row> all;
  for (const auto& [group, rows] : groups) {
    all.insert(all.end(), rows.begin(), rows.end());
  }
  return all;
}

/// Compares observed with expected choices, with each state as its own group.
template <class V>
auto fit_by_state(const LogitOptimum<V>& optimum, const Panel<V>& panel) {
  return fit_by_state(optimum, panel,
                      [&](const auto& state) { return optimum.model().index(state); });
}

namespace detail {

template <class Seen>
std::string place_of(const Seen& seen, std::size_t row) {
  return seen.line > 0 ? fmt::format("line {}", seen.line) : fmt::format("row {}", row + 1);
}

template <class V>
void check_choice(const V& model, const typename V::State& state, const typename V::Action& action,
                  std::string_view role) {
  const int number = recorded_index(model, state, role);
  if (!model.position(state, action)) {
    fail<ModelError>("the choice is not feasible in {}", describe_state(model, number));
  }
}

/// Throws a DataError that names the first row with a state or an action that the model lacks.
template <class V>
void check_rows(const V& model, const Panel<V>& panel) {
  for (std::size_t row = 0; row < panel.size(); ++row) {
    const auto& seen = panel[row];
    try {
      if (seen.off_grid) {
        recorded_index(model, seen.state, "its state");
      } else {
        check_choice(model, seen.state, seen.action, "its state");
      }
      if (const auto& step = seen.transition) {
        check_choice(model, step->from, step->action, "the state that its transition leaves");
        recorded_index(model, step->to, "the state that its transition reaches");
      }
    } catch (const ModelError& error) {
      fail<DataError>("{} of the panel: {}", place_of(seen, row), error.what());
    }
  }
}

}  // namespace detail
}  // namespace cistern
