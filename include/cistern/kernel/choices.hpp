#pragma once

// A backup turns the values of post-decision states into values of states. Each has
//   apply(first, last, post, value)  for a run of states, and
//   linearise(post)                  its tangent there, which Newton's method steps along.
// One that takes the best action also has
//   choose(first, last, post, value, chosen)  which is `apply`, and notes each state's choice, and
//   landing(state, choice)                    the post-decision state that it leads to.

#include <algorithm>
#include <cmath>
#include <vector>

#include "cistern/kernel/sparse_rows.hpp"

namespace cistern::detail {

/// The backup of a fixed policy, which may choose at random.
struct PolicyBackup {
  Vector reward;  ///< The expected reward of each state.
  /// The probability that each state's decision leads to each post-decision state.
  SparseRows mix;
  double discount = 0;

  void apply(int first, int last, const Vector& post, Vector& value) const {
    for (int s = first; s < last; ++s) {
      value[s] = reward[s] + discount * mix.dot(s, post.data());
    }
  }

  [[nodiscard]] PolicyBackup linearise(const Vector& /*post*/) const { return *this; }
  [[nodiscard]] static double table_error() { return 0; }
};

/// Every feasible action of every state, and the backup that takes the best.
struct ChoiceTable {
  std::vector<int> first{0};  ///< Each state's first choice.
  std::vector<double> reward;
  std::vector<int> lower;  ///< The post-decision state.
  std::vector<int> upper;  ///< With `share`, the other side of a lottery. Empty if there are none.
  std::vector<double> share;
  double discount = 0;

  [[nodiscard]] int states() const { return count(first) - 1; }

  void add(double earned, const Split& landing) {
    if (landing.share > 0 || !share.empty()) {
      while (share.size() < lower.size()) {
        upper.push_back(lower[share.size()]);
        share.push_back(0);
      }
      upper.push_back(landing.upper);
      share.push_back(landing.share);
    }
    reward.push_back(earned);
    lower.push_back(landing.lower);
  }

  void end_state() { first.push_back(count(reward)); }

  /// Whether choice c leads to post-decision state c, for all of `posts` of them.
  [[nodiscard]] bool has_row_for_each_choice(int posts) const {
    int c = 0;
    while (c < count(lower) && lower[c] == c) {
      ++c;
    }
    return c == count(lower) && c == posts && share.empty();
  }

  [[nodiscard]] bool has_lotteries() const { return !share.empty(); }

  [[nodiscard]] Split landing(int c) const {
    return share.empty() ? Split{lower[c], lower[c], 0} : Split{lower[c], upper[c], share[c]};
  }

  [[nodiscard]] Split landing(int /*state*/, int c) const { return landing(c); }

  [[nodiscard]] double later(int c, const Vector& post) const {
    return share.empty() ? post[lower[c]] : landing(c).blend(post.data());
  }

  [[nodiscard]] double pair_value(int c, const Vector& post) const {
    return reward[c] + discount * later(c, post);
  }

  void apply(int first_state, int last_state, const Vector& post, Vector& value) const {
    for (int s = first_state; s < last_state; ++s) {
      double best = -unlimited;
      for (int c = first[s]; c < first[s + 1]; ++c) {
        best = std::max(best, pair_value(c, post));
      }
      value[s] = best;
    }
  }

  /// A state's best choice; the first, if several tie.
  [[nodiscard]] int best(int s, const Vector& post) const {
    int choice = first[s];
    double most = -unlimited;
    for (int c = first[s]; c < first[s + 1]; ++c) {
      const double candidate = pair_value(c, post);
      choice +=
          static_cast<int>(candidate > most) * (c - choice);  // A branch would be unpredictable.
      most = std::max(most, candidate);
    }
    return choice;
  }

  void choose(int first_state, int last_state, const Vector& post, Vector& value,
              int* chosen) const {
    for (int s = first_state; s < last_state; ++s) {
      chosen[s] = best(s, post);
      value[s] = pair_value(chosen[s], post);
    }
  }

  /// The place of each state's best action in its list.
  [[nodiscard]] std::vector<int> best_positions(const Vector& post) const {
    std::vector<int> positions(states());
    for (int s = 0; s < states(); ++s) {
      positions[s] = best(s, post) - first[s];
    }
    return positions;
  }

  [[nodiscard]] PolicyBackup follow(const std::vector<int>& positions) const {
    PolicyBackup policy{Vector(states()), {}, discount};
    policy.mix.reserve(states(), states());
    for (int s = 0; s < states(); ++s) {
      policy.reward[s] = reward[first[s] + positions[s]];
      policy.mix.add(landing(first[s] + positions[s]), 1);
      policy.mix.end_row();
    }
    return policy;
  }

  /// The policy that takes each choice with the given probability.
  [[nodiscard]] PolicyBackup randomise(const std::vector<double>& chances) const;

  [[nodiscard]] PolicyBackup linearise(const Vector& post) const {
    return follow(best_positions(post));
  }

  [[nodiscard]] static double table_error() { return 0; }
};

/// The backup of an agent whose rewards carry extreme-value shocks: a log-sum-exp.
struct LogitBackup {
  const ChoiceTable* choices = nullptr;
  double scale = 1;
  double discount = 0;

  /// A state's value, as its highest action value plus `scale` times `log_sum`. Taking the best out
  /// first means that no exponential can overflow.
  struct Level {
    double best;
    double log_sum;
  };

  [[nodiscard]] Level level(int s, const Vector& post) const {
    double best = -unlimited;
    for (int c = choices->first[s]; c < choices->first[s + 1]; ++c) {
      best = std::max(best, choices->pair_value(c, post));
    }
    double sum = 0;
    for (int c = choices->first[s]; c < choices->first[s + 1]; ++c) {
      const double gap = (choices->pair_value(c, post) - best) / scale;
      sum += gap > -40 ? std::exp(gap) : 0;
    }
    return {best, std::log(sum)};
  }

  [[nodiscard]] double log_probability(int c, const Level& at, const Vector& post) const {
    return (choices->pair_value(c, post) - at.best) / scale - at.log_sum;
  }

  void apply(int first, int last, const Vector& post, Vector& value) const {
    for (int s = first; s < last; ++s) {
      const Level at = level(s, post);
      value[s] = at.best + scale * at.log_sum;
    }
  }

  /// The probability of each choice.
  [[nodiscard]] std::vector<double> chances(const Vector& post) const;

  [[nodiscard]] PolicyBackup linearise(const Vector& post) const {
    return choices->randomise(chances(post));
  }

  /// The logarithm of the sum has its own rounding, even where the value comes to nothing.
  [[nodiscard]] double table_error() const { return 32 * epsilon * scale; }
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/choices.ipp"
#endif
