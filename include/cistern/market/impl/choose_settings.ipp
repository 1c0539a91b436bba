#pragma once

#include <algorithm>

#include "cistern/market/choose_settings.hpp"

namespace cistern {

CISTERN_INLINE PriceModelSettings choose_settings(const Market& history, const Battery& battery,
                                                  const Site& site, PriceModelSettings settings) {
  detail::validate(history);
  settings = detail::filled_in(settings, history.price);
  const int size = history.price.size();
  const int slots = detail::slots_per_day(history.price.step);
  if (size < 21 * slots) {
    detail::fail<DataError>("choosing settings needs 21 days of training prices, and there are {}",
                            size / slots);
  }
  const int cut = size - std::min(size / 3, 120 * slots);
  const Market earlier = history.slice(0, cut);
  const Market later = history.slice(cut, size);
  const auto profit = [&](const PriceModelSettings& tried) {
    BatteryPolicy policy(earlier, battery, site, tried);
    return detail::dispatch(policy, later, battery, site).schedule.profit;
  };
  double best = profit(settings);
  for (const auto field :
       {&PriceModelSettings::profile_half_life_days, &PriceModelSettings::regime_half_life_hours,
        &PriceModelSettings::memory_half_life_days}) {
    const PriceModelSettings centre = settings;
    for (const double factor : {0.5, 2.0}) {
      PriceModelSettings tried = centre;
      tried.*field *= factor;
      if (const double earned = profit(tried); earned > best) {
        best = earned;
        settings = tried;
      }
    }
  }
  return settings;
}

}  // namespace cistern
