#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "cistern/kernel/fixed_point.hpp"

namespace cistern::detail {

/// Relative value iteration (White 1963), for a backup whose discount is 1.
///
/// If a sweep adds between `low` and `high` to the values of phase 0, the best gain of one cycle
/// lies between the two from every state, and the greedy policy gains at least `low` (Odoni 1969).
/// That holds at any values, so extrapolation can cost time, but never the certificate.
template <class Transitions, class Backup>
class RelativeValues {
 public:
  RelativeValues(const Transitions& transitions, const Backup& backup, Values& values,
                 const SolverSettings& settings)
      : transitions_(transitions),
        backup_(backup),
        values_(values),
        settings_(settings),
        size_(transitions.stages.states_in(0)),
        point_(Vector::Zero(size_)),
        best_point_(point_),
        anderson_(size_, settings.executor) {
    validate(settings);
  }

  /// The middle of the bounds on the gain of one step.
  [[nodiscard]] double gain() const { return gain_; }

  /// Leaves the relative values, with a mean of zero, and the post-decision values that certify.
  Summary solve() {
    std::optional<Status> status;
    while (!status) {
      anderson_.start_from(point_.data());
      sweep_and_bound();
      status = reason_to_stop();
      if (status == Status::stalled && restarts_ < count(interest_rates)) {
        status = restart_from_discounted(interest_rates.at(restarts_++));
      } else {
        advance();
      }
    }
    if (bound_ > best_bound_) {
      point_ = best_point_;
      sweep_and_bound();
    }
    const Stages& stages = transitions_.stages;
    for (int phase = 0; phase < stages.phases(); ++phase) {
      values_.state.segment(stages.first_state[phase], stages.states_in(phase)).array() +=
          phase * gain_;
    }
    values_.state.array() -= values_.state.mean();
    return {*status, sweeps_, bound_, watch_.seconds()};
  }

 private:
  static constexpr std::array interest_rates{1e-5, 1e-8, 1e-11};

  /// Relative values may lie so far off that damped steps would take for ever. Those under a
  /// discount near 1 are close to them, and Newton's method finds those however slow the mixing.
  std::optional<Status> restart_from_discounted(double interest) {
    Backup discounted = backup_;
    discounted.discount = 1 - interest;
    Values found(transitions_.stages);
    constexpr long most_sweeps = 2000;
    const Summary summary =
        fixed_point(transitions_, discounted, found,
                    {1e-3 * settings_.tolerance * interest, most_sweeps, settings_.executor,
                     continued(settings_.monitor, watch_.summary(Status::finished, sweeps_))},
                    FirstMethod::newton);
    sweeps_ += summary.iterations;
    point_ = found.state.head(size_).array() - found.state.head(size_).mean();
    anderson_.restart();
    plain_until_ = restarted_at_ = sweeps_;
    plain_spell_ = first_spell;
    return summary.status == Status::cancelled ? std::optional(summary.status) : std::nullopt;
  }

  void sweep_and_bound() {
    values_.state.head(size_) = point_;
    sweep(transitions_, backup_, values_, settings_.executor);
    ++sweeps_;
    change_ = values_.state.head(size_) - point_;
    require_no_overflow(change_.sum());
    const int phases = transitions_.stages.phases();
    const double largest = values_.state.cwiseAbs().maxCoeff();
    if (sweeps_ == 1) {
      reward_scale_ =
          ordinary_size(std::span(values_.state.data(), values_.state.size()), 1e3) / phases;
      first_size_ = largest;
    }
    rounding_ =
        error_per_backup(transitions_, backup_, largest) + transitions_.probability_error * largest;
    gain_ = (change_.minCoeff() + change_.maxCoeff()) / 2 / phases;
    bound_ = (change_.maxCoeff() - change_.minCoeff()) / 2 / phases + rounding_;
    if (bound_ < 0.999 * milestone_) {
      milestone_ = bound_;
      last_progress_ = sweeps_;
    }
    if (bound_ <= best_bound_) {
      best_bound_ = bound_;
      best_point_ = point_;
    }
  }

  std::optional<Status> reason_to_stop() {
    // A gain of zero has no relative error, so a small share of the rewards stands in for it.
    const double wanted =
        settings_.tolerance * (std::abs(gain_) > bound_ ? std::abs(gain_) : 1e-3 * reward_scale_);
    // A constant in the rewards must not excuse a poor policy, so their spread is a limit too.
    if (bound_ <= wanted && bound_ <= std::max(settings_.tolerance * first_bound_, 4 * rounding_)) {
      return Status::converged;
    }
    // The bounds may stand still until value has crossed the whole model, a state at a time.
    const long patience =
        restarted_at_ > last_progress_ ? 200 : 2000 + 8L * std::min(size_, 5000) + last_progress_;
    if (sweeps_ - std::max(last_progress_, restarted_at_) > patience) {
      return Status::stalled;
    }
    if (sweeps_ >= settings_.max_sweeps) {
      return Status::iteration_limit;
    }
    first_bound_ = std::max(first_bound_, bound_);
    if (!watch_.report(settings_.monitor, sweeps_, share_done(first_bound_, bound_, wanted))) {
      return Status::cancelled;
    }
    return std::nullopt;
  }

  /// A damped step never widens the bounds, and ends any periodicity. When extrapolation stops
  /// paying, such steps carry on from the best point for ever longer spells.
  void advance() {
    constexpr double damping = 0.7;
    constexpr int patience = 40;
    if (sweeps_ > std::max(last_progress_, plain_until_) + patience) {
      plain_until_ = sweeps_ + (plain_spell_ *= 2);
      point_ = best_point_;
      anderson_.restart();
      return;
    }
    point_ += damping * change_;
    if (sweeps_ < plain_until_) {
      anderson_.restart();
    } else {
      extrapolate();
    }
    point_.array() -= point_.mean();
  }

  /// Where the change is the same from one point to the next, extrapolation leaps out of sight.
  void extrapolate() {
    const Vector damped = point_;
    anderson_.extrapolate(point_.data());
    if (!(point_.allFinite() && point_.cwiseAbs().maxCoeff() <= 1e10 * first_size_)) {
      point_ = damped;
      anderson_.restart();
    }
  }

  static constexpr long first_spell = 16;

  const Transitions& transitions_;
  const Backup& backup_;
  Values& values_;
  const SolverSettings& settings_;
  int size_;
  Vector point_;  // The values of phase 0 that the next sweep starts from.
  Vector best_point_;
  Vector change_;
  Anderson anderson_;
  Stopwatch watch_;
  double gain_ = 0;
  double bound_ = 0;
  double rounding_ = 0;
  double reward_scale_ = 0;
  double first_size_ = 0;
  double first_bound_ = 0;
  double best_bound_ = unlimited;
  double milestone_ = unlimited;
  long sweeps_ = 0;
  long last_progress_ = 0;
  long plain_until_ = 0;
  long plain_spell_ = first_spell;
  long restarted_at_ = 0;
  int restarts_ = 0;
};

}  // namespace cistern::detail
