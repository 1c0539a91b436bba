#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "cistern/core/progress.hpp"
#include "cistern/core/statistics.hpp"
#include "cistern/core/types.hpp"

namespace cistern {

/// Which likelihood an estimator maximises.
enum class Likelihood {
  partial,  ///< That of the choices alone.
  /// First that of the transitions, over the parameters of their probabilities, and then that of
  /// the choices, over the rest. The second step's standard errors take the first as known.
  two_step,
  full,  ///< That of the choices and transitions together, starting from the two-step estimate.
};

/// The estimate of one parameter, with its diagnostics.
struct ParameterEstimate {
  std::string name{};                      ///< The parameter's name in the model.
  double value = 0;                        ///< The estimate, or the value that it was held at.
  std::optional<double> standard_error{};  ///< Absent if fixed, at a bound or not identified.
  bool fixed = false;                      ///< Whether it was held.
  bool identified = true;                  ///< If not, other values fit as well as this one.
  bool at_bound = false;                   ///< Whether the likelihood rises all the way to a bound.
  /// Whether its 95% interval passes a bound, or has an end at which the log-likelihood has fallen
  /// by less than 0.5, where a normal distribution would give 1.92.
  bool weak = false;
};

/// The fit of a baseline model of the choices, which knows nothing of rewards.
struct Rival {
  /// The baseline: `guessing` among the feasible actions, their overall `frequencies`, or those
  /// mixed with `repeating` the last action.
  std::string name{};
  double log_likelihood = 0;  ///< Its log-likelihood of the choices.
  int parameters = 0;         ///< The number of parameters that it fits.
};

/// The result of Nfxp, Npl or Mpec. Check `converged()` before using it. It prints with fmt as a
/// table.
struct [[nodiscard]] Estimation {
  std::vector<ParameterEstimate> parameters{};  ///< The estimates, in the model's order.
  /// Their covariance matrix, which is zero for those with no standard error.
  Matrix covariance{};
  double log_likelihood = 0;  ///< The log-likelihood of the choices.
  /// The log-likelihood of the transitions, under the two-step and full likelihoods.
  std::optional<double> transition_log_likelihood{};
  int observations = 0;              ///< Rows of the panel.
  std::vector<std::string> notes{};  ///< Whatever a reader of the estimates should know.
  Summary summary{};                 ///< Why the search stopped. Its warnings are the notes.
  Likelihood likelihood = Likelihood::partial;  ///< What was maximised.
  std::vector<Rival> rivals{};  ///< The baselines. A note says so if one of them fits better.
  double shock_scale = 1;       ///< The scale of the logit shocks: the model's, or its estimate.
  bool scale_is_parameter = false;      ///< Whether `shock_scale` is the last parameter.
  std::uint64_t panel_fingerprint = 0;  ///< Tells estimates from different panels apart.

  /// Whether the search reached a maximum.
  [[nodiscard]] bool converged() const { return summary.status == Status::converged; }

  /// The log-likelihood of the choices and the transitions together.
  [[nodiscard]] double full_log_likelihood() const {
    return log_likelihood + transition_log_likelihood.value_or(0);
  }

  /// The values of the model's own parameters, for `view(model).at(theta)`.
  [[nodiscard]] std::vector<double> theta() const {
    std::vector<double> values;
    for (const ParameterEstimate& parameter : parameters) {
      values.push_back(parameter.value);
    }
    if (scale_is_parameter) {
      values.pop_back();
    }
    return values;
  }

  /// Returns the estimate of the parameter with this name.
  /// @throws ArgumentError if there is no such parameter.
  [[nodiscard]] const ParameterEstimate& operator[](std::string_view name) const {
    for (const ParameterEstimate& parameter : parameters) {
      if (parameter.name == name) {
        return parameter;
      }
    }
    detail::fail<ArgumentError>("the model has no parameter '{}'", name);
  }
};

/// A likelihood-ratio test of whether freeing some parameters improves the fit significantly.
struct LikelihoodRatio {
  double statistic = 0;  ///< Twice the gain in log-likelihood.
  int freedom = 0;       ///< The degrees of freedom: the number of parameters freed.
  double p_value = 1;    ///< The upper tail of the chi-squared distribution at the statistic.
};

/// Tests a restricted estimate against a more general one, by their likelihood ratio.
/// @param restricted the estimate that holds more parameters fixed.
/// @param general the estimate that frees them, from the same panel and kind of likelihood.
/// @return the statistic, its degrees of freedom and its p-value.
/// @throws ArgumentError if the panels or kinds of likelihood differ, the models are not nested, no
/// parameter is freed, `general` fits worse, or only one of them identifies a parameter.
/// @throws NumericalError if either has not converged.
LikelihoodRatio likelihood_ratio(const Estimation& restricted, const Estimation& general);

}  // namespace cistern

/// Prints the table of estimates.
template <>
struct fmt::formatter<cistern::Estimation> : fmt::formatter<std::string_view> {
  /// Writes the text.
  fmt::format_context::iterator format(const cistern::Estimation& found,
                                       fmt::format_context& context) const;
};

#ifndef CISTERN_COMPILED
#include "cistern/estimate/impl/estimation.ipp"
#endif
