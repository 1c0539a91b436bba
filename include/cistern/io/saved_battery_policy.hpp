#pragma once

// Optional component: link cistern::io.

#include <filesystem>
#include <optional>
#include <string>

#include "cistern/io/policy_file.hpp"
#include "cistern/io/read_settings.hpp"
#include "cistern/market/battery_policy.hpp"

namespace cistern {

/// A battery's policy, and how its training files were read.
struct SavedBatteryPolicy {
  BatteryPolicy policy;                   ///< The policy as it was saved.
  std::optional<ReadSettings> reading{};  ///< The reader's settings, if they were saved.
};

/// Saves a battery's policy as JSON, with its battery, site, rules and all that it has learned. The
/// loaded policy bids as this one would.
///
/// @code
/// save_policy("policy.json", train_policy(history, battery));
/// const BatteryPolicy policy = load_battery_policy("policy.json");
/// @endcode
///
/// @param path The file, which is replaced atomically. It holds the last weeks' readings, so its
/// mode is no wider than that of the files that the policy was trained on.
/// @param policy The policy to save.
/// @param reading How its training files were read, so that later files can be read alike.
/// @throws DataError if the file cannot be written.
/// @throws ArgumentError if a number to save is not finite.
void save_policy(const std::filesystem::path& path, const BatteryPolicy& policy,
                 const std::optional<ReadSettings>& reading = {});

/// Loads a battery's policy, and any ReadSettings that `save_policy` saved with it.
/// @throws DataError if the file cannot be read, is damaged or edited, has a newer format version,
/// or holds another kind of policy.
SavedBatteryPolicy load_saved_battery_policy(const std::filesystem::path& path);

/// Loads a battery's policy that `save_policy` saved.
/// @throws DataError as `load_saved_battery_policy` does.
inline BatteryPolicy load_battery_policy(const std::filesystem::path& path) {
  return load_saved_battery_policy(path).policy;
}

namespace detail {

SavedBatteryPolicy battery_policy_from(const Json& json, unsigned permissions);

/// Returns a JSON object with the keys "battery", "site" and "rules", each as a saved policy has
/// it.
/// @throws ArgumentError if a number is not finite, other than a limit that is `unlimited`.
std::string terms_as_json(const Battery& battery, const Site& site, const MarketRules& rules);

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/saved_battery_policy.ipp"
#endif
