#pragma once

// A plain regression policy that costs little beside a learner's training. It cannot show that a
// policy is good, but it shows most that are poor.

#include <algorithm>
#include <optional>

#include "cistern/learn/default_basis.hpp"
#include "cistern/learn/lsmc.hpp"
#include "cistern/learn/rollout_sampler.hpp"

namespace cistern::detail {

/// Lsmc on as many paths as so many decisions allow, unless those are too few.
template <class V>
  requires Leveled<typename V::Model>
std::optional<GreedyPolicy<V, LsmcValue<>>> regression_within(const V& model, double decisions) {
  constexpr double cheaper_when_quoted = 20;
  constexpr int fewest_in_phase = 25;
  constexpr int most_in_phase = 4000;
  constexpr int rounds = 3;
  const double rows = decisions * (Quoted<typename V::Model> ? cheaper_when_quoted : 1) /
                      (model.model().levels().points * modes_of(model)) /
                      (V::has_horizon ? 1 : rounds + 1);
  const auto in_phase = static_cast<int>(std::min<double>(rows / model.phases(), most_in_phase));
  if (in_phase < fewest_in_phase) {
    return std::nullopt;
  }
  LsmcSettings settings{.paths = V::has_horizon ? in_phase : 2, .smoothing = 0.5};
  if constexpr (!V::has_horizon) {
    settings.steps = in_phase * model.phases() / 2;
    settings.rounds = rounds;
  }
  if constexpr (HasRecording<typename V::Model>) {
    // On its own few paths a regression earns more than it could on any others.
    constexpr int fewest_recorded = 500;
    const Recording recorded = model.model().recording();
    settings.paths = std::min(settings.paths, recorded.paths);
    settings.steps = std::min(settings.steps, recorded.steps);
    if (V::has_horizon && settings.paths < fewest_recorded) {
      return std::nullopt;
    }
  }
  return Lsmc(settings).train(model).policy;
}

/// Where decisions change more than a level, a few steps of policy iteration on the default basis.
template <class V>
std::optional<GreedyPolicy<V, LinearValue>> regression_within(const V& model, double decisions) {
  constexpr int iterations = 5;
  constexpr int steps = 4;
  constexpr int fewest_for_each_term = 4;
  const ArrangedBasis basis = default_basis(model);
  const int samples =
      std::min(static_cast<int>(decisions / iterations / steps), std::max(16 * count(basis), 4000));
  if (samples < fewest_for_each_term * count(basis)) {
    return std::nullopt;
  }
  const Random stream(4, 0, stream_id::model_sample);
  const Executor serial;
  RolloutSampler sampler(model, basis, {samples, steps}, serial, stream);
  GreedyPolicy policy(model, LinearValue{basis, Vector::Zero(count(basis))});
  for (int i = 0; i < iterations; ++i) {
    const PhasedSample drawn = sampler.draw(policy, stream.child(i));
    Vector& weights = policy.value().weights;
    weights +=
        2.0 / (i + 2) * (RidgeEquations(basis, drawn, true).solve(drawn.reward, weights) - weights);
  }
  return policy;
}

/// The rival of a learner that made about `work` decisions, if regression applies to the model.
template <class V>
auto quick_rival(const V& model, double work) -> decltype(regression_within(model, work)) {
  constexpr double least_work = 5e5;
  constexpr double most_work = 3e6;
  try {
    return regression_within(model, std::clamp(work / 5, least_work, most_work));
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace cistern::detail
