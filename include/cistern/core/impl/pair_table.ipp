#pragma once

#include <numeric>
#include <tuple>

#include "cistern/core/pair_table.hpp"

namespace cistern::detail {

CISTERN_INLINE PairTable::PairTable(SharedRows transitions)
    : transitions_(std::move(transitions)), states_(static_cast<int>(transitions_.matrix.cols())) {
  require_at_least("the number of states", states_, 1);
  require_room("states", states_, 16);
  const auto most = static_cast<std::size_t>(transitions_.matrix.rows());
  reserve_large(actions_, most);
  reserve_large(rewards_, most);
  reserve_large(first_entry_, most + 1);
}

CISTERN_INLINE void PairTable::add(int state, int action, double reward, Eigen::Index row) {
  const auto name = [&] { return fmt::format("action {} in state {}", action, state); };
  if (reward == -unlimited) {
    return;
  }
  if (!std::isfinite(reward)) {
    fail<ModelError>("the reward of {} is {}, but must be finite, or minus infinity to forbid it",
                     name(), reward);
  }
  close_states_below(state);
  const auto& matrix = transitions_.matrix;
  const int first = matrix.outerIndexPtr()[row];
  const int last = matrix.outerIndexPtr()[row + 1];
  if (first < 0 || last < first || last > matrix.nonZeros()) {
    fail<ArgumentError>("the sparse matrix is damaged: row {} does not fit its entries", row);
  }
  ProbabilitySum sum;
  for (int k = first; k < last; ++k) {
    if (const int column = matrix.innerIndexPtr()[k]; column < 0 || column >= states_) {
      fail<ArgumentError>("the sparse matrix is damaged: column {} lies outside 0 to {}", column,
                          states_ - 1);
    }
    sum.add(matrix.valuePtr()[k]);
  }
  probability_error_ = std::max(probability_error_, sum.verify(name));
  longest_row_ = std::max(longest_row_, last - first);
  add_entries(first, last);
  actions_.push_back(action);
  rewards_.push_back(reward);
}

CISTERN_INLINE PairTable listed_pairs(const Vector& rewards, const SharedRows& transitions,
                                      const std::vector<int>& states,
                                      const std::vector<int>& actions) {
  if (transitions.matrix.rows() != rewards.size() || count(states) != rewards.size() ||
      count(actions) != rewards.size()) {
    fail<ArgumentError>(
        "there are {} rewards, {} rows of transitions, {} states and {} actions, but each pair "
        "needs one of each",
        rewards.size(), transitions.matrix.rows(), states.size(), actions.size());
  }
  PairTable table(transitions);
  std::vector<int> order(states.size());
  std::iota(order.begin(), order.end(), 0);
  const auto key = [&](int i) { return std::tuple(states[i], actions[i]); };
  const auto before = [&](int a, int b) { return key(a) < key(b); };
  if (!std::is_sorted(order.begin(), order.end(), before)) {
    std::sort(order.begin(), order.end(), before);
  }
  for (int k = 0; k < count(order); ++k) {
    const int i = order[k];
    require_between("the state of a pair", states[i], 0, table.states() - 1);
    if (k > 0 && key(i) == key(order[k - 1])) {
      fail<ArgumentError>("action {} in state {} is listed twice", actions[i], states[i]);
    }
    table.add(states[i], actions[i], rewards[i], i);
  }
  table.close_states_below(table.states());
  return table;
}

}  // namespace cistern::detail
