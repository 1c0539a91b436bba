#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "cistern/core/progress.hpp"
#include "cistern/kernel/anderson.hpp"
#include "cistern/kernel/bellman_operator.hpp"

namespace cistern {

/// Settings of the exact solvers.
struct SolverSettings {
  /// The target error bound, relative to the mean of |V(s)| over all states. It must be above 0.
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
  FixedPoint(BellmanOperator& map, Values& values, const SolverSettings& settings)
      : map_(map),
        values_(values),
        settings_(settings),
        stages_(map.stages),
        size_(stages_.states_in(0)),
        modulus_(std::pow(map.discount, stages_.phases())),
        change_(large_zeros<Vector>(stages_.cyclic ? size_ : 0)) {
    validate(settings);
  }

  Summary solve(FirstMethod method) {
    if (!stages_.cyclic) {
      return solve_backward();
    }
    newton_ = method == FirstMethod::newton;
    while (true) {
      const bool extrapolating = !newton_ && !plain_;
      if (extrapolating) {
        if (!anderson_) {
          anderson_.emplace(size_, settings_.executor);
        }
        anderson_->start_from(head());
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
        contract(extrapolating, last_bound);
      }
    }
  }

 private:
  /// The values of phase 0.
  [[nodiscard]] double* head() const { return values_.state.data(); }

  Summary solve_backward() {
    map_.apply();
    const Extent extent = extent_of(values_.state);
    require_no_overflow(extent.sum);
    return {Status::converged, 1, stages_.phases() * map_.rounding(extent.largest_size()),
            watch_.seconds()};
  }

  void contract(bool extrapolating, double last_bound) {
    // Bounding and extrapolating cost several passes over phase 0, so cheap sweeps go in runs. The
    // last sweep allowed is left for the one that gives the bound.
    constexpr int run = 8;
    const long more = std::min<long>(run / stages_.phases(), settings_.max_sweeps - sweeps_) - 1;
    if (extrapolating && more > 0) {
      map_.repeat(static_cast<int>(more), change_, changed_);
      sweeps_ += more;
    }
    // The constant goes where the bounds put the mean of the fixed point.
    const double mean = sum_over_blocks(settings_.executor, size_, [&](Block block) {
      return sum_of(block.of(head()), block.size) / size_;
    });
    for_each_block(settings_.executor, size_, [&](Block block) {
      rescale(block.of(head()), 1, block.of(head()), likely_mean_ - mean, block.size);
    });
    if (extrapolating && map_.suits_extrapolation(bound_ / last_bound)) {
      anderson_->extrapolate(head());
    } else if (extrapolating) {
      anderson_->restart();
    }
  }

  void sweep_and_bound() {
    for_each_block(settings_.executor, size_, [&](Block block) {
      std::copy_n(block.of(head()), block.size, block.of(change_.data()));
    });
    map_.apply();
    ++sweeps_;
    changed_ = sum_over_blocks(settings_.executor, size_, [&](Block block) {
      double* change = block.of(change_.data());
      combine(change, -1, change, 1, block.of(head()), 0, block.size);
      return extent_of(change, block.size);
    });
    require_no_overflow(changed_.sum);
    shift_ = (changed_.low + changed_.high) / 2 / (1 - modulus_);
    const double added = modulus_ * shift_;
    const Extent shifted = extent_over_blocks(settings_.executor, head(), size_, added);
    const double largest = std::max(added - shifted.low, shifted.high - added);
    // Probabilities that miss one by a hair let a constant leak, which the shift assumes they do
    // not.
    const double leak = 2 * map_.probability_error * std::abs(shift_);
    floor_ = map_.rounding(largest + std::abs(shift_)) / (1 - map_.discount);
    bound_ = floor_ + map_.discount * ((changed_.high - changed_.low) / 2 / (1 - modulus_) +
                                       leak / (1 - map_.discount));
    wanted_ = settings_.tolerance * shifted.sum_of_sizes / size_;
    likely_mean_ = shifted.sum / size_;
  }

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

  /// Contraction gives way to Newton once the bound stops halving, and at once on a sparse model so
  /// small that an LU factorisation costs no more than a few sweeps.
  void choose_method() {
    constexpr int patience = 12;
    if (bound_ < milestone_ / 2) {
      milestone_ = bound_;
      slow_rounds_ = 0;
    }
    const bool small = map_.is_sparse && stages_.states() <= 200;
    if (!newton_ && (small || ++slow_rounds_ > patience) && sweeps_ >= retry_newton_at_) {
      newton_ = true;
      anderson_.reset();
    }
  }

  void step_newton() {
    map_.show_expectations();
    if (std::optional<Vector> step = map_.newton(change_, sweeps_)) {
      add_scaled(step->data(), -1, change_.data(), size_);
      add_scaled(head(), 1, step->data(), size_);
      return;
    }
    // Plain sweeps always contract, so they carry on while Newton waits ever longer to try again.
    newton_ = false;
    plain_ = true;
    retry_newton_at_ = 2 * sweeps_;
  }

  Summary finish(Status status) {
    map_.show_expectations();
    double shift = shift_;
    for (int phase = stages_.phases() - 1; phase >= 0; --phase) {
      double* post = values_.post.data() + stages_.first_post[phase];
      double* state = head() + stages_.first_state[phase];
      rescale(post, 1, post, shift, stages_.posts_in(phase));
      shift *= map_.discount;
      rescale(state, 1, state, shift, stages_.states_in(phase));
    }
    return {status, sweeps_, bound_, watch_.seconds()};
  }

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

}  // namespace detail
}  // namespace cistern
