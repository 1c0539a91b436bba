#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "cistern/core/progress.hpp"
#include "cistern/kernel/anderson.hpp"
#include "cistern/kernel/newton.hpp"
#include "cistern/kernel/policy_sweeps.hpp"
#include "cistern/kernel/sweep.hpp"

namespace cistern {

/// Settings of the exact solvers.
struct SolverSettings {
  double tolerance = 1e-6;      ///< The error bound to reach, over the mean size of the values.
  long max_sweeps = 1'000'000;  ///< Stop after about this many sweeps.
  Executor executor{};          ///< Threads for large models. They change no result.
  Monitor monitor{};            ///< Hears of progress, and may cancel.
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

/// Rounding errors of a sum grow like the root of its length.
template <class Transitions, class Backup>
double error_per_backup(const Transitions& transitions, const Backup& backup, double largest) {
  return (2 + std::sqrt(transitions.terms)) * epsilon * largest + backup.table_error();
}

/// How far an error bound has come from the first to the wanted one, as it falls geometrically.
inline double share_done(double first, double bound, double wanted) {
  const double share = std::log(first / bound) / std::log(first / wanted);
  return share > 0 ? std::min(share, 1.0) : 0;
}

/// What a sweep did to some values.
struct Change {
  double low;
  double high;
  double sum;  ///< Shows an overflow, which the other two may pass over.
  double largest_value;

  void operator+=(const Change& other) {
    *this = {std::min(low, other.low), std::max(high, other.high), sum + other.sum,
             std::max(largest_value, other.largest_value)};
  }
};

/// Solves V = T(V) for any transitions and backup, in place, from the values given.
///
/// If a sweep changes the values of phase 0 by between `low` and `high`, their fixed point lies
/// between low / (1 - modulus) and high / (1 - modulus) from where they were (MacQueen 1966). That
/// holds at any V, so extrapolation and Newton steps can cost time, but never the certificate.
template <class Transitions, class Backup>
class FixedPoint {
 public:
  FixedPoint(const Transitions& transitions, const Backup& backup, Values& values,
             const SolverSettings& settings)
      : transitions_(transitions),
        backup_(backup),
        values_(values),
        settings_(settings),
        stages_(transitions.stages),
        modulus_(std::pow(backup.discount, stages_.phases())),
        change_(large_zeros(stages_.cyclic ? stages_.states_in(0) : 0)) {
    validate(settings);
  }

  Summary solve(FirstMethod method) {
    if constexpr (requires { backup_.linearise(values_.post); }) {
      return stages_.cyclic ? solve_cycle(method) : solve_backward();
    } else {
      return solve_backward();  // A backup without a tangent is for a horizon.
    }
  }

 private:
  Summary solve_cycle(FirstMethod method) {
    newton_ = method == FirstMethod::newton;
    while (true) {
      const bool extrapolating = !newton_ && !plain_;
      if (extrapolating) {
        start_run();
      }
      const double last_bound = bound_;
      sweep_and_bound();
      if (const auto status = reason_to_stop()) {
        return finish(*status);
      }
      choose_method();
      if (newton_) {
        step_newton();
      } else {
        over_head([&](Block block) { block.of(head()).array() += modulus_ * shift_; });
        if (extrapolating) {
          extrapolate(last_bound);
        }
      }
    }
  }

  /// The values of phase 0.
  [[nodiscard]] double* head() const { return values_.state.data(); }

  template <class Work>
  void over_head(const Work& work) const {
    for_each_block(settings_.executor, stages_.states_in(0), work);
  }

  void sweep_once() {
    sweep(transitions_, backup_, values_, settings_.executor);
    ++sweeps_;
  }

  Summary solve_backward() {
    sweep_once();
    require_no_overflow(values_.state.sum());
    bound_ = stages_.phases() *
             error_per_backup(transitions_, backup_, values_.state.cwiseAbs().maxCoeff());
    return {Status::converged, sweeps_, bound_, watch_.seconds()};
  }

  /// A policy that has just settled converges fast, and iterates of earlier policies would spoil
  /// that.
  void extrapolate(double last_bound) {
    if (sweeps_policies() && bound_ < last_bound / 10) {
      anderson_->restart();
    } else {
      anderson_->extrapolate(head());
    }
  }

  /// Whether a sweep of one policy is much cheaper than a whole one.
  [[nodiscard]] bool sweeps_policies() const {
    return Transitions::is_sparse && stages_.phases() == 1 &&
           stages_.posts() >= 2 * stages_.states();
  }

  /// Bounding and extrapolating cost several passes over phase 0, so cheap sweeps go in runs.
  void start_run() {
    if (!anderson_) {
      anderson_.emplace(stages_.states_in(0), settings_.executor);
    }
    anderson_->start_from(head());
    if constexpr (Transitions::is_sparse) {
      if (sweeps_policies()) {
        sweep_current_policy();
        return;
      }
    }
    repeat(8 / stages_.phases() - 1,
           [&] { sweep(transitions_, backup_, values_, settings_.executor); });
  }

  /// Modified policy iteration.
  void sweep_current_policy() {
    constexpr int run = 6;
    if constexpr (std::same_as<Backup, ChoiceTable>) {
      policy_sweeps_.choose(transitions_.chances, backup_, values_.post);
      repeat(run,
             [&] { policy_sweeps_.sweep(values_.state, values_.scratch, settings_.executor); });
    } else {
      const PolicyBackup policy = backup_.linearise(values_.post);
      repeat(run, [&] { sweep(transitions_, policy, values_, settings_.executor); });
    }
  }

  /// Leaves the last sweep allowed for the one that gives the bound.
  template <class Sweep>
  void repeat(int times, const Sweep& one_sweep) {
    for (int i = 0; i < times && sweeps_ + 1 < settings_.max_sweeps; ++i, ++sweeps_) {
      one_sweep();
    }
  }

  Change sweep_and_compare() {
    over_head([&](Block block) { block.of(change_.data()) = block.of(head()); });
    sweep_once();
    return sum_over_blocks(settings_.executor, count(change_), [&](Block block) {
      auto change = block.of(change_.data());
      change = block.of(head()) - change;
      return Change{change.minCoeff(), change.maxCoeff(), change.sum(),
                    block.of(head()).cwiseAbs().maxCoeff()};
    });
  }

  void sweep_and_bound() {
    const Change change = sweep_and_compare();
    require_no_overflow(change.sum);
    shift_ = (change.low + change.high) / 2 / (1 - modulus_);
    // Chances that miss one by a hair let a constant leak, which the shift assumes they do not.
    const double leak = 2 * transitions_.chance_error * std::abs(shift_);
    floor_ = error_per_backup(transitions_, backup_, change.largest_value + std::abs(shift_)) /
             (1 - backup_.discount);
    bound_ = floor_ + backup_.discount * ((change.high - change.low) / 2 / (1 - modulus_) +
                                          leak / (1 - backup_.discount));
    wanted_ = settings_.tolerance * total_size(0, modulus_ * shift_) / count(change_);
  }

  /// The sum of the sizes of a phase's values, if they were shifted.
  [[nodiscard]] double total_size(int phase, double shift) const {
    double* values = head() + stages_.first_state[phase];
    return sum_over_blocks(settings_.executor, stages_.states_in(phase), [&](Block block) {
      return (block.of(values).array() + shift).abs().sum();
    });
  }

  /// Calls `visit(phase, shift of its post-decision values)` for every phase.
  template <class Visit>
  void for_each_shift(const Visit& visit) const {
    double shift = shift_;
    for (int phase = stages_.phases() - 1; phase >= 0; --phase, shift *= backup_.discount) {
      visit(phase, shift);
    }
  }

  [[nodiscard]] bool meets_tolerance() const {
    double sum = 0;
    for_each_shift(
        [&](int phase, double shift) { sum += total_size(phase, backup_.discount * shift); });
    return bound_ <= settings_.tolerance * sum / stages_.states();
  }

  std::optional<Status> reason_to_stop() {
    if ((bound_ <= 2 * wanted_ || bound_ <= 2 * floor_) && meets_tolerance()) {
      return Status::converged;
    }
    if (bound_ <= 2 * floor_ && ++rounds_at_floor_ > 8) {
      return Status::stalled;
    }
    if (sweeps_ >= settings_.max_sweeps) {
      return Status::iteration_limit;
    }
    first_bound_ = std::max(first_bound_, bound_);
    if (!watch_.report(settings_.monitor, sweeps_, share_done(first_bound_, bound_, wanted_))) {
      return Status::cancelled;
    }
    return std::nullopt;
  }

  /// Contraction gives way to Newton once the bound stops halving, and at once on a sparse model
  /// so small that an LU costs no more than a few sweeps.
  void choose_method() {
    constexpr int patience = 12;
    if (bound_ < milestone_ / 2) {
      milestone_ = bound_;
      slow_rounds_ = 0;
    }
    const bool small = Transitions::is_sparse && stages_.states() <= 200;
    if (!newton_ && (small || ++slow_rounds_ > patience) && sweeps_ >= retry_newton_at_) {
      newton_ = true;
      anderson_.reset();
    }
  }

  void step_newton() {
    const auto step = newton_step(transitions_, backup_.linearise(values_.post), change_,
                                  settings_.executor, sweeps_);
    if (step) {
      values_.state.head(change_.size()) += *step - change_;
      return;
    }
    // Plain sweeps always contract, so they carry on while Newton waits ever longer to try again.
    newton_ = false;
    plain_ = true;
    retry_newton_at_ = 2 * sweeps_;
  }

  Summary finish(Status status) {
    for_each_shift([&](int phase, double shift) {
      values_.post.segment(stages_.first_post[phase], stages_.posts_in(phase)).array() += shift;
      values_.state.segment(stages_.first_state[phase], stages_.states_in(phase)).array() +=
          backup_.discount * shift;
    });
    return {status, sweeps_, bound_, watch_.seconds()};
  }

  const Transitions& transitions_;
  const Backup& backup_;
  Values& values_;
  const SolverSettings& settings_;
  const Stages& stages_;
  double modulus_;
  Stopwatch watch_;
  std::optional<Anderson> anderson_;
  PolicySweeps policy_sweeps_;
  Vector change_;  // What the last sweep added to phase 0.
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
  return FixedPoint<Transitions, Backup>(transitions, backup, values, settings).solve(method);
}

}  // namespace detail
}  // namespace cistern
