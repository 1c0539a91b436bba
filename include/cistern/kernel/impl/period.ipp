#pragma once

#include <numeric>

#include "cistern/kernel/period.hpp"

namespace cistern::detail {

/// Finds the longest cycle of phases that a graph's edges agree with, by union-find in which each
/// node knows how many steps it lies after its parent.
class PeriodFinder {
 public:
  explicit PeriodFinder(int nodes) : parent_(nodes), steps_(nodes) {
    std::iota(parent_.begin(), parent_.end(), 0);
  }

  /// Records that `to` lies `steps` after `from`.
  void link(int from, int to, int steps) {
    const int from_root = root(from);
    const int to_root = root(to);
    const int gap = steps_[from] + steps - steps_[to];
    if (from_root != to_root) {
      parent_[to_root] = from_root;
      steps_[to_root] = gap;
    } else if (gap != 0 && std::abs(gap) != period_) {
      period_ = std::gcd(period_, gap);
    }
  }

  /// The period found so far, which is 0 until a loop has closed.
  [[nodiscard]] int period() const { return period_; }

  /// Steps after the first node of the same component.
  int steps(int node) {
    root(node);
    return steps_[node];
  }

 private:
  int root(int node) {
    int top = node;
    int total = 0;
    for (; parent_[top] != top; top = parent_[top]) {
      total += steps_[top];
    }
    while (node != top) {
      total -= std::exchange(steps_[node], total);
      node = std::exchange(parent_[node], top);
    }
    return top;
  }

  std::vector<int> parent_;
  std::vector<int> steps_;
  int period_ = 0;
};

CISTERN_INLINE std::vector<int> hidden_phases(const ChoiceTable& choices,
                                              const SparseView& probabilities, int posts) {
  const int states = choices.states();
  PeriodFinder finder(states);
  std::vector<bool> seen(posts);
  // Once all of a row's states are linked, its first stands for them.
  const auto follow = [&](int state, int post) {
    const std::size_t end = probabilities.last[post];
    for (std::size_t k = probabilities.first[post]; k < end; ++k) {
      if (probabilities.weight[k] != 0) {
        finder.link(state, probabilities.column[k], 1);
        if (seen[post]) {
          break;
        }
      }
    }
    seen[post] = true;
  };
  for (int s = 0; s < states && finder.period() != 1; ++s) {
    for (int c = choices.first[s]; c < choices.first[s + 1]; ++c) {
      follow(s, choices.lower[c]);
    }
  }
  std::vector<int> phases(states);
  for (int s = 0, period = finder.period(); s < states && period > 1; ++s) {
    phases[s] = ((finder.steps(s) - finder.steps(0)) % period + period) % period;
  }
  return phases;
}

}  // namespace cistern::detail
