#pragma once

#include "cistern/kernel/factored_transitions.hpp"

namespace cistern::detail {

CISTERN_INLINE void FactoredTransitions::expect(int phase, const Vector& value, Vector& post,
                                                Vector& scratch, const Executor& executor) const {
  reserve_large(scratch, steps_in(phase) > 1 ? stages.states_in(phase) : 0);
  expect(phase, factors[phase], value.data() + stages.first_state[(phase + 1) % stages.phases()],
         post.data() + stages.first_post[phase], scratch.data(), executor);
}

CISTERN_INLINE FactoredTransitions factored_transitions(const ExogenousStates& exogenous, int slots,
                                                        bool cyclic) {
  FactoredTransitions result;
  result.slots = slots;
  result.probability_error = exogenous.probability_error();
  result.stages.cyclic = cyclic;
  result.stages.grain = slots;
  result.factors.resize(exogenous.phases());
  for (int phase = 0; phase < exogenous.phases(); ++phase) {
    result.stages.first_state.push_back((phase + 1) * exogenous.size() * slots);
    auto& factors = result.factors[phase];
    for (int k = 0; k < exogenous.factors(); ++k) {
      if (const ExogenousStates::Factor& chain = exogenous.chain(phase, k); chain.size() > 1) {
        // A phase often has the matrix of the one before, whose bands are known.
        const bool known = phase > 0 && chain.law == exogenous.chain(phase - 1, k).law;
        factors.push_back(known ? result.factors[phase - 1][factors.size()]
                                : BandedMatrix(chain.chances().data(), chain.size()));
        if (phase == 0) {
          result.terms += chain.size();
        }
      }
    }
  }
  result.stages.first_post = result.stages.first_state;
  return result;
}

}  // namespace cistern::detail
