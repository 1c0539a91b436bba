#pragma once

#include <cmath>
#include <string>

#include "cistern/io/hydro_report.hpp"

namespace cistern {
namespace detail {

inline TextRows estimate_rows(const Estimation& found) {
  TextRows rows;
  for (const ParameterEstimate& p : found.parameters) {
    const std::string doubt = p.standard_error
                                  ? fmt::format("standard error {:.3g}", *p.standard_error)
                              : p.fixed    ? "fixed"
                              : p.at_bound ? "at its bound"
                                           : "no standard error";
    rows.push_back({p.name, fmt::format("{:.6g} ({})", p.value, doubt)});
  }
  rows.push_back({"weeks", std::to_string(found.observations)});
  rows.push_back({"search", std::string(to_string(found.summary.status))});
  rows.push_back({"log-likelihood", fmt::format("{:.1f}", found.log_likelihood)});
  for (const Rival& rival : found.rivals) {
    rows.push_back({"that of " + rival.name, fmt::format("{:.1f}", rival.log_likelihood)});
  }
  return rows;
}

inline Chart production_chart(const ViewOf<Reservoir>& model, const Panel<Reservoir>& panel) {
  Chart chart{.title = "Production, observed and predicted",
              .x_label = "week of the panel",
              .y_label = "MWh",
              .series = {{"observed, in whole blocks"}, {"the model's mean"}}};
  const Reservoir& reservoir = model.model().source();
  const auto predicted = predict_choices(model, panel);
  for (int n = 0; n < std::min(count(panel), 1040); ++n) {
    const auto& seen = panel[n];
    const OffGrid place =
        seen.off_grid.value_or(OffGrid{{reservoir.levels().at(seen.state.level)}, seen.action});
    const std::vector<double> amounts = reservoir.productions_mwh(seen.state.phase, place.place[0]);
    double mean = 0;
    for (const auto& [blocks, probability] : predicted[n]) {
      mean += probability * amounts[blocks];
    }
    chart.series[0].x.push_back(n + 1);
    chart.series[0].y.push_back(amounts[place.action]);
    chart.series[1].y.push_back(mean);
  }
  chart.series[1].x = chart.series[0].x;
  return chart;
}

inline Chart water_value_chart(const ViewOf<Reservoir>& model) {
  Chart chart{.title = "Water values", .x_label = "week of the year", .y_label = "per MWh"};
  const auto optimum = solve_logit(model, {.tolerance = 1e-7});
  const Matrix water_value = water_values(model.model().source(), optimum.values);
  for (const int percent : {10, 30, 50, 70, 90}) {
    chart.series.push_back({fmt::format("{}% full", percent),
                            to_std(Vector::LinSpaced(water_value.rows(), 1, model.phases())),
                            to_std(water_value.col(water_value.cols() * percent / 100))});
  }
  return chart;
}

inline void add_profile(Page& page, const Estimation& found,
                        const std::vector<Estimation>& profile) {
  Chart chart{.title = "Profile likelihood of the discount",
              .x_label = "nines in the weekly discount: 1 is 0.9, and 2 is 0.99",
              .y_label = "log-likelihood",
              .series = {{"profile"}, {"95% interval lies above"}}};
  TextRows rows{{"discount", "log-likelihood", "cost"}};
  for (const Estimation& point : profile) {
    const double discount = point["discount"].value;
    rows.push_back({fmt::format("{:.6g}", discount),
                    point.converged() ? fmt::format("{:.2f}", point.log_likelihood) : "no maximum",
                    fmt::format("{:.4g}", point["cost"].value)});
    if (point.converged()) {
      chart.series[0].x.push_back(-std::log10(1 - discount));
      chart.series[0].y.push_back(point.log_likelihood);
      chart.series[1].y.push_back(found.log_likelihood - 1.92);
    }
  }
  chart.series[1].x = chart.series[0].x;
  page.chart(chart);
  page.table(rows);
}

}  // namespace detail

CISTERN_INLINE Page hydro_report(const Reservoir& reservoir, const Panel<Reservoir>& panel,
                                 const Estimation& found, const std::vector<Estimation>& profile) {
  Page page("A hydropower producer's preferences");
  page.table(detail::estimate_rows(found));
  for (const std::string& note : found.notes) {
    page.paragraph("Note: " + note);
  }
  const auto model = at_estimate(reservoir, found);
  page.chart(detail::production_chart(model, panel));
  page.chart(detail::water_value_chart(model));
  if (!profile.empty()) {
    detail::add_profile(page, found, profile);
  }
  return page;
}

}  // namespace cistern
