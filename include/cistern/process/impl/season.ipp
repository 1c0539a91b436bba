#pragma once

#include <algorithm>

#include "cistern/process/season.hpp"

namespace cistern::detail {

/// Sets each group's entry of `effects` to the mean of its values, net of the effects `others`.
inline void refit_means(const std::vector<double>& values, const std::vector<int>& groups,
                        const std::vector<int>& other_groups, const std::vector<double>& others,
                        std::vector<double>& effects) {
  std::vector<int> sizes(effects.size());
  for (int i = 0; i < count(values); ++i) {
    const int g = groups[i];
    effects[g] += (values[i] - others[other_groups[i]] - effects[g]) / ++sizes[g];
  }
}

CISTERN_INLINE Season fit_season(const Series& series) {
  const Seconds length = std::max(series.step, hour);
  if (week_length % length != 0 || length % series.step != 0) {
    fail<DataError>("the step is {} s, but must divide an hour, or be hours that divide a week",
                    series.step);
  }
  Season season{std::vector<double>(week_length / length)};
  std::vector<int> slots;
  std::vector<int> months;
  std::vector<int> seen(season.by_hour_of_week.size());
  for (int i = 0; i < series.size(); ++i) {
    ++seen[slots.emplace_back(season.slot(series.clock(i)))];
    months.push_back(month_of(series.clock(i)));
  }
  if (*std::min_element(seen.begin(), seen.end()) <= length / series.step) {
    fail<DataError>("series '{}' is too short: a weekly season needs every hour of the week twice",
                    series.name);
  }
  std::vector<double> shifts(12);
  for (int round = 0; round < 50; ++round) {
    refit_means(series.values, slots, months, shifts, season.by_hour_of_week);
    refit_means(series.values, months, slots, season.by_hour_of_week, shifts);
  }
  for (const int month : months) {
    season.by_month.at(month) = shifts[month];
  }
  return season;
}

}  // namespace cistern::detail
