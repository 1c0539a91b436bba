#pragma once

#include <utility>

#include "cistern/core/held_grid.hpp"
#include "cistern/storage/contract.hpp"

namespace cistern {

CISTERN_INLINE Contract::Contract(ContractTerms terms, int levels)
    : terms_(std::move(terms)), levels_{0, terms_.capacity, levels}, chose_levels_(levels == 0) {
  validate();
  if (chose_levels_) {
    levels_ = levels_for_rates();
  }
  const auto present_value = [&](double day) {
    return std::exp(-interpolate(terms_.discount_curve, &ZeroRate::day, &ZeroRate::rate, day) *
                    day / 365);
  };
  for (int t = 0; t < terms_.steps; ++t) {
    const double today = t * terms_.step_days;
    weights_.push_back({present_value(terms_.payment_days.empty() ? today : terms_.payment_days[t]),
                        present_value(today)});
    detail::require_positive("a discount factor",
                             weights_.back().commodity * weights_.back().costs);
  }
}

/// The largest variance of rounding at full rate, as a share of the square of the highest rate in
/// that direction.
CISTERN_INLINE double Contract::misfit(const Grid& grid) const {
  constexpr int samples = 16;
  double worst = 0;
  for (const auto direction : {&Ratchet::injection, &Ratchet::withdrawal}) {
    double highest = 0;
    double variance = 0;
    for (int i = 0; i <= samples; ++i) {
      const double level = std::lerp(grid.low, grid.high, 1.0 * i / samples);
      const double rate = interpolate(terms_.ratchets, &Ratchet::level, direction, level);
      highest = std::max(highest, std::min(rate, grid.high - grid.low));
      variance = std::max(variance, detail::rounding_variance(grid, rate));
    }
    if (highest > 0) {
      worst = std::max(worst, variance / (highest * highest));
    }
  }
  return worst;
}

CISTERN_INLINE Grid Contract::levels_for_rates() const {
  constexpr int fewest = 101;
  constexpr int most = 2001;
  constexpr double small_misfit = 0.01;
  Grid reached{terms_.start_level, terms_.start_level};
  for (const Ratchet& ratchet : terms_.ratchets) {
    reached.low = std::min(reached.low, terms_.start_level - terms_.steps * ratchet.withdrawal);
    reached.high = std::max(reached.high, terms_.start_level + terms_.steps * ratchet.injection);
  }
  Grid best{0, terms_.capacity, fewest};
  double least = unlimited;
  for (Grid grid : {best, {std::max(reached.low, 0.0), std::min(reached.high, terms_.capacity)}}) {
    for (grid.points = fewest; grid.points <= most && least > small_misfit && grid.high > grid.low;
         ++grid.points) {
      if (const double tried = misfit(grid); tried < least) {
        best = grid;
        least = tried;
      }
    }
  }
  return best;
}

CISTERN_INLINE void Contract::validate() const {
  using namespace detail;
  require_at_least("steps", terms_.steps, 1);
  if (!chose_levels_) {
    require_at_least("levels", levels_.points, 2);
  }
  require_positive("capacity", terms_.capacity);
  require_positive("step_days", terms_.step_days);
  for (const auto& [name, level] : {std::pair{"start_level", terms_.start_level},
                                    {"end_level", terms_.end_level.value_or(0)}}) {
    require(level >= 0 && level <= terms_.capacity, name, level, "from 0 to the capacity");
  }
  require_at_least("the number of ratchets", count(terms_.ratchets), 1);
  require_rising(terms_.ratchets, &Ratchet::level, "a ratchet's level");
  for (const Ratchet& ratchet : terms_.ratchets) {
    require_non_negative("a ratchet's injection", ratchet.injection);
    require_non_negative("a ratchet's withdrawal", ratchet.withdrawal);
  }
  require_finite("injection_cost", terms_.injection_cost);
  require_finite("withdrawal_cost", terms_.withdrawal_cost);
  require_non_negative("injection_loss", terms_.injection_loss);
  require(terms_.withdrawal_loss >= 0 && terms_.withdrawal_loss < 1, "withdrawal_loss",
          terms_.withdrawal_loss, "at least 0 and below 1");
  for (const LevelLimit& limit : terms_.limits) {
    require_between("a limit's first_step", limit.first_step, 0, terms_.steps - 1);
    require_between("a limit's last_step", limit.last_step, limit.first_step, terms_.steps - 1);
    require(limit.least <= limit.most, "a limit's least", limit.least, "no more than its most");
  }
  require_rising(terms_.discount_curve, &ZeroRate::day, "a day of the discount_curve");
  require(terms_.payment_days.empty() || count(terms_.payment_days) == terms_.steps,
          "the number of payment_days", terms_.payment_days.size(), "0, or that of the steps");
}

}  // namespace cistern
