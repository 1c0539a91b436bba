#pragma once

// Reads a model into the kernel's tables, and checks it on the way.

#include <algorithm>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include "cistern/core/view.hpp"
#include "cistern/kernel/ending_moves.hpp"
#include "cistern/kernel/factored_transitions.hpp"
#include "cistern/kernel/moves.hpp"
#include "cistern/kernel/period.hpp"
#include "cistern/kernel/sparse_transitions.hpp"

namespace cistern {
class Mdp;
}

namespace cistern::detail {

/// What the solver needs for each state: its vectors, and those of Anderson or Newton.
inline constexpr double solver_bytes_per_state = 150;

template <class Transitions, class Choices>
struct Tables {
  Transitions transitions;
  Choices choices;
  std::vector<int> state_of_row;  ///< The model's number of each state. Empty if they agree.
  std::vector<int> row_of_state;
  /// For a sparse model, the model's number of each post-decision state.
  std::vector<int> post_of_row;

  [[nodiscard]] int state(int row) const { return state_of_row.empty() ? row : state_of_row[row]; }
  [[nodiscard]] int row(int state) const {
    return row_of_state.empty() ? state : row_of_state[state];
  }

  [[nodiscard]] Vector in_model_order(Vector values) const {
    if (state_of_row.empty()) {
      return values;
    }
    Vector ordered(values.size());
    for (int s = 0; s < values.size(); ++s) {
      ordered[s] = values[row_of_state[s]];
    }
    return ordered;
  }
};

template <class V>
std::string describe_state(const V& model, int index) {
  if constexpr (DerivedFromFactored<typename V::Model>) {
    const FactoredState state = model.state_at(index);
    return fmt::format("state {} (phase {}, level {}, {}exogenous state [{}])", index, state.phase,
                       state.level, V::Model::has_modes ? fmt::format("mode {}, ", state.mode) : "",
                       joined(std::span(state.world).first(model.model().exogenous().factors())));
  } else {
    return fmt::format("state {}", index);
  }
}

/// Adds one state's choices. `actions_of` lists them, and `landing_of` numbers where each leads.
template <class V, class ActionsOf, class LandingOf>
void add_choices(const V& model, int index, const ActionsOf& actions_of,
                 const LandingOf& landing_of, ChoiceTable& choices) {
  static_assert(!HasInterval<typename V::Model>,
                "cistern: exact methods need `actions(state)` to be a list, not an Interval");
  const auto state = model.state_at(index);
  const int before = count(choices.reward);
  for (const auto& action : actions_of(state)) {
    const double reward = model.reward(state, action);
    if (!std::isfinite(reward)) {
      fail<ModelError>("the reward of {} is {} for its action at place {}, but must be finite",
                       describe_state(model, index), reward, count(choices.reward) - before);
    }
    choices.add(reward, landing_of(model.post(state, action)));
  }
  if (count(choices.reward) == before) {
    fail<ModelError>("{} has no feasible action", describe_state(model, index));
  }
  choices.end_state();
}

/// Sizes the table from a sample of states, and refuses it if it cannot fit.
template <class V, class ActionsOf>
ChoiceTable empty_choices(const V& model, const ActionsOf& actions_of) {
  require_at_least("states()", model.states(), 1);
  require_room("states", model.states(), solver_bytes_per_state);
  Random random(0);
  constexpr int samples = 64;
  double choices = 0;
  for (int i = 0; i < samples; ++i) {
    choices += count(actions_of(model.state_at(random.below(model.states()))));
  }
  choices *= 1.1 * model.states() / samples;
  require_room("pairs of state and action, roughly,", choices, 24);
  ChoiceTable table;
  table.discount = model.discount();
  reserve_large(table.reward, static_cast<std::size_t>(choices));
  reserve_large(table.lower, static_cast<std::size_t>(choices));
  reserve_large(table.first, model.states() + 1);
  return table;
}

template <class V>
FactoredTransitions read_factors(const V& model) {
  const auto& factored = model.model();
  require_room("states", model.states(), solver_bytes_per_state);
  auto result = factored_transitions(factored.exogenous(), factored.slots(), !V::has_horizon);
  if constexpr (V::Model::has_drift) {
    result.drift.resize(model.phases());
    double worst = 0;
    for (int phase = 0; phase < model.phases(); ++phase) {
      for (int slot = 0; slot < factored.slots(); ++slot) {
        ProbabilitySum sum;
        for (const auto& [to, probability] : factored.slot_outcomes(phase, slot)) {
          result.drift[phase].add(to, probability);
          sum.add(probability);
        }
        result.drift[phase].end_row();
        const auto name = [&] {
          return fmt::format("drift({}, {})", phase, slot % factored.levels().points);
        };
        worst = std::max(worst, sum.verify(name));
      }
    }
    result.probability_error += worst;
  }
  return result;
}

template <class V, class ActionsOf>
auto read_factored(const V& model, const ActionsOf& actions_of) {
  Tables<FactoredTransitions, ChoiceTable> tables{
      read_factors(model), empty_choices(model, actions_of), {}, {}, {}};
  const auto& factored = model.model();
  for (int index = 0; index < model.states(); ++index) {
    const int first = index - index % factored.slots();
    const auto landing_of = [&](const FactoredPost& post) {
      return factored.slot_split(post, first);
    };
    add_choices(model, index, actions_of, landing_of, tables.choices);
  }
  return tables;
}

/// Adds the row of one phase and exogenous state. `rewards` is room to work in.
template <class V>
void add_moves(const V& model, int phase, const World& world, std::vector<double>& rewards,
               MoveTable& table) {
  const auto& factored = model.model();
  const int longest = factored.levels().points - 1;
  const IntRange own = factored.reach_in(phase, world);
  const IntRange moves{std::max(own.low, -longest), std::min(own.high, longest)};
  rewards.resize(moves.size());
  for (const int move : moves) {
    const double reward = rewards[move - moves.low] =
        factored.source().move_reward(phase, world, move);
    if (!std::isfinite(reward)) {
      fail<ModelError>("the reward of move {} in {} is {}, but must be finite", move,
                       describe_state(model, model.index({phase, 0, world})), reward);
    }
  }
  IntRange whole = moves;
  std::vector<ShortMove> ends;
  if (const double length = factored.length(phase, world, moves.low); length != moves.low) {
    ends.push_back({whole.low++, length, rewards.front()});
  }
  if (const double length = factored.length(phase, world, moves.high); length != moves.high) {
    ends.push_back({whole.high--, length, rewards.back()});
  }
  table.add_row(std::span(rewards).subspan(whole.low - moves.low, whole.size()), whole.low, ends);
}

template <class V>
auto read_moves(const V& model) {
  const int levels = model.model().levels().points;
  const IntRange given = model.model().source().reach();
  if (given.low > 0 || given.high < 0) {
    fail<ModelError>("reach() is {} to {}, which leaves the {} level with no feasible action",
                     given.low, given.high, given.low > 0 ? "highest" : "lowest");
  }
  const IntRange rate_limit{std::max(given.low, 1 - levels), std::min(given.high, levels - 1)};
  Tables<FactoredTransitions, MoveTable> tables{
      read_factors(model), {levels, rate_limit, model.discount()}, {}, {}, {}};
  std::vector<double> rewards;
  std::vector<World> exogenous_states(model.model().exogenous().size());
  for (int k = 0; k < count(exogenous_states); ++k) {
    exogenous_states[k] = model.model().exogenous().at(k);
  }
  for (int phase = 0; phase < model.phases(); ++phase) {
    for (const World& world : exogenous_states) {
      add_moves(model, phase, world, rewards, tables.choices);
    }
  }
  return tables;
}

template <class V>
auto read_ending_moves(const V& model) {
  auto plain = read_moves(model);
  const ExogenousStates& exogenous = model.model().exogenous();
  const Ending& ending = model.model().ending();
  const int levels = model.model().levels().points;
  EndingMoves backup{std::move(plain.choices), model.discount(), exogenous.size(),
                     Matrix(levels, exogenous.size()), Matrix(levels, model.phases())};
  for (int world = 0; world < exogenous.size(); ++world) {
    std::copy_n(&ending.values()(0, exogenous.cell(exogenous.at(world))), levels,
                &backup.terminal(0, world));
  }
  backup.forced.resize(model.phases());
  for (int phase = 0; phase < model.phases(); ++phase) {
    for (int level = 0; level < levels; ++level) {
      backup.barrier(level, phase) =
          ending.shortfall_after({phase, 1.0 * level}, 0) > 0 ? -unlimited : 0;
      if (const FactoredState state{phase, level}; ending.shortfall(model.model(), state) > 0) {
        backup.forced[phase].emplace_back(level, model.actions(state).front());
      }
    }
  }
  return Tables<FactoredTransitions, EndingMoves>{
      std::move(plain.transitions), std::move(backup), {}, {}, {}};
}

/// Reads a sparse model, with its states in the order of their phases. Only factored models land
/// between levels, so its choices have no lotteries.
template <class V, class ActionsOf>
class SparseReader {
 public:
  SparseReader(const V& model, const ActionsOf& actions_of, const std::vector<int>& phases)
      : model_(model), actions_of_(actions_of), phases_(phases), row_of_post_(model.posts(), -1) {
    tables_.choices = empty_choices(model, actions_of);
    tables_.transitions.stages.cyclic = !V::has_horizon;
    const std::size_t rows =
        std::min<std::size_t>(model.posts(), tables_.choices.reward.capacity());
    reserve_large(tables_.post_of_row, rows);
    tables_.transitions.chances.reserve(rows, 0);
    if (!std::is_sorted(phases.begin(), phases.end())) {
      sort_by_phase();
    }
  }

  Tables<SparseTransitions, ChoiceTable> read() && {
    Stages& stages = tables_.transitions.stages;
    const auto landing_of = [&](const auto& post) {
      const int row = row_of(model_.post_split(post).lower);
      return Split{row, row, 0};
    };
    for (int row = 0; row < model_.states(); ++row) {
      state_ = tables_.state(row);
      add_choices(model_, state_, actions_of_, landing_of, tables_.choices);
      if (row + 1 == model_.states() || phases_[tables_.state(row + 1)] != phases_[state_]) {
        stages.first_state.push_back(row + 1);
        stages.first_post.push_back(count(tables_.post_of_row));
      }
    }
    return std::move(tables_);
  }

 private:
  void sort_by_phase() {
    std::vector<int>& order = tables_.state_of_row;
    order.resize(phases_.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return phases_[a] < phases_[b]; });
    tables_.row_of_state.resize(order.size());
    for (int row = 0; row < count(order); ++row) {
      tables_.row_of_state[order[row]] = row;
    }
  }

  /// Post-decision states get their rows as they are first met, which groups them by phase too.
  int row_of(int post) {
    if (row_of_post_[post] < 0) {
      row_of_post_[post] = count(tables_.post_of_row);
      tables_.post_of_row.emplace_back(post);
      add_outcomes(post);
    } else if (row_of_post_[post] < tables_.transitions.stages.first_post.back()) {
      fail<ModelError>("post-decision state {} is reached from more than one phase", post);
    }
    return row_of_post_[post];
  }

  void add_outcomes(int post) {
    SparseTransitions& transitions = tables_.transitions;
    SparseRows& probabilities = transitions.chances;
    if (!V::has_horizon || phases_[state_] + 1 < model_.phases()) {
      const auto outcomes = model_.outcomes(model_.post_at(post));
      make_room(std::size(outcomes));
      ProbabilitySum sum;
      for (const auto& outcome : outcomes) {
        sum.add(outcome.chance);
        if (outcome.chance != 0) {
          probabilities.add(row_of_next(model_.index(outcome.state)), outcome.chance);
        }
      }
      const double error =
          sum.verify([&] { return fmt::format("the outcomes of an action in state {}", state_); });
      transitions.probability_error = std::max(transitions.probability_error, error);
      transitions.terms = std::max(transitions.terms, count(outcomes));
    }
    probabilities.end_row();
  }

  /// Takes the rows so far as typical, so that a matrix too large is refused at its first row.
  void make_room(std::size_t more) {
    SparseRows& probabilities = tables_.transitions.chances;
    if (probabilities.entries() + more > probabilities.column.capacity()) {
      const std::size_t needed = probabilities.entries() + more;
      const double posts = std::min<double>(
          model_.posts(), 2.0 * static_cast<double>(tables_.choices.reward.capacity()) + 1);
      const double expected = static_cast<double>(needed) / (probabilities.rows() + 1) * posts;
      require_room("transition probabilities, roughly,", expected, 12);
      probabilities.reserve(
          0, std::max(static_cast<std::size_t>(1.05 * expected), needed + needed / 2));
    }
  }

  [[nodiscard]] int row_of_next(int next) const {
    if (V::has_horizon && phases_[next] != phases_[state_] + 1) {
      fail<ModelError>("state {} in phase {} leads to state {} in phase {}, not the next phase",
                       state_, phases_[state_], next, phases_[next]);
    }
    return tables_.row(next);
  }

  const V& model_;
  const ActionsOf& actions_of_;
  const std::vector<int>& phases_;
  std::vector<int> row_of_post_;
  Tables<SparseTransitions, ChoiceTable> tables_;
  int state_ = 0;
};

/// Divides tables of one phase into the given phases, which must not fall from state to state.
inline void mark_phases(Tables<SparseTransitions, ChoiceTable>& tables,
                        const std::vector<int>& phases) {
  Stages& stages = tables.transitions.stages = {};
  int posts = 0;
  for (int s = 0; s < count(phases); ++s) {
    for (int c = tables.choices.first[s]; c < tables.choices.first[s + 1]; ++c) {
      posts = std::max(posts, tables.choices.lower[c] + 1);
    }
    if (s + 1 == count(phases) || phases[s + 1] != phases[s]) {
      stages.first_state.push_back(s + 1);
      stages.first_post.push_back(posts);
    }
  }
}

template <class V, class ActionsOf>
auto read_sparse(const V& model, const ActionsOf& actions_of) {
  require_at_least("states()", model.states(), 1);
  require_room("states", model.states(), solver_bytes_per_state);
  std::vector<int> phases(model.states());
  if constexpr (V::has_horizon) {
    for (int s = 0; s < model.states(); ++s) {
      phases[s] = model.phase(model.state_at(s));
      require_between("the phase of a state", phases[s], 0, model.phases() - 1);
    }
    return SparseReader(model, actions_of, phases).read();
  } else {
    auto tables = SparseReader(model, actions_of, phases).read();
    phases =
        hidden_phases(tables.choices, tables.transitions.rows(), tables.transitions.stages.posts());
    if (!std::is_sorted(phases.begin(), phases.end())) {
      tables = {};
      return SparseReader(model, actions_of, phases).read();
    }
    if (phases.back() > 0) {
      mark_phases(tables, phases);
    }
    return tables;
  }
}

/// Tables with a choice for each action that `actions_of(state)` lists.
template <class V, class ActionsOf>
auto tabulate(const V& model, const ActionsOf& actions_of) {
  if constexpr (DerivedFromFactored<typename V::Model>) {
    return read_factored(model, actions_of);
  } else {
    return read_sparse(model, actions_of);
  }
}

/// Tables with a choice for every feasible action.
template <class V>
auto tabulate(const V& model) {
  return tabulate(model, [&](const auto& state) { return model.actions(state); });
}

/// The same for an Mdp, whose matrix is checked already, and is read where it lies. Only a hidden
/// cycle whose phases are out of order calls for a copy.
template <class V>
Tables<SparseTransitions, ChoiceTable> borrow_pairs(const V& model) {
  const auto& pairs = model.model().table();
  require_room("states", pairs.states(), solver_bytes_per_state);
  Tables<SparseTransitions, ChoiceTable> tables;
  tables.transitions = {{{0, pairs.states()}, {0, pairs.pairs()}},
                        {},
                        pairs.probability_error(),
                        pairs.longest_row(),
                        pairs.rows()};
  ChoiceTable& choices = tables.choices;
  choices.discount = model.discount();
  choices.first = pairs.first_pairs();
  reserve_large(choices.reward, pairs.pairs());
  choices.reward.assign(pairs.rewards().begin(), pairs.rewards().end());
  choices.lower = large_zeros<std::vector<int>>(pairs.pairs());
  std::iota(choices.lower.begin(), choices.lower.end(), 0);
  const std::vector<int> phases = hidden_phases(choices, pairs.rows(), pairs.pairs());
  if (!std::is_sorted(phases.begin(), phases.end())) {
    const auto actions_of = [&](int state) { return model.actions(state); };
    return SparseReader(model, actions_of, phases).read();
  }
  if (phases.back() > 0) {
    mark_phases(tables, phases);
  }
  return tables;
}

template <class V>
concept LevelFree = DerivedFromFactored<typename V::Model> && V::Model::level_free;

}  // namespace cistern::detail
