#pragma once

#include <string>

#include "cistern/io/saved_cuts.hpp"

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
    field.added("feasibility", x.feasibility);
  }
};

}  // namespace detail

CISTERN_INLINE void save_cuts(const std::filesystem::path& path, const Cuts& cuts) {
  const detail::Json fields{{"cuts", detail::Saver::save(cuts)},
                            {"model", fmt::format("{:016x}", cuts.fingerprint)}};
  // An earlier release would ignore feasibility cuts, and so must refuse the file.
  detail::write_file(path, detail::sealed("cuts", fields, cuts.feasibility.empty() ? 2 : 3));
}

CISTERN_INLINE Cuts load_cuts(const std::filesystem::path& path, const LinearStages& model) {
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
