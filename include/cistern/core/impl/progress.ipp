#pragma once

#include "cistern/core/progress.hpp"

namespace cistern {

CISTERN_INLINE void Summary::require_ok(std::string_view work) const {
  if (!ok()) {
    std::string details =
        error_bound ? fmt::format(", with an error bound of {:.3g}", *error_bound) : "";
    for (const std::string& warning : warnings) {
      details += "; " + warning;
    }
    detail::fail<NumericalError>("{} {} after {} iterations{}", work, to_string(status), iterations,
                                 details);
  }
}

}  // namespace cistern

CISTERN_INLINE fmt::format_context::iterator fmt::formatter<cistern::Summary>::format(
    const cistern::Summary& summary, fmt::format_context& context) const {
  std::string text = fmt::format("{} after {} iterations and {:.3g} s", to_string(summary.status),
                                 summary.iterations, summary.seconds);
  if (!summary.algorithm.empty()) {
    text = summary.algorithm + ": " + text;
  }
  if (!summary.rule.empty()) {
    text += ", as " + summary.rule;
  }
  if (summary.error_bound) {
    text += fmt::format(", with an error bound of {:.3g}", *summary.error_bound);
  }
  for (const std::string& warning : summary.warnings) {
    text += "\nwarning: " + warning;
  }
  return fmt::formatter<std::string_view>::format(text, context);
}
