#pragma once

#include <utility>

#include "cistern/storage/fleet.hpp"

namespace cistern {

CISTERN_INLINE Fleet::Fleet(FleetParts parts) : parts_(std::move(parts)) {
  detail::require_between("the number of stores", size(), 1, max_coordinates);
  detail::require_limit("import_limit_mw", parts_.import_limit_mw);
  detail::require_limit("export_limit_mw", parts_.export_limit_mw);
  detail::require_positive("step_hours", parts_.step_hours);
  detail::require(parts_.discount_per_hour >= 0 && discount() < 1, "discount_per_hour",
                  parts_.discount_per_hour, "at least 0 and below 1");
  detail::require_at_least("the number of price chains", phases(), 1);
  for (const Battery& store : parts_.stores) {
    detail::validate_for_model(store);
  }
  for (const Chain& chain : parts_.price) {
    detail::validate(chain);
    detail::require(chain.size() == parts_.price[0].size(), "the size of a price chain",
                    chain.size(), "the same in every phase");
    samplers_.emplace_back(chain.chances);
  }
}

}  // namespace cistern
