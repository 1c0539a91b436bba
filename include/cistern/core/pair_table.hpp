#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <memory>
#include <span>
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
  explicit PairTable(SharedRows transitions);

  /// Adds a pair after those of lower states and actions. Minus infinity marks one as infeasible.
  void add(int state, int action, double reward, Eigen::Index row);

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

PairTable listed_pairs(const Vector& rewards, const SharedRows& transitions,
                       const std::vector<int>& states, const std::vector<int>& actions);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/pair_table.ipp"
#endif
