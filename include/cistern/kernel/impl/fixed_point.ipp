#pragma once

#include "cistern/kernel/fixed_point.hpp"

namespace cistern::detail {

CISTERN_INLINE FixedPoint::FixedPoint(BellmanOperator& map, Values& values,
                                      const SolverSettings& settings)
    : map_(map),
      values_(values),
      settings_(settings),
      stages_(map.stages),
      size_(stages_.states_in(0)),
      modulus_(std::pow(map.discount, stages_.phases())),
      change_(large_zeros<Vector>(stages_.cyclic ? size_ : 0)) {
  validate(settings);
}

CISTERN_INLINE Summary FixedPoint::solve(FirstMethod method) {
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

CISTERN_INLINE Summary FixedPoint::solve_backward() {
  map_.apply();
  const Extent extent = extent_of(values_.state);
  require_no_overflow(extent.sum);
  return {Status::converged, 1, stages_.phases() * map_.rounding(extent.largest_size()),
          watch_.seconds()};
}

CISTERN_INLINE void FixedPoint::contract(bool extrapolating, double last_bound) {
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

CISTERN_INLINE void FixedPoint::sweep_and_bound() {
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
  double largest = std::max(added - shifted.low, shifted.high - added);
  if (const int later = stages_.states() - size_; later > 0) {
    largest = std::max(
        largest, extent_over_blocks(settings_.executor, head() + size_, later).largest_size());
  }
  const double farthest = changed_.largest_size() / (1 - modulus_);
  floor_ = map_.rounding(largest + farthest) / (1 - map_.discount);
  bound_ = floor_ + map_.discount * (changed_.high - changed_.low) / 2 / (1 - modulus_);
  // Probabilities that miss one by a hair act as another discount, at either end of the change. If
  // that could reach 1, nothing bounds the values.
  const double slack = 1 - map_.discount - map_.discount * map_.probability_error;
  if (slack > 0) {
    bound_ += 2 * map_.discount * map_.probability_error * (farthest + bound_) / slack;
  } else {
    bound_ = floor_ = unlimited;
  }
  wanted_ = settings_.tolerance * shifted.sum_of_sizes / size_;
  likely_mean_ = shifted.sum / size_;
}

CISTERN_INLINE std::optional<Status> FixedPoint::reason_to_stop() {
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

CISTERN_INLINE void FixedPoint::choose_method() {
  constexpr int patience = 12;
  if (bound_ < milestone_ / 2) {
    milestone_ = bound_;
    slow_rounds_ = 0;
  }
  const bool is_small = map_.is_sparse && stages_.states() <= 200;
  if (!newton_ && (is_small || ++slow_rounds_ > patience) && sweeps_ >= retry_newton_at_) {
    newton_ = true;
    anderson_.reset();
  }
}

CISTERN_INLINE void FixedPoint::step_newton() {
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

CISTERN_INLINE Summary FixedPoint::finish(Status status) {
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

#ifdef CISTERN_COMPILED
template Summary fixed_point(const FactoredTransitions&, const MoveTable&, Values&,
                             const SolverSettings&, FirstMethod);
template Summary fixed_point(const FactoredTransitions&, const ChoiceTable&, Values&,
                             const SolverSettings&, FirstMethod);
template Summary fixed_point(const FactoredTransitions&, const PolicyBackup&, Values&,
                             const SolverSettings&, FirstMethod);
template Summary fixed_point(const FactoredTransitions&, const LogitBackup&, Values&,
                             const SolverSettings&, FirstMethod);
template Summary fixed_point(const SparseTransitions&, const ChoiceTable&, Values&,
                             const SolverSettings&, FirstMethod);
template Summary fixed_point(const SparseTransitions&, const PolicyBackup&, Values&,
                             const SolverSettings&, FirstMethod);
template Summary fixed_point(const SparseTransitions&, const LogitBackup&, Values&,
                             const SolverSettings&, FirstMethod);
#endif

}  // namespace cistern::detail
