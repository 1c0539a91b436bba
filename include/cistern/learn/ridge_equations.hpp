#pragma once

// The estimators of the sampled Bellman equation for a basis of many terms, of which each row has
// only those of two phases.

#include <vector>

#include "cistern/regression/least_squares.hpp"
#include "cistern/regression/linear_value.hpp"

namespace cistern::detail {

/// The equations `(before - after) weights = reward`. A row has the terms of its phase alone, as
/// `ArrangedBasis::fill_row` writes them.
struct PhasedSample {
  Matrix before;
  Matrix after;  ///< Already discounted.
  Vector reward;
  std::vector<int> phases;
  std::vector<int> later_phases;

  PhasedSample(int rows, int width)
      : before(Matrix::Zero(rows, width)),
        after(before),
        reward(Vector::Zero(rows)),
        phases(rows),
        later_phases(rows) {}
};

/// Whether a basis is fitted with regularisation.
inline bool has_many_terms(const Basis& basis) { return is_chosen(basis) || basis.size() > 100; }

/// Solves Z' (c - X w) = D (w - prior), where X is `before - after`, c is the reward and D is a
/// small diagonal. Z is `before` for instrumental variables, and X for least squares. The ridge
/// holds what the sample cannot tell at the prior, and vanishes once the weights have settled.
///
/// The phases are solved in turn, from the last. Under a horizon one such sweep is exact for
/// instrumental variables.
class RidgeEquations {
 public:
  RidgeEquations(const ArrangedBasis& basis, const PhasedSample& sample, bool instrumented);

  /// @throws NumericalError if the sweeps diverge.
  [[nodiscard]] Vector solve(const Vector& reward, const Vector& prior) const;

 private:
  /// The terms of one phase alone, or those that all share.
  struct Block {
    std::vector<int> terms;
    std::vector<int> rows;
    Matrix regressors;
    Matrix instruments;  // For the first of the rows.
    Vector ridge;
    ScaledQr system;
  };

  static Block block_of(const ArrangedBasis& basis, const PhasedSample& sample, int phase,
                        std::vector<int> rows, int instrumented_rows);

  std::vector<Block> blocks_;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/learn/impl/ridge_equations.ipp"
#endif
