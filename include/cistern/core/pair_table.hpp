#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <numeric>
#include <span>
#include <tuple>
#include <vector>

#include "cistern/core/model.hpp"

namespace cistern::detail {

using RowSparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

template <class Transition>
RowSparse by_rows(const Transition& matrix) {
  if constexpr (requires { matrix.sparseView(); }) {
    // Every comparison with NaN fails, so the sparse view keeps one, and it is refused by its row.
    return matrix.sparseView();
  } else {
    return matrix;
  }
}

/// The feasible pairs of state and action of a finite MDP, in order, and checked.
class PairTable {
 public:
  explicit PairTable(Eigen::Index states) : first_pair_{0}, states_(static_cast<int>(states)) {
    require_at_least("the number of states", states, 1);
    require_room("states", static_cast<double>(states), 16);
  }

  /// Adds a pair after those of lower states and actions. Minus infinity marks one as infeasible.
  void add(int state, int action, double reward, const RowSparse& transitions, Eigen::Index row) {
    const auto name = [&] { return fmt::format("action {} in state {}", action, state); };
    if (reward == -unlimited) {
      return;
    }
    if (!std::isfinite(reward)) {
      fail<ModelError>("the reward of {} is {}, but must be finite, or minus infinity to forbid it",
                       name(), reward);
    }
    close_states_below(state);
    ChanceSum sum;
    for (RowSparse::InnerIterator entry(transitions, row); entry; ++entry) {
      outcomes_.push_back({static_cast<int>(entry.col()), entry.value()});
      sum.add(entry.value());
    }
    sum.verify(name);
    first_outcome_.push_back(outcomes_.size());
    actions_.push_back(action);
    rewards_.push_back(reward);
  }

  void close_states_below(int state) {
    while (count(first_pair_) <= state) {
      if (first_pair_.back() == pairs()) {
        fail<ModelError>("state {} has no feasible action", count(first_pair_) - 1);
      }
      first_pair_.push_back(pairs());
    }
  }

  [[nodiscard]] int states() const { return states_; }
  [[nodiscard]] int pairs() const { return count(actions_); }
  [[nodiscard]] double reward(int pair) const { return rewards_[pair]; }

  [[nodiscard]] std::span<const int> actions(int state) const {
    require_between("the state", state, 0, states_ - 1);
    return {actions_.data() + first_pair_[state], actions_.data() + first_pair_[state + 1]};
  }

  [[nodiscard]] int pair(int state, int action) const {
    const std::span<const int> list = actions(state);
    const auto found = std::lower_bound(list.begin(), list.end(), action);
    if (found == list.end() || *found != action) {
      fail<ModelError>("action {} is not feasible in state {}", action, state);
    }
    return first_pair_[state] + static_cast<int>(found - list.begin());
  }

  [[nodiscard]] std::span<const Outcome<int>> outcomes(int pair) const {
    return {outcomes_.data() + first_outcome_[pair], outcomes_.data() + first_outcome_[pair + 1]};
  }

 private:
  std::vector<int> first_pair_;
  std::vector<int> actions_;
  std::vector<double> rewards_;
  std::vector<std::size_t> first_outcome_{0};
  std::vector<Outcome<int>> outcomes_;
  int states_;
};

template <class Transition>
PairTable pairs_by_action(const Matrix& rewards, const std::vector<Transition>& transitions) {
  require(count(transitions) == rewards.cols(), "the number of transition matrices",
          transitions.size(), fmt::format("that of the rewards' columns, {}", rewards.cols()));
  std::vector<RowSparse> rows;
  for (const Transition& matrix : transitions) {
    if (matrix.rows() != rewards.rows() || matrix.cols() != rewards.rows()) {
      fail<ArgumentError>(
          "the transition matrix of action {} is {} by {}, but the rewards have {} rows, one for "
          "each state",
          rows.size(), matrix.rows(), matrix.cols(), rewards.rows());
    }
    rows.push_back(by_rows(matrix));
  }
  PairTable table(rewards.rows());
  for (int state = 0; state < table.states(); ++state) {
    for (int action = 0; action < count(rows); ++action) {
      table.add(state, action, rewards(state, action), rows[action], state);
    }
  }
  table.close_states_below(table.states());
  return table;
}

inline PairTable listed_pairs(const Vector& rewards, const RowSparse& transitions,
                              const std::vector<int>& states, const std::vector<int>& actions) {
  if (transitions.rows() != rewards.size() || count(states) != rewards.size() ||
      count(actions) != rewards.size()) {
    fail<ArgumentError>(
        "there are {} rewards, {} rows of transitions, {} states and {} actions, but each pair "
        "needs one of each",
        rewards.size(), transitions.rows(), states.size(), actions.size());
  }
  PairTable table(transitions.cols());
  std::vector<int> order(states.size());
  std::iota(order.begin(), order.end(), 0);
  const auto key = [&](int i) { return std::tuple(states[i], actions[i]); };
  std::sort(order.begin(), order.end(), [&](int a, int b) { return key(a) < key(b); });
  for (int k = 0; k < count(order); ++k) {
    const int i = order[k];
    require_between("the state of a pair", states[i], 0, table.states() - 1);
    if (k > 0 && key(i) == key(order[k - 1])) {
      fail<ArgumentError>("action {} in state {} is listed twice", actions[i], states[i]);
    }
    table.add(states[i], actions[i], rewards[i], transitions, i);
  }
  table.close_states_below(table.states());
  return table;
}

}  // namespace cistern::detail
