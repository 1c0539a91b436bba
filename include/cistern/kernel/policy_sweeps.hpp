#pragma once

// The cheap sweeps of modified policy iteration, on a model of one phase.
//
// If a full sweep changes the values by d, then k more sweeps of its greedy policy change them by
// (discount P)^k d. That is small, and only a better guess rests on it, so single precision is
// enough. The next full sweep is in double precision, and it alone gives the error bound.

#include <vector>

#include "cistern/kernel/blocks.hpp"
#include "cistern/kernel/choices.hpp"
#include "cistern/kernel/factored_transitions.hpp"

namespace cistern::detail {

/// Multiplies by the transition matrix of one policy on a factored model.
class FactoredPolicyStep {
 public:
  explicit FactoredPolicyStep(const FactoredTransitions& transitions);

  template <class Backup>
  void follow(const Backup& backup, const std::vector<int>& chosen) {
    share_.resize(backup.has_lotteries() ? chosen.size() : 0);
    for (int s = 0; s < count(chosen); ++s) {
      const Split landing = backup.landing(s, chosen[s]);
      lower_[s] = landing.lower;
      if (backup.has_lotteries()) {
        share_[s] = static_cast<float>(landing.share);
      }
    }
  }

  void operator()(const float* in, float* out, const Executor& executor);

 private:
  const FactoredTransitions& transitions_;
  std::vector<float> entries_;
  std::vector<BandedMatrix<float>> factors_;
  std::vector<float> post_;
  std::vector<int> lower_;
  std::vector<float> share_;  // Empty if there are no lotteries.
};

/// Adds the sum over k = 1 to `times` of (discount P)^k (change - its middle) to `values`, where
/// `step(in, out)` multiplies by P. `room` is kept from one call to the next.
void add_policy_sweeps(Callback<const float*, float*> step, int times, double discount,
                       const double* change, const Extent& extent, Vector& values,
                       std::vector<float>& room, const Executor& executor);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/policy_sweeps.ipp"
#endif
