#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "cistern/io/value_report.hpp"

namespace cistern {
namespace detail {

/// Charts quantiles over the paths, which are the columns, at each interval.
inline Chart fan_chart(std::string title, std::string unit, const Matrix& paths,
                       const Series& times) {
  Chart chart{.title = std::move(title), .y_label = std::move(unit), .x_is_time = true};
  constexpr std::array shares{0.95, 0.75, 0.5, 0.25, 0.05};
  for (const double share : shares) {
    chart.series.push_back({share == 0.5 ? "median" : fmt::format("{:.0f}%", 100 * share)});
  }
  for (int t = 0; t < times.size(); t += times.size() / 1000 + 1) {
    const std::vector<double> row =
        sorted(to_std(paths.row(t).head(std::min<Eigen::Index>(paths.cols(), 5000))));
    for (int k = 0; k < count(shares); ++k) {
      chart.series[k].x.push_back(static_cast<double>(times.clock(t)));
      chart.series[k].y.push_back(quantile(row, shares[k]));
    }
  }
  return chart;
}

inline Chart profit_spread(const std::vector<double>& profits) {
  Chart chart{.title = "Profit on the test paths",
              .x_label = "% of the paths that earn less",
              .y_label = "money",
              .series = {{"policy"}}};
  const std::vector<double> rising = sorted(profits);
  for (int percent = 1; percent < 100; ++percent) {
    chart.series[0].x.push_back(percent);
    chart.series[0].y.push_back(quantile(rising, percent / 100.0));
  }
  return chart;
}

CISTERN_INLINE TextRows facts(const BatteryValue& found, const PathTable& paths) {
  const std::vector<double> profits = sorted(found.profits);
  return {
      {"period", period_text(paths.mean)},
      {"paths", fmt::format("{} to learn from, and {} to test on, drawn from '{}' to '{}'",
                            found.training_paths, profits.size(), shown(paths.names.front()),
                            shown(paths.names.back()))},
      {"regression", found.regression},
      {"value", fmt::format("{:.2f}, deciding as each price is seen", found.value)},
      {"spread", fmt::format("nine paths in ten earn {:.2f} to {:.2f}", quantile(profits, 0.05),
                             quantile(profits, 0.95))},
      {"intrinsic", fmt::format("{:.2f}, on a fixed schedule for the mean price", found.intrinsic)},
      {"hindsight", fmt::format("{:.2f}, with perfect foresight: a loose bound", found.hindsight)}};
}

}  // namespace detail

CISTERN_INLINE Page value_report(const BatteryValue& found, const PathTable& paths,
                                 const Battery& battery, const Site& site) {
  Page page("The value of a battery on price paths");
  page.table(detail::facts(found, paths));
  page.notes(paths.notes);
  page.notes(found.summary.warnings);
  page.restrict_to(paths.permissions);
  page.chart(detail::profit_spread(found.profits));
  page.chart(detail::fan_chart("Level on the test paths", "MWh", found.levels_mwh, paths.mean));
  page.chart(detail::fan_chart("Price", "per MWh", paths.values, paths.mean));
  page.heading("Battery");
  page.table(detail::facts(battery, site));
  return page;
}

}  // namespace cistern
