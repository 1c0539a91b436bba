#pragma once

#include <utility>

#include "cistern/storage/contract.hpp"

namespace cistern {

CISTERN_INLINE Contract::Contract(ContractTerms terms, int levels)
    : terms_(std::move(terms)), levels_(levels) {
  validate();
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

CISTERN_INLINE void Contract::validate() const {
  using namespace detail;
  require_at_least("steps", terms_.steps, 1);
  require_at_least("levels", levels_, 2);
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
