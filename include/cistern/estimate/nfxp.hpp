#pragma once

// Maximum likelihood for dynamic choices (Rust 1987; Foss and Høst 2011).

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "cistern/estimate/estimator.hpp"

namespace cistern {
namespace detail {

template <class M>
Estimation estimate(const M& model, const Panel<M>& panel, const EstimationSettings& settings,
                    Route route);

}  // namespace detail

/// The nested fixed point estimator (NFXP): maximum likelihood for a dynamic discrete choice model.
///
/// Each action's reward has an extreme-value shock of a common scale. The inner loop solves the
/// model afresh at each trial of the parameters theta, and the outer loop is Bhhh:
///
///     Q(s, a)  = reward(s, a; theta) + discount E[V(next state) | s, a]
///     V(s)     = scale log sum over a of exp(Q(s, a) / scale)
///     P(a | s) = exp((Q(s, a) - V(s)) / scale)
///     maximise over theta:  the sum over the panel of log P(a | s)
///
/// The algorithm is that of Rust (1987), which Foss and Høst (2011) apply to hydropower. `estimate`
/// returns an Estimation.
/// @code
/// const auto panel = simulate_panel(solve_logit(model), {.periods = 3000});
/// const Estimation found = Nfxp{{.start = {{"running_cost", 2}}}}.estimate(model, panel);
/// fmt::print("{}\n", found);
/// @endcode
struct Nfxp {
  EstimationSettings settings{};  ///< What to estimate, and how.

  /// Estimates the model's parameters from observed choices.
  /// @param model a Parametric model.
  /// @param panel the observed choices.
  /// @return the estimates, with their standard errors and diagnostics. A search that does not
  /// converge says so there, and does not throw.
  /// @throws DataError if the panel is empty, has one choice only, has a row that the model does
  /// not allow, or lacks the transitions that the likelihood needs.
  /// @throws ArgumentError if a setting is out of range or names no parameter, a start is out of
  /// bounds, or there are too few units for clustered errors.
  /// @throws ModelError if the model is invalid at the start, or a derivative is not finite there.
  /// @throws NumericalError if the inner fixed point fails, or the likelihood is not finite, at the
  /// start.
  template <class M>
  Estimation estimate(const M& model, const Panel<M>& panel) const {
    return detail::estimate(model, panel, settings, detail::Route::nfxp);
  }
};

/// The nested pseudo-likelihood estimator (NPL) of Aguirregabiria and Mira (2002).
///
/// Let Psi(theta, P) be the choice probabilities of an agent who expects to act by the
/// probabilities P in future. Starting from the panel's frequencies, it repeats
///
///     theta = argmax of the sum over the panel of log Psi(theta, P)(a | s)
///     P     = Psi(theta, P)
///
/// It reaches the estimate of Nfxp by another route, which makes it a check on that. `estimate`
/// returns an Estimation.
/// @code
/// const Estimation found = Npl{}.estimate(model, panel);
/// fmt::print("{}\n", found);
/// @endcode
struct Npl {
  EstimationSettings settings{};  ///< What to estimate, and how.

  /// Estimates the model's parameters from observed choices.
  /// @param model a Parametric model.
  /// @param panel the observed choices.
  /// @return the estimates, with their standard errors and diagnostics.
  /// @throws DataError as Nfxp::estimate does.
  /// @throws ArgumentError as Nfxp::estimate does.
  /// @throws ModelError as Nfxp::estimate does.
  /// @throws NumericalError as Nfxp::estimate does.
  template <class M>
  Estimation estimate(const M& model, const Panel<M>& panel) const {
    return detail::estimate(model, panel, settings, detail::Route::npl);
  }
};

/// Estimation as a mathematical program with equilibrium constraints (MPEC; Su and Judd 2012).
///
/// The values V are unknowns beside the parameters, and Bellman's equation is a constraint:
///
///     maximise over theta and V:  the sum over the panel of log P(a | s; theta, V)
///     subject to  V = Bellman(V; theta)
///
/// It solves a sequence of problems in which the constraint is linearised, and so reaches the
/// estimate of Nfxp without solving the model on the way. `estimate` returns an Estimation.
/// @code
/// const Estimation found = Mpec{}.estimate(model, panel);
/// fmt::print("{}\n", found);
/// @endcode
struct Mpec {
  EstimationSettings settings{};  ///< What to estimate, and how.

  /// Estimates the model's parameters from observed choices.
  /// @param model a Parametric model.
  /// @param panel the observed choices.
  /// @return the estimates, with their standard errors and diagnostics.
  /// @throws DataError as Nfxp::estimate does.
  /// @throws ArgumentError as Nfxp::estimate does.
  /// @throws ModelError as Nfxp::estimate does.
  /// @throws NumericalError as Nfxp::estimate does.
  template <class M>
  Estimation estimate(const M& model, const Panel<M>& panel) const {
    return detail::estimate(model, panel, settings, detail::Route::mpec);
  }
};

/// Returns a view of `model` with the parameters and the shocks' scale of the estimate `found`.
template <class M>
ViewOf<M> at_estimate(const M& model, const Estimation& found) {
  return view(model).at(found.theta()).with_shock_scale(found.shock_scale);
}

/// Solves the model, and predicts the choice in each row of a panel. A row off the grid is
/// evaluated where it was recorded.
/// @param model a Parametric model, such as one from `at_estimate`.
/// @param panel the observed choices.
/// @return for each row, a vector with an Outcome for each feasible action: the action in `state`,
/// and its probability in `chance`.
/// @throws DataError if the panel is empty, or has a row that the model does not allow.
/// @throws NumericalError if the fixed point is not found.
template <class M>
auto predict_choices(const M& model, const Panel<M>& panel) {
  const auto viewed = view(model);
  detail::PanelLikelihood<ViewOf<M>> likelihood(viewed, panel);
  const Vector post = likelihood.solve(viewed);
  return likelihood.observed().chances(viewed, post);
}

/// Computes a profile likelihood, by estimating with one parameter held at each value in turn.
///
/// The values whose log-likelihood is within 1.92 of the maximum make a 95% confidence interval
/// that does not assume normality.
/// @param estimator an Nfxp, Npl or Mpec.
/// @param model a Parametric model.
/// @param panel its observed choices.
/// @param name the parameter to hold.
/// @param values where to hold it. Each search starts from the last that converged.
/// @return an Estimation for each value, or fewer if a search was cancelled.
/// @throws DataError as Nfxp::estimate does.
/// @throws ArgumentError as Nfxp::estimate does.
/// @throws ModelError as Nfxp::estimate does.
/// @throws NumericalError as Nfxp::estimate does.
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

/// What is known of the model before any search, such as how a Reservoir's plant was built.
template <class M>
Warnings notes_on(const M& model, const ViewOf<M>& viewed) {
  Warnings notes;
  if constexpr (requires { Warnings(model.plant().notes); }) {
    notes = model.plant().notes;
  }
  append(notes, viewed.warnings());
  return notes;
}

template <class M>
Estimation estimate(const M& model, const Panel<M>& panel, const EstimationSettings& settings,
                    Route route) {
  if constexpr (requires { view(model).model().parameters(); }) {
    const auto viewed = view(model);
    auto parameters = started(parameters_of(viewed, settings.estimate_scale), settings);
    PanelLikelihood<ViewOf<M>> likelihood(viewed, panel, settings.executor);
    Estimation found{.notes = notes_on(model, viewed), .shock_scale = viewed.shock_scale()};
    append(found.notes, likelihood.observed().unused_choices());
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
}  // namespace cistern
