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
    require(!is_chosen(basis), "the basis", "`default_basis`",
            "another with `as_printed`, such as the paper's `quadratic_basis`");
    if (settings.samples == 0) {
      settings.samples = papers_samples;
    }
  }
  require(settings.samples == 0 || settings.samples >= count(basis), "samples", settings.samples,
          fmt::format("at least the number of features, {}", basis.size()));
  require_at_least("rollout_steps", settings.rollout_steps, 0);
  require_room("features of samples", 5.0 * settings.samples * ArrangedBasis(basis).width(),
               sizeof(double));
  return settings;
}

}  // namespace cistern::detail
