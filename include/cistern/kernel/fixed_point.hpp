#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "cistern/core/progress.hpp"
#include "cistern/kernel/anderson.hpp"
#include "cistern/kernel/bellman_operator.hpp"
#include "cistern/kernel/moves.hpp"

namespace cistern {

/// Settings of the exact solvers.
struct SolverSettings {
  /// The target error bound, relative to the mean of |V(s)| over all states. It must be above 0.
  /// If the lowest value dwarfs the highest, as under a forced penalty, each settles on its own
  /// too.
  double tolerance = 1e-6;
  long max_sweeps = 1'000'000;  ///< The solver stops after about this many Bellman sweeps.
  Executor executor{};          ///< Threads for large models. They change no result.
  Monitor monitor{};            ///< Receives progress reports, and may cancel.
};

namespace detail {

enum class FirstMethod { contraction, newton };

inline void validate(const SolverSettings& settings) {
  require_positive("tolerance", settings.tolerance);
  require_at_least("max_sweeps", settings.max_sweeps, 1);
}

inline void require_no_overflow(double value) {
  if (!std::isfinite(value)) {
    fail<NumericalError>("the values overflowed to {}: scale the rewards down", value);
  }
}

/// How far an error bound has come from the first to the wanted one, as it falls geometrically.
inline double share_done(double first, double bound, double wanted) {
  const double share = std::log(first / bound) / std::log(first / wanted);
  return share > 0 ? std::min(share, 1.0) : 0;
}

/// Solves V = T(V) in place, from the values given.
///
/// If a sweep changes the values of phase 0 by between `low` and `high`, their fixed point lies
/// between low / (1 - modulus) and high / (1 - modulus) from where they were (MacQueen 1966). That
/// holds at any V, so extrapolation and Newton steps can cost time, but never the certificate.
class FixedPoint {
 public:
  FixedPoint(BellmanOperator& map, Values& values, const SolverSettings& settings);

  Summary solve(FirstMethod method);

 private:
  /// The values of phase 0.
  [[nodiscard]] double* head() const { return values_.state.data(); }

  Summary solve_backward();

  void contract(bool extrapolating, double last_bound);

  void sweep_and_bound();

  [[nodiscard]] bool meets_tolerance() const {
    double sum = 0;
    double shift = shift_;
    for (int phase = stages_.phases() - 1; phase >= 0; --phase) {
      shift *= map_.discount;
      sum += extent_over_blocks(settings_.executor, head() + stages_.first_state[phase],
                                stages_.states_in(phase), shift)
                 .sum_of_sizes;
    }
    return bound_ <= settings_.tolerance * sum / stages_.states();
  }

  std::optional<Status> reason_to_stop();

  /// Contraction gives way to Newton once the bound stops halving, and at once on a sparse model so
  /// small that an LU factorisation costs no more than a few sweeps.
  void choose_method();

  void step_newton();

  Summary finish(Status status);

  BellmanOperator& map_;
  Values& values_;
  const SolverSettings& settings_;
  const Stages& stages_;
  int size_;
  double modulus_;
  Stopwatch watch_;
  std::optional<Anderson> anderson_;
  Vector change_;  // What the last sweep added to phase 0.
  Extent changed_;
  double likely_mean_ = 0;
  double shift_ = 0;
  double bound_ = 0;
  double floor_ = 0;  // The part of the bound that rounding sets.
  double wanted_ = 0;
  double first_bound_ = 0;
  double milestone_ = unlimited;
  long sweeps_ = 0;
  long retry_newton_at_ = 0;
  int slow_rounds_ = 0;
  int rounds_at_floor_ = 0;
  bool newton_ = false;
  bool plain_ = false;
};

template <class Transitions, class Backup>
Summary fixed_point(const Transitions& transitions, const Backup& backup, Values& values,
                    const SolverSettings& settings, FirstMethod method = FirstMethod::contraction) {
  const auto solve = [&](BellmanOperator&& map) {
    return FixedPoint(map, values, settings).solve(method);
  };
  const Stages& stages = transitions.stages;
  if constexpr (requires(int* chosen) { backup.choose(0, 0, values.post, values.state, chosen); }) {
    if (stages.cyclic && stages.phases() == 1) {
      if constexpr (!Transitions::is_sparse) {
        return solve(FactoredGreedyOperator(transitions, backup, values, settings.executor));
      } else if (backup.has_row_for_each_choice(stages.posts())) {
        return solve(SparseGreedyOperator(transitions, backup, values, settings.executor));
      }
    }
  }
  return solve(PlainOperator(transitions, backup, values, settings.executor));
}

// These depend on no model, so a program that compiles the bodies once compiles them once too.
#ifdef CISTERN_COMPILED
extern template Summary fixed_point(const FactoredTransitions&, const MoveTable&, Values&,
                                    const SolverSettings&, FirstMethod);
extern template Summary fixed_point(const FactoredTransitions&, const ChoiceTable&, Values&,
                                    const SolverSettings&, FirstMethod);
extern template Summary fixed_point(const FactoredTransitions&, const PolicyBackup&, Values&,
                                    const SolverSettings&, FirstMethod);
extern template Summary fixed_point(const FactoredTransitions&, const LogitBackup&, Values&,
                                    const SolverSettings&, FirstMethod);
extern template Summary fixed_point(const SparseTransitions&, const ChoiceTable&, Values&,
                                    const SolverSettings&, FirstMethod);
extern template Summary fixed_point(const SparseTransitions&, const PolicyBackup&, Values&,
                                    const SolverSettings&, FirstMethod);
extern template Summary fixed_point(const SparseTransitions&, const LogitBackup&, Values&,
                                    const SolverSettings&, FirstMethod);
#endif

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/fixed_point.ipp"
#endif
