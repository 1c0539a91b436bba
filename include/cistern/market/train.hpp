#pragma once

// Trains a BatteryPolicy by any method, for any rules.

#include <cstdint>

#include "cistern/learn/concave.hpp"
#include "cistern/learn/lookup.hpp"
#include "cistern/learn/policy_search.hpp"
#include "cistern/market/battery_policy.hpp"

namespace cistern {

/// Settings of `train_policy`.
struct PolicySettings {
  Method method = Method::best;  ///< How stored energy is valued.
  MarketRules rules{};           ///< The rules to bid under. By default, `rules_for(history)`.
  PriceModelSettings prices{};   ///< The settings of the price model, which every method has.
  std::uint64_t seed = 1;        ///< The seed of the methods that make random draws.
  Monitor monitor{};             ///< Receives progress reports, and may cancel.
};

/// Learns a battery's bidding policy from past prices, by any Method and for any MarketRules.
///
/// Each method estimates the post-decision value of stored energy, from which the policy bids as a
/// ValueBidder does. For a lookahead, and under a gate closure or a bid period of several
/// intervals, it learns from the earlier part of the history, bids through the rest (at most a
/// third, or 180 days), and tunes the shape of its bids there. That tuning is skipped with under
/// six days of history. In an auction every method is the same: the optimal plan on a price
/// forecast.
///
/// @code
/// const BatteryPolicy policy =
///     train_policy(last_year, battery, {}, {.method = Method::best, .rules = rules_of("nyiso")});
/// const Backtest result = backtest(policy, this_year);
/// @endcode
///
/// @param history Past prices, with any day-ahead prices, generation and load.
/// @param battery The battery to bid for.
/// @param site Its grid connection and tariff.
/// @param settings The method, the market's rules, the price model, a seed and a monitor.
/// @return A policy that has seen the whole history.
/// @throws DataError if the history is malformed or too short (a day, or two for regression), or
/// its step is under a minute or does not divide a day.
/// @throws ArgumentError if a field is invalid, the sizes or steps of the series disagree, or the
/// rules do not suit the market.
/// @throws NumericalError if the monitor cancels.
BatteryPolicy train_policy(const Market& history, const Battery& battery, const Site& site = {},
                           PolicySettings settings = {});

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/train.ipp"
#endif
