#pragma once

#include "cistern/kernel/choices.hpp"
#include "cistern/kernel/sparse_transitions.hpp"

namespace cistern::detail {

/// The cheap sweeps of modified policy iteration, on a sparse model of one phase. The chosen rows
/// are copied side by side, as reading them where they lie drags the others through the cache.
class PolicySweeps {
 public:
  /// Fixes the policy that is greedy on `post`.
  void choose(const SparseRows& chances, const ChoiceTable& choices, const Vector& post) {
    rewards_.resize(choices.states());
    rows_.clear();
    rows_.reserve(choices.states(), chances.entries() / chances.rows() * choices.states());
    for (int s = 0; s < choices.states(); ++s) {
      const int best = choices.best(s, post);
      rewards_[s] = choices.reward[best];
      rows_.add_row_of(chances, choices.lower[best], choices.discount);
      rows_.end_row();
    }
  }

  void sweep(Vector& value, Vector& scratch, const Executor& executor) const {
    scratch.resize(value.size());
    const double cost = static_cast<double>(rows_.entries()) / rows_.rows();
    share_out(executor, rows_.rows(), cost, [&](int first, int last) {
      for (int s = first; s < last; ++s) {
        scratch[s] = rewards_[s] + rows_.dot(s, value.data());
      }
    });
    value.swap(scratch);
  }

 private:
  LargeVector<double> rewards_;
  SparseRows rows_;  // From state to state, with the discount.
};

}  // namespace cistern::detail
