#pragma once

#include <algorithm>
#include <atomic>
#include <vector>

#include "cistern/kernel/blocks.hpp"
#include "cistern/kernel/sparse_transitions.hpp"
#include "cistern/kernel/sweep.hpp"

namespace cistern::detail {

/// One row of a sparse matrix for each state, copied side by side. Reading them where they lie
/// would drag the others through the cache.
class ChosenRows {
 public:
  /// Gives each state room for the longest of its rows.
  ChosenRows(const SparseView& all, const ChoiceTable& choices);

  void set(int state, int row) {
    std::size_t to = first_[state];
    for (std::size_t k = all_.first[row], end = all_.last[row]; k < end; ++k, ++to) {
      column_[to] = all_.column[k];
      weight_[to] = all_.weight[k];
    }
    last_[state] = to;
  }

  [[nodiscard]] SparseView view() const {
    return {first_.data(), last_.data(), column_.data(), weight_.data()};
  }

 private:
  SparseView all_;
  std::vector<std::size_t> first_;
  std::vector<std::size_t> last_;
  std::vector<int> column_;
  std::vector<double> weight_;
};

/// Full sweeps that skip the actions which cannot be best, for a
/// sparse model of one phase in which choice c has row c to itself.
///
/// No expectation has risen since an earlier sweep by more than the value that rose most. That
/// gives every action an upper bound, and only one whose bound reaches the value of the state's
/// last choice is worked out. The states' values are those of a plain sweep.
///
/// Between sweeps `values.post` holds each bound less `rise_`, so that none needs an update.
class EliminatingSweeps {
 public:
  /// Begins from values of zero, whose expectations are known.
  EliminatingSweeps(const SparseTransitions& transitions, const ChoiceTable& choices,
                    Values& values, const Executor& executor);

  void sweep();

  /// The share of the states whose choice the last sweep changed.
  [[nodiscard]] double share_changed() const { return 1.0 * changes_ / choices_.states(); }

  /// Multiplies by the transition matrix of the last sweep's policy.
  void follow_policy(const float* in, float* out) const;

  /// Leaves in `values.post` the expectation after each state's best action, and the bounds of the
  /// others, which are enough to tell the best.
  void show_expectations();

 private:
  /// A state's best choice in the last sweep.
  struct Kept {
    int choice = -1;
    double reward = 0;
    double rival = unlimited;  // The most that any other is worth, by `values.post`.
  };

  /// The states of a batch whose kept choice may be beaten, and the choices that may do it.
  struct Doubts {
    std::vector<int> states;
    std::vector<int> choices;
    int listed = 0;  // Of `choices`, which has room for all.
  };

  void for_states(Callback<int, int> work) const {
    share_out(executor_, choices_.states(), transitions_.terms, work);
  }

  void clear_rise() {
    rescale(values_.post.data(), 1, values_.post.data(), rise_, values_.post.size());
    for (Kept& kept : states_) {
      kept.rival += choices_.discount * rise_;
    }
    rise_ = 0;
  }

  /// Copies the values to `before_`, and adds the most that any has risen to `rise_`.
  void take_values();

  /// Values these states by their kept choices, and lists the other choices that may beat those.
  void follow_kept(int first, int last, Doubts& doubts);

  void work_out(const Doubts& doubts) {
    const SparseView all = transitions_.rows();
    for (int k = 0; k < doubts.listed; ++k) {
      all.prefetch(doubts.choices[std::min(k + 8, doubts.listed - 1)]);
      values_.post[doubts.choices[k]] = all.dot(doubts.choices[k], before_.data()) - rise_;
    }
  }

  /// Keeps the best choice by `values.post`. Returns whether that is a new one.
  bool choose_again(int s);

  const SparseTransitions& transitions_;
  const ChoiceTable& choices_;
  Values& values_;
  const Executor& executor_;
  ChosenRows rows_;
  Vector before_;  // The values that the latest sweep began from.
  std::vector<Kept> states_;
  double rise_ = 0;
  std::atomic<int> changes_ = 0;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/elimination.ipp"
#endif
