#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/estimate/rivals.hpp"

namespace cistern::detail {

CISTERN_INLINE Vector ChoiceRecord::times_taken() const {
  Vector times = Vector::Zero(*std::max_element(actions.begin(), actions.end()) + 1);
  for (const Row& row : rows) {
    ++times[actions[row.choice]];
  }
  return times;
}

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

CISTERN_INLINE std::vector<Rival> fit_rivals(const ChoiceRecord& record) {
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
