#pragma once

#include <cmath>

#include "cistern/storage/adjusted_lookahead.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE Parameterisation joined_families(const std::vector<Adjustment>& adjustments) {
  require_at_least("the number of adjustments", count(adjustments), 1);
  Parameterisation all;
  for (const auto& [input, family] : adjustments) {
    const auto extend = [size = family.neutral.size()](Vector& to, const Vector& by, double usual) {
      to.conservativeResize(to.size() + size);
      require(by.size() == 0 || by.size() == size, "the size of a family's bounds or scales",
              by.size(), "that of its neutral parameters");
      to.tail(size) = by.size() > 0 ? by : Vector::Constant(size, usual);
    };
    extend(all.neutral, family.neutral, 0);
    extend(all.bounds.low, family.bounds.low, -1e100);
    extend(all.bounds.high, family.bounds.high, 1e100);
    extend(all.scales, family.scales, 1);
  }
  return all;
}

}  // namespace detail

CISTERN_INLINE detail::Taped AdjustedLookahead::taped(int k, detail::Taped given, int lead) const {
  const auto& adjust = adjustments_[k].family.adjust;
  thread_local Vector theta;
  theta = thetas_[k];
  const double value = adjust(given.value, lead, theta);
  detail::require_non_negative("an adjusted input", value);
  detail::Tape& tape = detail::Tape::current();
  int entry = 0;
  if (given.entry != 0) {
    const double step = 1e-8 * (1 + given.value);
    entry = tape.add(given.entry, (adjust(given.value + step, lead, theta) - value) / step, 0, 0);
  }
  for (int i = 0, first = first_variable(k); i < theta.size(); ++i) {
    const double step = 1e-8 * (1 + std::abs(theta[i]));
    theta[i] += step;
    if (const double rise = adjust(given.value, lead, theta) - value; rise != 0) {
      entry = tape.add(entry, 1, first + i, rise / step);
    }
    theta[i] = thetas_[k][i];
  }
  return {value, entry};
}

}  // namespace cistern
