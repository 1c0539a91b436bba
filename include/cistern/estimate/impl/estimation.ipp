#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/estimate/estimation.hpp"

namespace cistern {
namespace detail {

/// Throws unless `general` nests `restricted`. Parameters are matched by name, and nothing can be
/// said of those that only one model has.
inline void require_nested(const Estimation& restricted, const Estimation& general) {
  if (!general.scale_is_parameter &&
      (restricted.scale_is_parameter || restricted.shock_scale != general.shock_scale)) {
    throw ArgumentError("the models are not nested: they do not hold the shocks' scale alike");
  }
  for (const ParameterEstimate& wide : general.parameters) {
    const auto narrow = std::find_if(restricted.parameters.begin(), restricted.parameters.end(),
                                     [&](const auto& p) { return p.name == wide.name; });
    const bool shared = narrow != restricted.parameters.end();
    if (shared && wide.fixed && (!narrow->fixed || narrow->value != wide.value)) {
      fail<ArgumentError>(
          "the models are not nested: the general one holds {} at {}, and the restricted one does "
          "not",
          wide.name, wide.value);
    }
    if (wide.identified != (!shared || narrow->identified)) {
      fail<ArgumentError>(
          "one estimate cannot identify {}, so the degrees of freedom are unknown: fix it in both",
          wide.name);
    }
  }
}

inline std::string table_line(const ParameterEstimate& parameter, std::size_t width) {
  const std::string start = fmt::format("{:<{}} {:>12.7g}", parameter.name, width, parameter.value);
  if (!parameter.standard_error) {
    const char* reason = parameter.at_bound     ? "(at its bound)"
                         : parameter.identified ? "(no error)"
                                                : "(not identified)";
    return fmt::format("{}   {}\n", start, parameter.fixed ? "(fixed)" : reason);
  }
  const double error = *parameter.standard_error;
  const double z = parameter.value / error;
  const double half_width = normal_quantile(0.975) * error;
  return fmt::format("{} {:>11.4g} {:>9.2f} {:>7.3f} {:>12.6g} {:>12.6g}\n", start, error, z,
                     2 * normal_cdf(-std::abs(z)), parameter.value - half_width,
                     parameter.value + half_width);
}

}  // namespace detail

CISTERN_INLINE LikelihoodRatio likelihood_ratio(const Estimation& restricted,
                                                const Estimation& general) {
  restricted.summary.require_ok("the restricted estimate");
  general.summary.require_ok("the general estimate");
  if (restricted.observations != general.observations ||
      restricted.panel_fingerprint != general.panel_fingerprint ||
      restricted.likelihood != general.likelihood) {
    throw ArgumentError("the two estimates must come from one panel and one kind of likelihood");
  }
  detail::require_nested(restricted, general);
  const auto free = [](const Estimation& estimation) {
    return std::count_if(estimation.parameters.begin(), estimation.parameters.end(),
                         [](const ParameterEstimate& parameter) { return !parameter.fixed; });
  };
  const auto freedom = static_cast<int>(free(general) - free(restricted));
  detail::require_at_least("the number of parameters freed", freedom, 1);
  const double statistic = 2 * (general.full_log_likelihood() - restricted.full_log_likelihood());
  detail::require(statistic > -1e-6, "the likelihood ratio", statistic,
                  "0 or more if the general model nests the restricted one");
  const double gain = std::max(statistic, 0.0);
  return {gain, freedom, detail::chi_squared_tail(gain, freedom)};
}

}  // namespace cistern

CISTERN_INLINE fmt::format_context::iterator fmt::formatter<cistern::Estimation>::format(
    const cistern::Estimation& found, fmt::format_context& context) const {
  std::size_t width = 9;
  for (const auto& parameter : found.parameters) {
    width = std::max(width, parameter.name.size());
  }
  std::string text = fmt::format("{:<{}} {:>12} {:>11} {:>9} {:>7} {:>25}\n", "parameter", width,
                                 "estimate", "std. error", "z", "P>|z|", "[95% interval]");
  for (const auto& parameter : found.parameters) {
    text += cistern::detail::table_line(parameter, width);
  }
  text += fmt::format("\nlog-likelihood of the choices {:.6f}", found.log_likelihood);
  if (found.transition_log_likelihood) {
    text += fmt::format(", with the transitions {:.6f}", found.full_log_likelihood());
  }
  for (const auto& rival : found.rivals) {
    text +=
        fmt::format("{} {} {:.1f}", &rival == found.rivals.data() ? "\nthat of its rivals:" : ",",
                    rival.name, rival.log_likelihood);
  }
  text +=
      fmt::format("\n{} observations; {}{} after {} iterations, in {:.3g} s", found.observations,
                  found.converged() ? "" : "NOT CONVERGED: it ", to_string(found.summary.status),
                  found.summary.iterations, found.summary.seconds);
  for (const std::string& note : found.notes) {
    text += "\nnote: " + note;
  }
  return fmt::formatter<std::string_view>::format(text, context);
}
