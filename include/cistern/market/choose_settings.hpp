#pragma once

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
PriceModelSettings choose_settings(const Market& history, const Battery& battery,
                                   const Site& site = {}, PriceModelSettings settings = {});

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/choose_settings.ipp"
#endif
