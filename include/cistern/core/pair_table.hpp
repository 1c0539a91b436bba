#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <memory>
#include <numeric>
#include <span>
#include <tuple>
#include <vector>

#include "cistern/core/huge_pages.hpp"
#include "cistern/core/model.hpp"
#include "cistern/core/sparse_view.hpp"

namespace cistern::detail {

using RowSparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// A compressed matrix by rows, and whatever keeps it alive.
struct SharedRows {
  std::shared_ptr<const void> owner;
  Eigen::Map<const RowSparse> matrix;
};

/// A map of such a matrix is used as it is, and anything else is copied.
template <class Transition>
SharedRows by_rows(const Transition& given) {
  const auto map = [](const auto& rows) {
    return Eigen::Map<const RowSparse>(rows.rows(), rows.cols(), rows.nonZeros(),
                                       rows.outerIndexPtr(), rows.innerIndexPtr(), rows.valuePtr());
  };
  if constexpr (std::same_as<Transition, Eigen::Map<const RowSparse>> ||
                std::same_as<Transition, Eigen::Map<RowSparse>>) {
    if (given.isCompressed()) {
      return {nullptr, map(given)};
    }
  }
  const auto copy = std::make_shared<RowSparse>();
  if constexpr (requires { given.sparseView(); }) {
    // Every comparison with NaN fails, so the sparse view keeps one, and it is refused by its row.
    *copy = given.sparseView();
  } else {
    *copy = given;
  }
  copy->makeCompressed();
  return {copy, map(*copy)};
}

/// The feasible pairs of state and action of a finite Markov decision process, in order, and
/// checked.
class PairTable {
 public:
  /// Each pair will name its row of `transitions`, which has a column for each state.
  explicit PairTable(SharedRows transitions)
      : transitions_(std::move(transitions)),
        states_(static_cast<int>(transitions_.matrix.cols())) {
    require_at_least("the number of states", states_, 1);
    require_room("states", states_, 16);
    const auto most = static_cast<std::size_t>(transitions_.matrix.rows());
    reserve_large(actions_, most);
    reserve_large(rewards_, most);
    reserve_large(first_entry_, most + 1);
  }

  /// Adds a pair after those of lower states and actions. Minus infinity marks one as infeasible.
  void add(int state, int action, double reward, Eigen::Index row) {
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
  [[nodiscard]] const std::vector<int>& first_pairs() const { return first_pair_; }
  [[nodiscard]] const std::vector<double>& rewards() const { return rewards_; }
  [[nodiscard]] double probability_error() const { return probability_error_; }
  [[nodiscard]] int longest_row() const { return longest_row_; }

  /// The transition probabilities, with a row for each pair.
  [[nodiscard]] SparseView rows() const {
    return {first_entry_.data(), last_entry_.empty() ? first_entry_.data() + 1 : last_entry_.data(),
            transitions_.matrix.innerIndexPtr(), transitions_.matrix.valuePtr()};
  }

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

  [[nodiscard]] std::vector<Outcome<int>> outcomes(int pair) const {
    const SparseView all = rows();
    std::vector<Outcome<int>> list(all.last[pair] - all.first[pair]);
    for (std::size_t i = 0, k = all.first[pair]; i < list.size(); ++i, ++k) {
      list[i] = {all.column[k], all.weight[k]};
    }
    return list;
  }

 private:
  /// While each row begins where the one before ended, one array holds both ends.
  void add_entries(std::size_t first, std::size_t last) {
    if (last_entry_.empty() && first != first_entry_.back()) {
      last_entry_.assign(first_entry_.begin() + 1, first_entry_.end());
    }
    first_entry_.back() = first;
    first_entry_.push_back(last);
    if (!last_entry_.empty()) {
      last_entry_.push_back(last);
    }
  }

  SharedRows transitions_;
  int states_;
  std::vector<int> first_pair_{0};
  std::vector<int> actions_;
  std::vector<double> rewards_;
  std::vector<std::size_t> first_entry_{0};
  std::vector<std::size_t> last_entry_;
  double probability_error_ = 0;
  int longest_row_ = 0;
};

template <class Transition>
PairTable pairs_by_action(const Matrix& rewards, const std::vector<Transition>& transitions) {
  require(count(transitions) == rewards.cols(), "the number of transition matrices",
          transitions.size(), fmt::format("that of the rewards' columns, {}", rewards.cols()));
  std::vector<SharedRows> rows;
  Eigen::Index entries = 0;
  for (const Transition& matrix : transitions) {
    if (matrix.rows() != rewards.rows() || matrix.cols() != rewards.rows()) {
      fail<ArgumentError>(
          "the transition matrix of action {} is {} by {}, but the rewards have {} rows, one for "
          "each state",
          rows.size(), matrix.rows(), matrix.cols(), rewards.rows());
    }
    entries += rows.emplace_back(by_rows(matrix)).matrix.nonZeros();
  }
  require_room("transition probabilities", static_cast<double>(entries), 12);
  RowSparse stacked(rewards.size(), rewards.rows());
  stacked.reserve(entries);
  for (Eigen::Index row = 0; row < stacked.rows(); ++row) {
    stacked.startVec(row);
    const auto& matrix = rows[row % rewards.cols()].matrix;
    for (Eigen::Map<const RowSparse>::InnerIterator it(matrix, row / rewards.cols()); it; ++it) {
      stacked.insertBack(row, it.col()) = it.value();
    }
  }
  stacked.finalize();
  PairTable table(by_rows(stacked));
  for (int state = 0; state < table.states(); ++state) {
    for (int action = 0; action < count(rows); ++action) {
      table.add(state, action, rewards(state, action), state * rewards.cols() + action);
    }
  }
  table.close_states_below(table.states());
  return table;
}

inline PairTable listed_pairs(const Vector& rewards, const SharedRows& transitions,
                              const std::vector<int>& states, const std::vector<int>& actions) {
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
