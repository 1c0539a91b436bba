#pragma once

// Writes and checks the envelope of every saved policy, which docs/formats.md describes.

#include <filesystem>
#include <string>
#include <utility>

#include "cistern/io/archive.hpp"

namespace cistern::detail {

/// The latest version of the policy format. This release reads it and every earlier one.
inline constexpr int policy_format_version = 3;

/// Wraps a policy in its envelope, with a checksum. `version` is the one in which this kind last
/// changed, so that earlier releases read what they can.
inline std::string sealed(std::string_view kind, const Json& policy, int version = 1) {
  const std::string sum = fmt::format("{:016x}", checksum(policy));
  return fmt::format(
      R"({{"format":"cistern-policy","version":{},"kind":"{}","checksum":"{}",{}"policy":{}}}{})",
      version, kind, sum, '\n', policy.dump(), '\n');
}

inline Json unsealed(const std::string& text, std::string_view kind) {
  Json file = parse_json(text);
  if (!file.is_object() || file["format"] != "cistern-policy") {
    throw DataError("it does not say that its format is cistern-policy");
  }
  const Loader fields(file, "");
  int version = 0;
  std::string saved_kind;
  std::string sum;
  fields("version", version);
  if (version < 1 || version > policy_format_version) {
    fail<DataError>("it has format version {}, and this release reads 1 to {}{}", version,
                    policy_format_version, version > 0 ? ". Use a newer release of cistern" : "");
  }
  fields("kind", saved_kind);
  fields("checksum", sum);
  if (saved_kind != kind) {
    fail<DataError>("it holds a policy of kind '{}', not '{}'", shown(saved_kind), kind);
  }
  if (sum != fmt::format("{:016x}", checksum(file["policy"]))) {
    throw DataError("it is damaged or was edited, as its checksum does not match");
  }
  return std::move(file["policy"]);
}

/// Reads a policy file, and gives its contents to `build`.
template <class Build>
auto load_policy(const std::filesystem::path& path, std::string_view kind, const Build& build) {
  const std::string text = read_json_file(path);
  return loading(path.string(), "a policy", [&] { return build(unsealed(text, kind)); });
}

}  // namespace cistern::detail
