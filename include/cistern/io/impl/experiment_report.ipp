#pragma once

#include <algorithm>

#include "cistern/io/experiment_report.hpp"

namespace cistern {
namespace detail {

/// Quotes text for CSV, so that it stays one cell and a spreadsheet does not evaluate it.
inline std::string text_cell(std::string_view text) {
  if (text.empty()) {
    return "";
  }
  const std::string_view words = trimmed(text);
  std::string cell = "\"";
  if (has("\t\r\n", text.substr(0, 1)) || (!words.empty() && has("=+-@", words.substr(0, 1)))) {
    cell += '\'';
  }
  for (const char c : text) {
    cell.append(c == '"' ? 2 : 1, c);
  }
  return cell + '"';
}

inline std::string estimate_cells(const std::optional<Estimate>& estimate) {
  return estimate ? fmt::format("{},{}", estimate->mean, estimate->ci95) : ",";
}

/// A chart has room for so many names, along its axis or in its legend.
inline constexpr std::size_t methods_in_a_chart = 8;

inline void add_bars(Page& page, const Experiment& found, const std::string& title,
                     std::optional<Estimate> ExperimentRow::*figure) {
  std::vector<Chart> charts;
  for (const ExperimentRow& row : found.rows) {
    if (const std::optional<Estimate>& estimate = row.*figure) {
      if (charts.empty() || charts.back().groups.size() == methods_in_a_chart) {
        charts.push_back({title, "", title, {{"mean, with its 95% interval"}}});
      }
      ChartSeries& bars = charts.back().series[0];
      bars.x.push_back(count(bars.y));
      bars.y.push_back(estimate->mean);
      bars.errors.push_back(estimate->ci95);
      charts.back().groups.push_back(row.name);
    }
  }
  for (const Chart& chart : charts) {
    page.chart(chart);
  }
}

inline ChartSeries curve_series(const ExperimentRow& row) {
  constexpr double shortest_seconds = 1e-6;
  ChartSeries line{row.name};
  for (const CurvePoint& point : row.curve) {
    line.x.push_back(std::max(point.seconds, shortest_seconds));
    line.y.push_back(point.value.mean);
    line.errors.push_back(point.value.ci95);
  }
  return line;
}

/// The bound is a level line across the curves.
inline void add_curves(Page& page, const Experiment& found) {
  std::vector<Chart> charts;
  Axis times;
  for (const ExperimentRow& row : found.rows) {
    if (!row.curve.empty()) {
      if (charts.empty() || charts.back().series.size() == methods_in_a_chart) {
        charts.push_back({.title = "Learning curves",
                          .x_label = "seconds of training",
                          .y_label = "value",
                          .x_is_logarithmic = true});
      }
      const ChartSeries& line = charts.back().series.emplace_back(curve_series(row));
      times.cover(line.x.front());
      times.cover(line.x.back());
    }
  }
  for (Chart& chart : charts) {
    if (found.bound) {
      chart.series.push_back(
          {"upper bound", {times.low, times.high}, {found.bound->mean, found.bound->mean}});
    }
    page.chart(chart);
  }
}

}  // namespace detail

CISTERN_INLINE void save_table(const std::filesystem::path& path, const Experiment& found) {
  using detail::estimate_cells;
  using detail::text_cell;
  std::string text =
      "method,value,ci95,gap,gap_ci95,percent_of_bound,percent_of_bound_ci95,bound,bound_ci95,"
      "seconds,seeds,paths,status,error,warnings\n";
  for (const ExperimentRow& row : found.rows) {
    Warnings warnings = row.summary.warnings;
    detail::append(warnings, found.summary.warnings);
    text += fmt::format(
        "{},{},{},{},{},{},{},{},{},{}\n", text_cell(row.name), estimate_cells(row.value),
        estimate_cells(row.gap), estimate_cells(row.percent_of_bound), estimate_cells(found.bound),
        row.value ? fmt::format("{},{}", row.summary.seconds, row.by_seed.size()) : ",",
        found.summary.iterations, to_string(row.summary.status), text_cell(row.error),
        text_cell(detail::joined(warnings, "; ")));
  }
  detail::write_file(path, text);
}

CISTERN_INLINE Page experiment_report(const Experiment& found, std::string_view title) {
  Page page(title);
  page.paragraph(
      fmt::format("Every method is scored on the same {} paths. Intervals are at 95%, and allow "
                  "for the noise of both the paths and the seeds. Seconds are for one training.",
                  found.summary.iterations));
  page.table(detail::table_cells(found));
  if (const Warnings caveats = detail::caveats(found); !caveats.empty()) {
    page.heading("Warnings");
    page.notes(caveats);
  }
  detail::add_bars(page, found, "Value", &ExperimentRow::value);
  detail::add_bars(page, found, "Gap to the bound", &ExperimentRow::gap);
  detail::add_curves(page, found);
  return page;
}

}  // namespace cistern
