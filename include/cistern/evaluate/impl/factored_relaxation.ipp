#pragma once

#include "cistern/evaluate/factored_relaxation.hpp"

namespace cistern::detail {

CISTERN_INLINE Vector expected_values(const FactoredTransitions& transitions,
                                      const Vector& values) {
  const Stages& stages = transitions.stages;
  require(values.size() == stages.states() && values.allFinite(), "the number of values",
          values.size(), "one finite number for each state");
  Vector post = Vector::Zero(stages.posts());
  Vector scratch;
  for (int phase = 0; phase < stages.phases() - (stages.cyclic ? 0 : 1); ++phase) {
    transitions.expect(phase, values, post, scratch, {});
  }
  return post;
}

}  // namespace cistern::detail
