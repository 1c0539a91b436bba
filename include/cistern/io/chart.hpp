#pragma once

// Draws charts as SVG text, with no script and nothing fetched.

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include "cistern/core/calendar.hpp"
#include "cistern/core/types.hpp"

namespace cistern {

/// One line, or one bar in each group.
struct ChartSeries {
  std::string name{};            ///< Its name in the legend.
  std::vector<double> x{};       ///< The x values, or for bars the groups' indices from 0.
  std::vector<double> y{};       ///< One y value for each x.
  std::vector<double> errors{};  ///< Half-widths of the whiskers. Empty for none.
};

/// A line chart or a grouped bar chart, for `to_svg`.
struct Chart {
  std::string title{};                ///< The title above the chart.
  std::string x_label{};              ///< The label of the x axis.
  std::string y_label{};              ///< The label of the y axis.
  std::vector<ChartSeries> series{};  ///< The lines or bars, each in its own colour.
  std::vector<std::string> groups{};  ///< If there are any, the chart has bars in these groups.
  bool x_is_time = false;             ///< Whether x counts seconds since 1970.
  bool x_is_logarithmic = false;      ///< Whether the x axis of a line chart is logarithmic.
};

/// Returns a chart as an SVG element, which also stands alone as a file.
/// @throws ArgumentError if a number is not finite, a series' `x`, `y` and any `errors` differ in
/// size, or a logarithmic axis has bars, times or an x that is not above 0.
std::string to_svg(const Chart& given);

namespace detail {

/// Escapes text, so that it cannot become markup in an element or in an attribute.
std::string escaped(std::string_view text);

struct Axis {
  double low = unlimited;
  double high = -unlimited;

  void cover(double x) {
    require_finite("a value to draw", x);
    low = std::min(low, x);
    high = std::max(high, x);
  }

  void give_width() {
    if (!(high - low > 1e-9 * std::abs(high))) {
      if (!std::isfinite(low)) {
        low = 0;
      }
      high = low + std::max(1.0, std::abs(low));
    }
  }

  /// Returns 1, 2 or 5 times a power of ten, for about six ticks.
  [[nodiscard]] double round_step() const {
    const double rough = (high - low) / 6;
    const double power = std::pow(10, std::floor(std::log10(rough)));
    return power * (rough > 5 * power ? 10 : rough > 2 * power ? 5 : rough > power ? 2 : 1);
  }

  [[nodiscard]] std::vector<double> ticks(double step) const {
    std::vector<double> all;
    for (auto k = std::llround(std::ceil(low / step - 1e-9));
         static_cast<double>(k) <= high / step + 1e-9; ++k) {
      all.push_back(static_cast<double>(k) * step);
    }
    return all;
  }
};

/// Draws `value(column, y)` from -1 (blue) to 1 (orange), over columns and rows of equal size.
std::string heat_map(const Chart& frame, Grid columns, Grid rows,
                     const std::function<double(int column, double y)>& value,
                     const std::array<std::string_view, 2>& keys);

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/chart.ipp"
#endif
