#pragma once

#include "cistern/learn/least_squares.hpp"

namespace cistern::detail {

CISTERN_INLINE LeastSquaresSettings checked_settings(const Basis& basis,
                                                     LeastSquaresSettings settings) {
  validate(basis);
  if (settings.as_printed) {
    constexpr int papers_samples = 5000;
    require(settings.rollout_steps <= 1, "rollout_steps", settings.rollout_steps,
            "left out with `as_printed`, which takes one step");
    if (settings.samples == 0) {
      settings.samples = papers_samples;
    }
  }
  require(settings.samples == 0 || settings.samples >= count(basis), "samples", settings.samples,
          fmt::format("at least the number of features, {}", basis.size()));
  require_at_least("rollout_steps", settings.rollout_steps, 0);
  require_room("features of samples", 3.0 * settings.samples * count(basis), sizeof(double));
  return settings;
}

}  // namespace cistern::detail
