#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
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
  ChosenRows(const SparseView& all, const ChoiceTable& choices)
      : all_(all),
        first_(large_zeros<std::vector<std::size_t>>(choices.states() + 1)),
        last_(large_zeros<std::vector<std::size_t>>(choices.states())) {
    for (int s = 0; s < choices.states(); ++s) {
      std::size_t longest = 0;
      for (int c = choices.first[s]; c < choices.first[s + 1]; ++c) {
        longest = std::max(longest, all.last[c] - all.first[c]);
      }
      first_[s + 1] = first_[s] + longest;
    }
    column_ = large_zeros<std::vector<int>>(first_.back());
    weight_ = large_zeros<std::vector<double>>(first_.back());
  }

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
                    Values& values, const Executor& executor)
      : transitions_(transitions),
        choices_(choices),
        values_(values),
        executor_(executor),
        rows_(transitions.rows(), choices),
        before_(large_zeros<Vector>(choices.states())),
        states_(large_zeros<std::vector<Kept>>(choices.states())) {
    values.post.setZero();
    for_states([&](int first, int last) {
      for (int s = first; s < last; ++s) {
        choose_again(s);
      }
    });
  }

  void sweep() {
    take_values();
    changes_ = 0;
    for_states([&](int first, int last) {
      // The rows to work out are listed first, so that their trips to memory can overlap.
      constexpr int batch = 256;
      Doubts doubts;
      int changes = 0;
      for (int start = first; start < last; start += batch) {
        follow_kept(start, std::min(start + batch, last), doubts);
        work_out(doubts);
        for (const int s : doubts.states) {
          if (choose_again(s)) {
            ++changes;
            values_.state[s] =
                states_[s].reward + choices_.discount * rows_.view().dot(s, before_.data());
          }
        }
      }
      changes_ += changes;
    });
  }

  /// The share of the states whose choice the last sweep changed.
  [[nodiscard]] double share_changed() const { return 1.0 * changes_ / choices_.states(); }

  /// Multiplies by the transition matrix of the last sweep's policy.
  void follow_policy(const float* in, float* out) const {
    for_states([&](int first, int last) {
      const SparseView rows = rows_.view();
      for (int s = first; s < last; ++s) {
        out[s] = static_cast<float>(rows.dot(s, in));
      }
    });
  }

  /// Leaves in `values.post` the expectation after each state's best action, and the bounds of the
  /// others, which are enough to tell the best.
  void show_expectations() {
    clear_rise();
    for_states([&](int first, int last) {
      for (int s = first; s < last; ++s) {
        values_.post[states_[s].choice] = rows_.view().dot(s, before_.data());
      }
    });
  }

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
  void take_values() {
    const double* values = values_.state.data();
    const Extent change = sum_over_blocks(executor_, count(before_), [&](Block block) {
      double* before = block.of(before_.data());
      combine(before, -1, before, 1, block.of(values), 0, block.size);
      const Extent part = extent_of(before, block.size);
      std::copy_n(block.of(values), block.size, before);
      return part;
    });
    const double largest = extent_over_blocks(executor_, values, count(before_)).largest_size();
    const double size = largest + change.largest_size() + std::abs(rise_);
    rise_ +=
        change.high + (transitions_.probability_error + (4 + transitions_.terms) * epsilon) * size;
    // Choices are compared less `rise_`, so a large one would cost digits.
    if (std::abs(rise_) > 4 * largest) {
      clear_rise();
    }
  }

  /// Values these states by their kept choices, and lists the other choices that may beat those.
  void follow_kept(int first, int last, Doubts& doubts) {
    const SparseView rows = rows_.view();
    const double* reward = choices_.reward.data();
    const double discount = choices_.discount;
    const double rise = rise_;
    double* post = values_.post.data();
    doubts.states.clear();
    doubts.choices.resize(std::max<std::size_t>(doubts.choices.size(),
                                                choices_.first[last] - choices_.first[first] + 1));
    int listed = 0;
    for (int s = first; s < last; ++s) {
      const double later = rows.dot(s, before_.data());
      values_.state[s] = states_[s].reward + discount * later;
      const double to_beat = values_.state[s] - discount * rise;
      if (states_[s].rival >= to_beat) {
        doubts.states.push_back(s);
        const int kept = states_[s].choice;
        for (int c = choices_.first[s], end = choices_.first[s + 1]; c < end; ++c) {
          doubts.choices[listed] = c;  // A branch would be unpredictable.
          listed += static_cast<int>(reward[c] + discount * post[c] >= to_beat) &
                    static_cast<int>(c != kept);
        }
        post[kept] = later - rise;
      }
    }
    doubts.listed = listed;
  }

  void work_out(const Doubts& doubts) {
    const SparseView all = transitions_.rows();
    for (int k = 0; k < doubts.listed; ++k) {
      all.prefetch(doubts.choices[std::min(k + 8, doubts.listed - 1)]);
      values_.post[doubts.choices[k]] = all.dot(doubts.choices[k], before_.data()) - rise_;
    }
  }

  /// Keeps the best choice by `values.post`. Returns whether that is a new one.
  bool choose_again(int s) {
    const double* reward = choices_.reward.data();
    const double* post = values_.post.data();
    int chosen = choices_.first[s];
    double best = -unlimited;
    double second = -unlimited;
    for (int c = chosen, end = choices_.first[s + 1]; c < end; ++c) {
      const double candidate = reward[c] + choices_.discount * post[c];
      chosen += static_cast<int>(candidate > best) * (c - chosen);
      second = std::max(second, std::min(best, candidate));
      best = std::max(best, candidate);
    }
    states_[s].rival = second;
    const bool changed = chosen != states_[s].choice;
    if (changed) {
      states_[s].choice = chosen;
      states_[s].reward = reward[chosen];
      rows_.set(s, chosen);
    }
    return changed;
  }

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
