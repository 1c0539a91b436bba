#pragma once

#include "cistern/market/limits.hpp"

namespace cistern::detail {

CISTERN_INLINE BidCurve with_steps(BidCurve curve, int steps) {
  std::vector<double>& prices = curve.prices;
  std::vector<double>& power = curve.power_mw;
  while (steps > 0 && count(prices) > steps) {
    int cheapest = 1;
    double least = unlimited;
    for (int k = 1; k < count(prices); ++k) {
      const double below = std::abs(power[k] - power[k - 1]);
      const double above = std::abs(power[k + 1] - power[k]);
      const double area = (prices[k] - prices[k - 1]) * std::min(below, above);
      if (power[k] != 0 && area < least * (1 - 1e-9)) {
        cheapest = k;
        least = area;
      }
    }
    const double below = std::abs(power[cheapest] - power[cheapest - 1]);
    const double above = std::abs(power[cheapest + 1] - power[cheapest]);
    prices[cheapest - 1] = std::lerp(prices[cheapest - 1], prices[cheapest],
                                     below + above > 0 ? above / (below + above) : 0);
    prices.erase(prices.begin() + cheapest);
    power.erase(power.begin() + cheapest);
  }
  return curve;
}

CISTERN_INLINE double EndApproach::needed(int i, double rise) {
  if (!battery_.end_level_mwh) {
    return 0;
  }
  slot(i).add(rise);
  all_.add(rise);
  if (i == 0 || day_number(price_.clock(i)) != day_number(price_.clock(i - 1)) ||
      i < count(slots_)) {
    plan(i);
  }
  const int left = price_.size() - 1 - i;
  return left < count(needs_) ? needs_[left] : 0;
}

CISTERN_INLINE void EndApproach::plan(int now) {
  const Retention kept(battery_, price_);
  needs_ = {*battery_.end_level_mwh};
  for (int later = price_.size() - 1; later > now && needs_.back() > 0; --later) {
    const double rise =
        (slot(later).seen > 0 ? slot(later) : all_).cautious() * taper_share(needs_.back());
    needs_.push_back(std::min((needs_.back() - rise) / kept(later), battery_.highest_mwh()));
  }
  // Until a whole day has been seen, a site that has not yet charged may only be waiting for
  // daylight.
  if (now + 1 < count(slots_) && all_.mean == 0) {
    needs_.resize(std::min(needs_.size(), slots_.size()));
  }
}

}  // namespace cistern::detail
