#pragma once

// Maximum likelihood for dynamic choices (Rust 1987; Foss and Høst 2011).

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "cistern/estimate/estimator.hpp"

namespace cistern {
namespace detail {

template <class V>
std::vector<Parameter> parameters_of(const V& model, bool with_scale) {
  const auto given = model.model().parameters();
  std::vector<Parameter> all(given.begin(), given.end());
  for (int k = 0; k < count(all); ++k) {
    all[k].value = model.theta()[k];
  }
  if (with_scale) {
    all.push_back({"shock_scale", model.shock_scale(), 0});
  }
  return all;
}

template <class M>
Estimation estimate(const M& model, const Panel<M>& panel, const EstimationSettings& settings,
                    Route route) {
  if constexpr (requires { view(model).model().parameters(); }) {
    const auto viewed = view(model);
    auto parameters = started(parameters_of(viewed, settings.estimate_scale), settings);
    PanelLikelihood<ViewOf<M>> likelihood(viewed, panel, settings.executor);
    Estimation found{.notes = likelihood.observed().unused_choices(),
                     .shock_scale = viewed.shock_scale()};
    if (settings.likelihood != Likelihood::partial &&
        std::none_of(panel.begin(), panel.end(), [](auto& seen) { return seen.transition; })) {
      throw DataError("the two-step and full likelihoods need transitions, and the panel has none");
    }
    const auto is_outside = [](auto& seen) { return seen.off_grid && seen.off_grid->outside; };
    if (const auto outside = std::count_if(panel.begin(), panel.end(), is_outside); outside > 0) {
      found.notes.push_back(fmt::format(
          "{} of {} observations lie outside the model's grid, where its values are extrapolated",
          outside, panel.size()));
    }
    return Estimator(likelihood, likelihood.observed().record(), std::move(parameters), settings,
                     std::move(found))
        .run(route);
  } else {
    static_assert(never<M>, "cistern: estimation needs a member `parameters() const`");
    return {};
  }
}

}  // namespace detail

/// The nested fixed point estimator (NFXP): solves the model afresh at each trial of its
/// parameters.
struct Nfxp {
  EstimationSettings settings{};  ///< What to estimate, and how.

  /// Estimates a Parametric model from observed choices.
  /// @throws DataError if the panel is empty, has one choice only, or has a row that the model
  /// does not allow.
  /// @throws ArgumentError if a setting names no parameter, or a start is out of bounds.
  template <class M>
  Estimation estimate(const M& model, const Panel<M>& panel) const {
    return detail::estimate(model, panel, settings, detail::Route::nfxp);
  }
};

/// Nested pseudo-likelihood (Aguirregabiria and Mira 2002). It reaches the estimate of Nfxp by
/// another route, which makes it a check on that.
struct Npl {
  EstimationSettings settings{};  ///< What to estimate, and how.

  /// As Nfxp::estimate.
  template <class M>
  Estimation estimate(const M& model, const Panel<M>& panel) const {
    return detail::estimate(model, panel, settings, detail::Route::npl);
  }
};

/// The constrained form, or mathematical program with equilibrium constraints (Su and Judd 2012):
/// the values are unknowns beside the parameters, and Bellman's equation is a constraint. It
/// reaches the estimate of Nfxp without solving the model on the way.
struct Mpec {
  EstimationSettings settings{};  ///< What to estimate, and how.

  /// As Nfxp::estimate.
  template <class M>
  Estimation estimate(const M& model, const Panel<M>& panel) const {
    return detail::estimate(model, panel, settings, detail::Route::mpec);
  }
};

/// A view of the model with the parameters and the shocks' scale of an estimate.
template <class M>
ViewOf<M> at_estimate(const M& model, const Estimation& found) {
  return view(model).at(found.theta()).with_shock_scale(found.shock_scale);
}

/// For each row of a panel, the actions that were open with the model's probabilities. A row off
/// the grid is evaluated where it was recorded.
/// @throws DataError as Nfxp::estimate does.
template <class M>
auto predict_choices(const M& model, const Panel<M>& panel) {
  const auto viewed = view(model);
  detail::PanelLikelihood<ViewOf<M>> likelihood(viewed, panel);
  const Vector post = likelihood.solve(viewed);
  return likelihood.observed().chances(viewed, post);
}

/// Estimates with the parameter `name` held at each of `values` in turn. Their log-likelihoods are
/// its profile, and those within 1.92 of the top make a 95% interval that needs no normal law.
/// @param estimator an Nfxp, Npl or Mpec.
/// @param model a Parametric model.
/// @param panel its observed choices.
/// @param name the parameter to hold.
/// @param values where to hold it. Each search starts from the last that converged.
/// @throws as Nfxp::estimate does.
template <class Estimator, class M>
std::vector<Estimation> profile_likelihood(Estimator estimator, const M& model,
                                           const Panel<M>& panel, const std::string& name,
                                           const std::vector<double>& values) {
  estimator.settings.fixed.push_back(name);
  std::vector<Estimation> profile;
  for (const double value : values) {
    estimator.settings.start[name] = value;
    const Estimation& found = profile.emplace_back(estimator.estimate(model, panel));
    if (found.summary.status == Status::cancelled) {
      break;
    }
    for (const ParameterEstimate& p : found.parameters) {
      if (p.standard_error && !p.weak) {
        estimator.settings.start[p.name] = p.value;
      }
    }
  }
  return profile;
}

}  // namespace cistern
