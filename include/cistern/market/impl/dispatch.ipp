#pragma once

#include "cistern/market/dispatch.hpp"

namespace cistern::detail {

CISTERN_INLINE BidRequest Run::request(int i, Seconds into) const {
  const Seconds clock = price_.clock(i) - into;
  const Seconds gate = period_start_ - timing_.lead;
  const int first_unknown = rules_.auction ? i : informed_;
  const int beside = std::max(first_unknown - (price_.starts[first_unknown] > gate ? 1 : 0), 0);
  const Seconds now =
      rules_.auction ? auction_gate(clock) : gate + price_.clock(beside) - price_.starts[beside];
  BidRequest found = informer_.request(period_start_, clock, now, level_before(first_unknown));
  found.spare_cycles = spare_[std::min(beside, count(spare_) - 1)];
  found.site = timing_.instant() ? std::optional(informer_.site(i)) : std::nullopt;
  const bool same_month = first_unknown > 0 && site_.demand_charge_per_mw > 0 &&
                          month_of(price_.clock(first_unknown - 1)) == month_of(clock);
  found.peak_mw = same_month ? peaks_[first_unknown - 1] : 0;
  found.hours_left = std::max(
      static_cast<double>(price_.starts.back() + price_.step - period_start_ - timing_.period) /
          hour,
      0.0);
  return found;
}

CISTERN_INLINE void Run::deliver(int i) {
  const double hours = price_.step_hours();
  const SiteInterval here = site_interval(site_, market_, i);
  const Seconds midnight = price_.starts[i] + day - floor_mod(price_.clock(i), day);
  const Limits limits{
      battery_, DrawRange(battery_, here, hours, level_before(i)), kept_(i) * level_before(i),
      cycles_left(battery_, allowed_until(midnight) - cycles_before_, cycles_today_),
      end_.needed(i, move_of(battery_, DrawRange(battery_, here, hours).most))};
  const double draw = limits.hold(-curve_.cleared_mw(price_.values[i]) * hours);
  cycles_today_ -= std::min(move_of(battery_, draw), 0.0) / battery_.usable_mwh();
  rows.push_back({draw > 0 ? draw : 0, draw < 0 ? -draw : 0,
                  std::clamp(limits.level + move_of(battery_, draw), 0.0, battery_.energy_mwh)});
  if (site_.demand_charge_per_mw > 0) {
    const bool same_month = i > 0 && month_of(price_.clock(i - 1)) == month_of(price_.clock(i));
    peaks_.push_back(std::max(same_month ? peaks_.back() : 0,
                              here.settle(price_.values[i], draw, 0).imports_mwh / hours));
  }
  const bool day_ends =
      i + 1 < price_.size() && day_number(price_.clock(i + 1)) != day_number(price_.clock(i));
  const bool limited = battery_.max_cycles_per_day < unlimited;
  spare_.push_back(day_ends && limited
                       ? allowed_until(price_.starts[i + 1]) - cycles_before_ - cycles_today_
                       : spare_.back());
}

}  // namespace cistern::detail
