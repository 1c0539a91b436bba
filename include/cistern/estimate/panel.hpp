#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cistern/exact/logit.hpp"

namespace cistern {

/// One observed step of the state.
template <class State, class Action>
struct Transition {
  State from{};     ///< Where a decision was made.
  Action action{};  ///< What it was.
  State to{};       ///< Where the next one was.
};

/// One observed choice.
template <class State, class Action>
struct Observation {
  State state{};    ///< Where it was made.
  Action action{};  ///< What was chosen.
  long unit = 0;    ///< Who chose, for clustered errors.
  /// A step to count with it, such as the one that led here. Only the two-step and full
  /// likelihoods use it.
  std::optional<Transition<State, Action>> transition{};
  long line = 0;  ///< Its line in a file, for messages. If 0, they give its row.
};

/// Observed choices in the model `M`.
template <class M>
using Panel = std::vector<Observation<typename ViewOf<M>::State, typename ViewOf<M>::Action>>;

/// Settings of `simulate_panel`.
struct PanelSettings {
  int units = 1;           ///< Independent choosers, each from the model's start.
  int periods = 0;         ///< Choices by each. 0 means the horizon, or else 100.
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent panels of one seed.
};

/// Draws choices, with the transition that led to each.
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
  double expected = 0;  ///< The sum of its chances over the visits.
};

/// Observed against expected choices, for each group of states that `group_of(state)` numbers.
template <class V, class GroupOf>
auto fit_by_state(const LogitOptimum<V>& optimum, const Panel<V>& panel, const GroupOf& group_of) {
  using Row = ChoiceFit<typename V::Action>;
  std::map<int, std::vector<Row>> groups;
  for (const auto& seen : panel) {
    const int group = group_of(seen.state);
    std::vector<Row>& rows = groups[group];
    for (const auto& option : optimum.chances(seen.state)) {
      auto row = std::find_if(rows.begin(), rows.end(),
                              [&](const Row& known) { return known.action == option.state; });
      row = row != rows.end() ? row : rows.insert(row, Row{group, option.state});
      row->observed += option.state == seen.action ? 1 : 0;
      row->expected += option.chance;
    }
  }
  std::vector<Row> all;
  for (const auto& [group, rows] : groups) {
    all.insert(all.end(), rows.begin(), rows.end());
  }
  return all;
}

/// The same for each state by itself.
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

/// An observed choice by the model's numbers.
struct NumberedChoice {
  int state = 0;
  int position = 0;
};

template <class V>
NumberedChoice number_choice(const V& model, const typename V::State& state,
                             const typename V::Action& action) {
  const int index = model.index(state);
  const std::optional<int> position = model.position(state, action);
  if (!position) {
    fail<ModelError>("the choice is not feasible in {}", describe_state(model, index));
  }
  return {index, *position};
}

/// Checks every row, and numbers its choice.
template <class V>
std::vector<NumberedChoice> number_panel(const V& model, const Panel<V>& panel) {
  if (panel.empty()) {
    throw DataError("the panel is empty: there is nothing to estimate from");
  }
  std::vector<NumberedChoice> numbered;
  for (std::size_t row = 0; row < panel.size(); ++row) {
    try {
      numbered.push_back(number_choice(model, panel[row].state, panel[row].action));
      if (const auto& step = panel[row].transition) {
        number_choice(model, step->from, step->action);
        static_cast<void>(model.index(step->to));
      }
    } catch (const ModelError& error) {
      fail<DataError>("{} of the panel: {}", place_of(panel[row], row), error.what());
    }
  }
  return numbered;
}

/// Notes on actions that were open but never taken. Throws if only one action ever was, as the
/// likelihood then rises without end.
template <class V>
std::vector<std::string> unused_choices(const V& model, const Panel<V>& panel) {
  std::vector<std::pair<typename V::Action, bool>> actions;
  for (const auto& seen : panel) {
    for (const auto& action : model.actions(seen.state)) {
      auto known = std::find_if(actions.begin(), actions.end(),
                                [&](const auto& entry) { return entry.first == action; });
      known = known != actions.end() ? known : actions.insert(known, {action, false});
      known->second = known->second || action == seen.action;
    }
  }
  std::vector<std::string> notes;
  for (int k = 0; k < count(actions); ++k) {
    if (!actions[k].second) {
      if constexpr (fmt::is_formattable<typename V::Action>::value) {
        notes.push_back(fmt::format("choice {} never occurs in the panel", actions[k].first));
      } else {
        notes.push_back(fmt::format("the choice at place {} never occurs in the panel", k));
      }
    }
  }
  if (actions.size() - notes.size() < 2) {
    fail<DataError>("every row makes the same choice, so the likelihood has no maximum{}{}",
                    notes.empty() ? "" : ": ", detail::joined(notes, "; "));
  }
  return notes;
}

}  // namespace detail
}  // namespace cistern
