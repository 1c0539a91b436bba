#pragma once

// Baseline models of a panel's choices, which know nothing of rewards, for an estimate to be
// compared with.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "cistern/core/model.hpp"
#include "cistern/estimate/estimation.hpp"

namespace cistern::detail {

/// A panel in numbers: the actions that were feasible in each situation, and what each row chose.
struct ChoiceRecord {
  struct Row {
    int situation;
    int choice;
    long unit;
  };

  std::vector<int> first{0};  ///< Each situation's first choice.
  std::vector<int> actions;   ///< By choice, the number of its action.
  std::vector<Row> rows;

  [[nodiscard]] IntRange open(int situation) const {
    return {first[situation], first[situation + 1] - 1};
  }

  /// The index of the choice of this action, or -1 if it is not feasible.
  [[nodiscard]] int find(int situation, int action) const {
    for (const int c : open(situation)) {
      if (actions[c] == action) {
        return c;
      }
    }
    return -1;
  }

  [[nodiscard]] Vector times_taken() const {
    Vector times = Vector::Zero(*std::max_element(actions.begin(), actions.end()) + 1);
    for (const Row& row : rows) {
      ++times[actions[row.choice]];
    }
    return times;
  }

  /// The sum of `weights`, which are by action, over the feasible actions.
  [[nodiscard]] double open_weight(int situation, const Vector& weights) const {
    double sum = 0;
    for (const int c : open(situation)) {
      sum += weights[actions[c]];
    }
    return sum;
  }

  /// A hash that is the same for the same rows in any order. States are left out, as models number
  /// them freely.
  [[nodiscard]] std::uint64_t fingerprint() const {
    std::uint64_t sum = 0;
    for (const Row& row : rows) {
      sum += Random(row.unit, row.choice - first[row.situation]).below(1 << 30);
    }
    return sum;
  }
};

/// The weight of each action that best explains the choices, by minorise-maximise (Hunter 2004).
inline Vector action_weights(const ChoiceRecord& record) {
  const Vector taken = record.times_taken();
  std::vector<int> visits(record.first.size() - 1);
  for (const ChoiceRecord::Row& row : record.rows) {
    ++visits[row.situation];
  }
  Vector weights = taken;
  for (int round = 0; round < 50; ++round) {
    Vector offered = Vector::Zero(taken.size());
    for (int s = 0; s < count(visits); ++s) {
      const double share = visits[s] / record.open_weight(s, weights);
      for (const int c : record.open(s)) {
        offered[record.actions[c]] += share;
      }
    }
    weights = taken.cwiseQuotient(offered);
  }
  return weights;
}

/// The best log-likelihood of an agent who, with some probability, repeats the last action if it is
/// feasible, and otherwise makes each row's choice with the probability in `usual`.
inline double with_repeats(const ChoiceRecord& record, const Eigen::ArrayXd& usual) {
  Eigen::ArrayXd repeated = usual;
  for (int n = 1; n < count(record.rows); ++n) {
    const ChoiceRecord::Row& row = record.rows[n];
    const int again = record.find(row.situation, record.actions[record.rows[n - 1].choice]);
    if (row.unit == record.rows[n - 1].unit && again >= 0) {
      repeated[n] = again == row.choice ? 1 : 0;
    }
  }
  const Eigen::ArrayXd gain = repeated - usual;
  const auto minus_slope = [&](double share) { return -(gain / (usual + share * gain)).sum(); };
  const double share = minus_slope(0) < 0 ? invert(minus_slope, 0, 0, 1 - 1e-9) : 0;
  return (usual + share * gain).log().sum();
}

inline std::vector<Rival> fit_rivals(const ChoiceRecord& record) {
  const Vector weights = action_weights(record);
  Eigen::ArrayXd usual(count(record.rows));
  double guessing = 0;
  for (int n = 0; n < usual.size(); ++n) {
    const ChoiceRecord::Row& row = record.rows[n];
    usual[n] = weights[record.actions[row.choice]] / record.open_weight(row.situation, weights);
    guessing -= std::log(record.open(row.situation).size());
  }
  const auto used = static_cast<int>((weights.array() > 0).count());
  return {{"guessing", guessing, 0},
          {"frequencies", usual.log().sum(), used - 1},
          {"repeating", with_repeats(record, usual), used}};
}

}  // namespace cistern::detail
