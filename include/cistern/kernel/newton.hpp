#pragma once

// The linear system of a Newton-Kantorovich step: (I - T') step = T(V) - V, on phase 0 alone,
// where T' is one sweep of a fixed policy without its rewards.

#include <Eigen/SparseCore>
#include <Eigen/SparseLU>
#include <cmath>
#include <optional>
#include <vector>

#include "cistern/core/lanes.hpp"
#include "cistern/kernel/sweep.hpp"

namespace cistern::detail {

/// Solves `multiply(x) = target` by the stabilised biconjugate gradient method, BiCGSTAB (van der
/// Vorst 1992), to a relative residual of `tolerance`. Gives nothing if it breaks down or runs out
/// of iterations.
std::optional<Vector> bicgstab(Callback<const Vector&, Vector&> multiply, const Vector& target,
                               double tolerance, int iterations);

template <class Transitions>
std::optional<Vector> solve_without_matrix(const Transitions& transitions,
                                           const PolicyBackup& tangent, const Vector& target,
                                           const Executor& executor, long& sweeps) {
  const double modulus = std::pow(tangent.discount, transitions.stages.phases());
  const long size = target.size();
  Values values(transitions.stages);
  // A constant is the slowest mode, with the known eigenvalue 1 - modulus. Solving for x with its
  // mean shrunk by that factor moves the eigenvalue to 1.
  const auto lift = [&](const Vector& x) {
    return modulus * sum_of(x.data(), size) / static_cast<double>(size);
  };
  const auto multiply = [&](const Vector& x, Vector& product) {
    std::copy_n(x.data(), size, values.state.data());
    sweep(transitions, tangent, values, executor);
    combine(product.data(), 1, x.data(), -1, values.state.data(), lift(x), size);
    ++sweeps;
  };
  std::optional<Vector> x = bicgstab(multiply, target, 1e-8, Transitions::is_sparse ? 200 : 1000);
  if (x) {
    rescale(x->data(), 1, x->data(), lift(*x) / (1 - modulus), size);
  }
  return x;
}

/// The same system written out over every phase, by sparse LU factorisation.
template <class Transitions>
std::optional<Vector> solve_by_lu(const Transitions& transitions, const PolicyBackup& tangent,
                                  const Vector& target) {
  const SparseView probabilities = transitions.rows();
  const int states = transitions.stages.states();
  // As this type depends on the template's, only programs with a sparse model compile Eigen's LU.
  using Scalar = decltype(transitions.probability_error);
  std::vector<Eigen::Triplet<Scalar>> entries;
  for (int s = 0; s < states; ++s) {
    entries.emplace_back(s, s, 1.0);
    for (std::size_t m = tangent.mix.first[s]; m < tangent.mix.first[s + 1]; ++m) {
      const int post = tangent.mix.column[m];
      const double weight = -tangent.discount * tangent.mix.weight[m];
      for (std::size_t k = probabilities.first[post]; k < probabilities.last[post]; ++k) {
        entries.emplace_back(s, probabilities.column[k], weight * probabilities.weight[k]);
      }
    }
  }
  Eigen::SparseMatrix<Scalar> matrix(states, states);
  matrix.setFromTriplets(entries.begin(), entries.end());
  const Eigen::SparseLU<Eigen::SparseMatrix<Scalar>> lu(matrix);
  if (lu.info() != Eigen::Success) {
    return std::nullopt;
  }
  auto whole = large_zeros<Vector>(states);
  std::copy_n(target.data(), target.size(), whole.data());
  whole = lu.solve(whole).eval();
  whole.conservativeResize(target.size());
  return whole;
}

/// LU fills in badly on a large model that mixes well, which is where BiCGSTAB is at its best. So
/// LU goes first only on a small sparse model, and otherwise takes what BiCGSTAB cannot.
template <class Transitions>
std::optional<Vector> newton_step(const Transitions& transitions, PolicyBackup tangent,
                                  const Vector& target, const Executor& executor, long& sweeps) {
  tangent.reward.setZero();
  std::optional<Vector> step;
  if (!Transitions::is_sparse || transitions.stages.states() > 200) {
    step = solve_without_matrix(transitions, tangent, target, executor, sweeps);
  }
  if constexpr (Transitions::is_sparse) {
    if (!step) {
      step = solve_by_lu(transitions, tangent, target);
    }
  }
  return step;
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/newton.ipp"
#endif
