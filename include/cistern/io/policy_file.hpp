#pragma once

// Writes and checks the envelope of every saved policy, which docs/formats.md describes.

#include <filesystem>
#include <string>

#include "cistern/io/archive.hpp"

namespace cistern::detail {

/// The latest version of the policy format. This release reads it and every earlier one.
inline constexpr int policy_format_version = 3;

/// Wraps a policy in its envelope, with a checksum. `version` is the one in which this kind last
/// changed, so that earlier releases read what they can.
std::string sealed(std::string_view kind, const Json& policy, int version = 1);

Json unsealed(const std::string& text, std::string_view kind);

/// Reads a policy file, and gives its contents to `build`.
template <class Build>
auto load_policy(const std::filesystem::path& path, std::string_view kind, const Build& build) {
  const std::string text = read_json_file(path);
  return loading(path.string(), "a policy", [&] { return build(unsealed(text, kind)); });
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/policy_file.ipp"
#endif
