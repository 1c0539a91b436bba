#pragma once

#include "cistern/learn/factor_survey.hpp"
#include "cistern/learn/level_steps.hpp"
#include "cistern/regression/basis.hpp"

namespace cistern {
namespace detail {

/// What the choice of a basis needs to know, beside a survey.
struct BasisNeeds {
  int phases = 1;
  bool has_horizon = false;
  int exogenous_samples = 0;  ///< In each phase, if they were recorded and so are few. Otherwise 0.
  std::optional<Grid> levels{};  ///< Those of a Leveled model.
};

Basis chosen_basis(const FactorSurvey& survey, const BasisNeeds& needs);

}  // namespace detail

/// Chooses basis functions for a model, from simulations under random decisions. Ivapi, its kin and
/// the policy searches use these when they are given none. They are not those of any paper.
///
/// Every term has a piece of a coordinate that decisions change, such as the level, so that the
/// value can bend along it. The terms are those pieces, and their products with each other and with
/// the exogenous factors that bear on later rewards. The factor that best foretells the reward's
/// slope bends too. Up to 100 phases each have terms of their own, and more share harmonics.
///
/// Nothing that is the same for every action is fitted, so only differences between the values of
/// one state's actions have a meaning. The terms are data, and are saved with a policy.
/// @code
/// const auto learned = Ivapi(default_basis(model), {.iterations = 10}).train(model);
/// @endcode
/// @param model a Sampled model.
/// @return the basis, which is the same on every call.
/// @throws ModelError if no decision changes a coordinate, or a coordinate is not finite.
template <class M>
Basis default_basis(const M& model) {
  const auto viewed = view(model);
  Random random(0);
  detail::random_live_post(viewed, random);  // Refuses a single decision, in its own words.
  detail::BasisNeeds needs{viewed.phases(), viewed.has_horizon};
  if constexpr (detail::HasRecording<typename ViewOf<M>::Model>) {
    const Recording recording = viewed.model().recording();
    needs.exogenous_samples = recording.paths * (recording.steps / viewed.phases());
  }
  if constexpr (Leveled<typename ViewOf<M>::Model>) {
    needs.levels = detail::on_levels_for_rates(viewed).model().levels();
  }
  return detail::chosen_basis(detail::survey_factors(viewed), needs);
}

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/learn/impl/default_basis.ipp"
#endif
