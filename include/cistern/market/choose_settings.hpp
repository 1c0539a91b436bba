#pragma once

#include <algorithm>

#include "cistern/market/battery_policy.hpp"

namespace cistern {

/// Chooses the price model's three half-lives by holdout validation on the history alone.
///
/// Each half-life is halved and doubled in turn. A change is kept if the Markov policy, trained on
/// what came before, earns more with it over the last third of the history (at most 120 days).
///
/// @code
/// const PriceModelSettings settings = choose_settings(history, battery, site);
/// const BatteryPolicy policy(history, battery, site, settings);
/// @endcode
///
/// @param history At least 21 days of past prices.
/// @param battery The battery whose profit is compared.
/// @param site Its grid connection and tariff.
/// @param settings Where the search starts.
/// @return The settings that earned most.
/// @throws DataError if the history is malformed or shorter than 21 days, or its step is under a
/// minute or does not divide a day.
/// @throws ArgumentError if a field is invalid, or the sizes or steps of the series disagree.
inline PriceModelSettings choose_settings(const Market& history, const Battery& battery,
                                          const Site& site = {}, PriceModelSettings settings = {}) {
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
