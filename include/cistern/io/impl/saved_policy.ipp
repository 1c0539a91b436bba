#pragma once

#include "cistern/io/saved_policy.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE ModelDigest digest_of(const FleetPolicy& policy) {
  const FleetParts& fleet = policy.fleet().parts();
  ModelDigest digest;
  digest.add(ModelPart::actions,
             std::array{fleet.import_limit_mw, fleet.export_limit_mw, fleet.step_hours});
  for (const Battery& store : fleet.stores) {
    digest.add(ModelPart::states, std::array{store.min_level_mwh, store.highest_mwh()});
    digest.add(ModelPart::actions, std::array{store.charge_power_mw, store.discharge_power_mw,
                                              store.charge_efficiency, store.discharge_efficiency});
    digest.add(ModelPart::rewards, store.wear_per_mwh);
  }
  for (const Chain& price : fleet.price) {
    digest.add(ModelPart::rewards, price.values);
  }
  digest.add(ModelPart::values, 1 - fleet.discount_per_hour);
  return digest;
}

}  // namespace detail

CISTERN_INLINE Vector load_parameters(const std::filesystem::path& path) {
  return detail::load_policy(path, "parameters", [](const detail::Json& json) {
    Vector theta;
    detail::Loader(json, "policy")("theta", theta);
    return theta;
  });
}

CISTERN_INLINE void save_policy(const std::filesystem::path& path, const FleetPolicy& policy) {
  detail::Json fields{{"stores", detail::Saver::save(policy.values())}};
  if (policy.cross().size() > 0) {
    fields["cross"] = detail::Saver::save(policy.cross());
  }
  detail::save_with_digest(path, "fleet", std::move(fields), detail::digest_of(policy));
}

CISTERN_INLINE FleetPolicy load_fleet_policy(const std::filesystem::path& path,
                                             const Fleet& fleet) {
  return detail::load_policy(path, "fleet", [&](const detail::Json& json) {
    std::vector<ConcaveValue> values;
    detail::Loader(json, "policy")("stores", values);
    Matrix cross;
    detail::Loader(json, "policy").added("cross", cross);
    for (const ConcaveValue& value : values) {
      detail::validate(value.levels, "levels");
    }
    return detail::as_saved(FleetPolicy(fleet, std::move(values), std::move(cross)), json);
  });
}

}  // namespace cistern
