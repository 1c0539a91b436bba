#pragma once

#include <utility>

#include "cistern/core/mdp.hpp"

namespace cistern {

CISTERN_INLINE Mdp::Mdp(detail::PairTable table, double discount)
    : table_(std::make_shared<const detail::PairTable>(std::move(table))), discount_(discount) {
  detail::require_share("discount", discount);
}

CISTERN_INLINE HorizonMdp::HorizonMdp(Mdp step, Horizon horizon)
    : step_(std::move(step)), horizon_(std::move(horizon)) {
  detail::require_share("discount", horizon_.discount);
  detail::require_at_least("steps", horizon_.steps, 1);
  detail::require_room("pairs over all steps", 1.0 * horizon_.steps * step_.posts(), 24);
  const Vector& last = horizon_.terminal_values;
  detail::require(last.size() == 0 || (last.size() == step_.states() && last.allFinite()),
                  "the number of terminal_values", last.size(),
                  "0, or one finite number for each state");
}

}  // namespace cistern
