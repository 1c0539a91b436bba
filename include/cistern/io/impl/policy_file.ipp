#pragma once

#include <utility>

#include "cistern/io/policy_file.hpp"

namespace cistern::detail {

CISTERN_INLINE std::string sealed(std::string_view kind, const Json& policy, int version) {
  const std::string sum = fmt::format("{:016x}", checksum(policy));
  return fmt::format(
      R"({{"format":"cistern-policy","version":{},"kind":"{}","checksum":"{}",{}"policy":{}}}{})",
      version, kind, sum, '\n', policy.dump(), '\n');
}

CISTERN_INLINE Json unsealed(const std::string& text, std::string_view kind) {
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

}  // namespace cistern::detail
