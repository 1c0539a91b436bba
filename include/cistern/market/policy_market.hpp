#pragma once

// Holds later prices to what a policy was trained on: its series, currency, rules and clock.

#include <algorithm>
#include <string>

#include "cistern/market/battery_policy.hpp"

namespace cistern {

/// Returns a market as `backtest` tests a policy on it: on the local clock that the policy learned
/// by. Reports and schedules need this one.
/// @throws DataError as `backtest` does.
Market test_market(const BatteryPolicy& policy, const Market& market);

namespace detail {

inline void add_once(Warnings& warnings, const std::string& warning) {
  if (std::find(warnings.begin(), warnings.end(), warning) == warnings.end()) {
    warnings.push_back(warning);
  }
}

inline int offset_of(const Series& series, int i) {
  return static_cast<int>(series.clock(i) - series.starts[i]);
}

/// Returns the market as the policy must see it, or refuses one that it was not trained for.
Market as_seen_by(const BatteryPolicy& policy, Market market);

/// Adds those of the training's caveats that are not there already.
inline void add_training_warnings(const BatteryPolicy& policy, Warnings& warnings) {
  for (const std::string& warning : policy.warnings()) {
    if (std::find(warnings.begin(), warnings.end(), warning) == warnings.end()) {
      warnings.push_back("in training: " + warning);
    }
  }
}

/// The start of the last interval that the policy has seen, on the scale of `price.starts`. If only
/// one of the two knows its zone, they share the local clock.
inline Seconds trained_to(const BatteryPolicy& policy, const Series& price) {
  const MarketInterval& last = policy.last_seen();
  return policy.knowledge().utc == price.utc ? last.start : last.clock - offset_of(price, 0);
}

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/policy_market.ipp"
#endif
