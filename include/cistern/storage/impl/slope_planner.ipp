#pragma once

#include "cistern/storage/slope_planner.hpp"

namespace cistern {

CISTERN_INLINE void SlopePlanner::operator()(const FlowSite& site, double level_mwh,
                                             std::span<const Period> periods,
                                             std::span<Flows> plan) const {
  detail::validate(site, level_mwh, periods, plan);
  thread_local std::vector<detail::PeriodTerms<double>> kept;
  auto& terms = kept;
  terms.resize(periods.size());
  std::transform(periods.begin(), periods.end(), terms.begin(),
                 [&](const Period& period) { return detail::terms_of(site, period); });
  if (std::any_of(terms.begin(), terms.end(), detail::is_beyond_slopes<double>)) {
    if (!fallback_) {
      throw ArgumentError(
          "a negative price where the import limit can bind is beyond slope merging: give "
          "SlopePlanner a fallback, as in SlopePlanner(ClpPlanner())");
    }
    fallback_(site, level_mwh, periods, plan);
    return;
  }
  thread_local detail::SlopePlan<double> best;
  if (!plan.empty()) {
    best.solve(site, level_mwh, terms);
  }
  for (std::size_t t = 0; t < plan.size(); ++t) {
    plan[t] = detail::flows_of(best.follow(site, t, terms[t], level_mwh));
  }
}

}  // namespace cistern
