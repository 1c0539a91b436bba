#pragma once

#include <algorithm>
#include <numeric>

#include "cistern/learn/ridge_equations.hpp"

namespace cistern::detail {

/// `instrumented_rows` is negative for least squares.
CISTERN_INLINE RidgeEquations::Block RidgeEquations::block_of(const ArrangedBasis& basis,
                                                              const PhasedSample& sample, int phase,
                                                              std::vector<int> rows,
                                                              int instrumented_rows) {
  const bool shared = phase == BasisFunction::every_phase;
  const int first = shared ? 0 : count(basis.in_phase(BasisFunction::every_phase).terms);
  const int width = count(basis.in_phase(phase).terms) - first;
  Matrix regressors(count(rows), width);
  Matrix instruments(std::max(instrumented_rows, 0), width);
  for (int k = 0; k < width; ++k) {
    for (int i = 0; i < count(rows); ++i) {
      const int n = rows[i];
      const double before = shared || sample.phases[n] == phase ? sample.before(n, first + k) : 0;
      const double after =
          shared || sample.later_phases[n] == phase ? sample.after(n, first + k) : 0;
      regressors(i, k) = before - after;
      if (i < instrumented_rows) {
        instruments(i, k) = before;
      }
    }
  }
  if (instrumented_rows < 0) {
    instruments = regressors;
  }
  Matrix system = instruments.transpose() * regressors.topRows(instruments.rows());
  std::vector<int> terms;
  Vector ridge(width);
  for (int k = 0; k < width; ++k) {
    constexpr double share = 1e-3;  // For a term whose size is not known.
    // The library's own terms are of about size 1, so one that the sample barely met stays put.
    constexpr double prior_rows = 1;
    terms.push_back(basis.in_phase(phase).terms[first + k].index);
    ridge[k] =
        basis[terms[k]].value.is_data() ? prior_rows : share * instruments.col(k).squaredNorm();
    system(k, k) += ridge[k];
  }
  return {std::move(terms),       std::move(rows),  std::move(regressors),
          std::move(instruments), std::move(ridge), ScaledQr(std::move(system))};
}

CISTERN_INLINE RidgeEquations::RidgeEquations(const ArrangedBasis& basis,
                                              const PhasedSample& sample, bool instrumented) {
  std::vector<std::vector<int>> begun(basis.own_phases());
  std::vector<std::vector<int>> ended(basis.own_phases());
  std::vector<int> all(sample.phases.size());
  std::iota(all.begin(), all.end(), 0);
  for (const int n : all) {
    if (sample.phases[n] < count(begun)) {
      begun[sample.phases[n]].push_back(n);
    }
    if (sample.later_phases[n] < count(ended) && sample.later_phases[n] != sample.phases[n] &&
        !sample.after.row(n).isZero(0)) {
      ended[sample.later_phases[n]].push_back(n);
    }
  }
  for (int phase = basis.own_phases() - 1; phase >= BasisFunction::every_phase; --phase) {
    std::vector<int> rows = phase >= 0 ? begun[phase] : all;
    const int instrumented_rows = instrumented ? count(rows) : -1;
    if (phase >= 0) {
      rows.insert(rows.end(), ended[phase].begin(), ended[phase].end());
    }
    blocks_.push_back(block_of(basis, sample, phase, std::move(rows), instrumented_rows));
  }
}

CISTERN_INLINE Vector RidgeEquations::solve(const Vector& reward, const Vector& prior) const {
  constexpr int most_sweeps = 100;
  constexpr double tolerance = 1e-4;
  Vector weights = Vector::Zero(prior.size());
  Vector residual = reward;
  // Returns the sum of squares of the change in the fit.
  const auto move = [&](const Block& block, const Vector& step) {
    const Vector change = times(block.regressors, step.data());
    for (int i = 0; i < count(block.rows); ++i) {
      residual[block.rows[i]] -= change[i];
    }
    for (int k = 0; k < count(block.terms); ++k) {
      weights[block.terms[k]] += step[k];
    }
    return change.squaredNorm();
  };
  for (const Block& block : blocks_) {
    move(block, prior(block.terms));
  }
  double moved = unlimited;
  for (int sweep = 0; sweep < most_sweeps && moved > square(tolerance) * reward.squaredNorm();
       ++sweep) {
    moved = 0;
    for (const Block& block : blocks_) {
      const Vector errors = residual(block.rows);
      Vector right(count(block.terms));
      for (int k = 0; k < count(right); ++k) {
        const int term = block.terms[k];
        right[k] = dot(block.instruments.col(k).data(), errors.data(), block.instruments.rows()) -
                   block.ridge[k] * (weights[term] - prior[term]);
      }
      moved += move(block, block.system.solve(right));
    }
  }
  if (!(moved <= reward.squaredNorm() + residual.squaredNorm()) || !weights.allFinite()) {
    throw NumericalError(
        "the sampled Bellman equations have no stable solution: raise `rollout_steps`");
  }
  return weights;
}

}  // namespace cistern::detail
