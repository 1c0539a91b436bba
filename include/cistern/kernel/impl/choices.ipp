#pragma once

#include "cistern/kernel/choices.hpp"

namespace cistern::detail {

CISTERN_INLINE PolicyBackup ChoiceTable::randomise(const std::vector<double>& chances) const {
  PolicyBackup policy{Vector::Zero(states()), {}, discount};
  policy.mix.reserve(states(), lower.size() + upper.size());
  for (int s = 0; s < states(); ++s) {
    for (int c = first[s]; c < first[s + 1]; ++c) {
      policy.reward[s] += chances[c] * reward[c];
      // Choices this unlikely change no digit, and a sharp logit has mostly those.
      if (chances[c] > 1e-18) {
        policy.mix.add(landing(c), chances[c]);
      }
    }
    policy.mix.end_row();
  }
  return policy;
}

CISTERN_INLINE std::vector<double> LogitBackup::chances(const Vector& post) const {
  std::vector<double> result(choices->reward.size());
  for (int s = 0; s < choices->states(); ++s) {
    const auto begin = result.begin() + choices->first[s];
    const auto end = result.begin() + choices->first[s + 1];
    for (int c = choices->first[s]; c < choices->first[s + 1]; ++c) {
      result[c] = choices->pair_value(c, post);
    }
    const double best = *std::max_element(begin, end);
    double sum = 0;
    std::for_each(begin, end, [&](double& x) { sum += x = std::exp((x - best) / scale); });
    std::for_each(begin, end, [&](double& x) { x /= sum; });
  }
  return result;
}

}  // namespace cistern::detail
