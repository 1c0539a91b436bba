#pragma once

// Baseline models of a panel's choices, which know nothing of rewards, for an estimate to be
// compared with.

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

  [[nodiscard]] Vector times_taken() const;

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

std::vector<Rival> fit_rivals(const ChoiceRecord& record);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/estimate/impl/rivals.ipp"
#endif
