#pragma once

// Optional component: link cistern::io.

#include <filesystem>
#include <string>

#include "cistern/io/policy_file.hpp"
#include "cistern/linear/cuts.hpp"

namespace cistern {
namespace detail {

template <>
struct Describe<Cuts> {
  static void fields(auto& field, Cuts& x) {
    field("planes", x.planes);
    field("visited", x.visited);
    field("risk_weight", x.risk.weight);
    field("risk_share", x.risk.share);
    field("iterations", x.iterations);
  }
};

}  // namespace detail

/// Saves SDDP cuts, such as `result.policy.cuts()`, in the format of policies. The file is replaced
/// atomically.
/// @throws DataError if the file cannot be written.
/// @throws ArgumentError if a number is not finite.
inline void save_cuts(const std::filesystem::path& path, const Cuts& cuts) {
  const detail::Json fields{{"cuts", detail::Saver::save(cuts)},
                            {"model", fmt::format("{:016x}", cuts.fingerprint)}};
  detail::write_file(path, detail::sealed("cuts", fields, 2));
}

/// Loads what `save_cuts` saved, for an SddpPolicy or for `Sddp::resume`.
/// @throws DataError if the file cannot be read or is damaged, or its cuts are not those of
/// `model`.
inline Cuts load_cuts(const std::filesystem::path& path, const LinearStages& model) {
  return detail::load_policy(path, "cuts", [&](const detail::Json& json) {
    const detail::Loader field(json, "policy");
    Cuts cuts;
    std::string owner;
    field("cuts", cuts);
    field("model", owner);
    if (owner != fmt::format("{:016x}", model.fingerprint())) {
      throw DataError("the cuts are those of another model");
    }
    cuts.fingerprint = model.fingerprint();
    detail::validate(cuts, model);
    return cuts;
  });
}

}  // namespace cistern
