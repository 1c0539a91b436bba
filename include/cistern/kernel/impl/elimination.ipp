#pragma once

#include <cmath>

#include "cistern/kernel/elimination.hpp"

namespace cistern::detail {

CISTERN_INLINE ChosenRows::ChosenRows(const SparseView& all, const ChoiceTable& choices)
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

CISTERN_INLINE EliminatingSweeps::EliminatingSweeps(const SparseTransitions& transitions,
                                                    const ChoiceTable& choices, Values& values,
                                                    const Executor& executor)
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

CISTERN_INLINE void EliminatingSweeps::sweep() {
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

CISTERN_INLINE void EliminatingSweeps::follow_policy(const float* in, float* out) const {
  for_states([&](int first, int last) {
    const SparseView rows = rows_.view();
    for (int s = first; s < last; ++s) {
      out[s] = static_cast<float>(rows.dot(s, in));
    }
  });
}

CISTERN_INLINE void EliminatingSweeps::show_expectations() {
  clear_rise();
  for_states([&](int first, int last) {
    for (int s = first; s < last; ++s) {
      values_.post[states_[s].choice] = rows_.view().dot(s, before_.data());
    }
  });
}

CISTERN_INLINE void EliminatingSweeps::take_values() {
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

CISTERN_INLINE void EliminatingSweeps::follow_kept(int first, int last, Doubts& doubts) {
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

CISTERN_INLINE bool EliminatingSweeps::choose_again(int s) {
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

}  // namespace cistern::detail
