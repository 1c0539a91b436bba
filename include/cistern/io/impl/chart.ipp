#pragma once

#include "cistern/io/chart.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE std::string escaped(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    const bool markup = c == '<' || c == '>' || c == '&' || c == '"' || c == '\'';
    safe += markup ? fmt::format("&#{};", int{c}) : std::string(1, c);
  }
  return safe;
}

/// Returns one of Okabe and Ito's colours, which readers with any kind of colour blindness can tell
/// apart.
inline std::string_view colour(std::size_t k) {
  constexpr std::array<std::string_view, 10> all{"#0072b2", "#e69f00", "#009e73", "#cc79a7",
                                                 "#d55e00", "#56b4e9", "#666666", "#b8a900",
                                                 "#332288", "#882255"};
  return all[k % all.size()];
}

/// A plot area with its title, axes and legend.
class Canvas {
 public:
  Canvas(const Chart& chart, Axis across, Axis up) : x_(across), y_(up) {
    x_.give_width();
    y_.give_width();
    svg_ =
        fmt::format(R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 900 360" role="img" )"
                    R"(font-family="sans-serif" font-size="12"><title>{}</title>)"
                    R"(<rect width="900" height="360" fill="#fff"/>)",
                    escaped(chart.title));
    text(left, 20, chart.title, R"(font-size="15" font-weight="bold")");
    text((left + right) / 2, 354, chart.x_label, R"(text-anchor="middle")");
    text(-(top + bottom) / 2, 14, chart.y_label,
         R"x(text-anchor="middle" transform="rotate(-90)")x");
    for (const double tick : y_.ticks(y_.round_step())) {
      line(left, y(tick), right, y(tick), tick == 0 ? "#888" : "#e4e4e4");
      text(left - 6, y(tick) + 4, fmt::format("{:.8g}", tick), R"(text-anchor="end")");
    }
  }

  [[nodiscard]] double x(double value) const {
    return std::lerp(left, right, (value - x_.low) / (x_.high - x_.low));
  }
  [[nodiscard]] double y(double value) const {
    return std::lerp(bottom, top, (value - y_.low) / (y_.high - y_.low));
  }

  void add(std::string_view markup) { svg_ += markup; }

  void text(double at_x, double at_y, std::string_view words, std::string_view style = "") {
    add(fmt::format(R"(<text x="{:.1f}" y="{:.1f}" {}>{}</text>)", at_x, at_y, style,
                    escaped(words)));
  }

  void line(double x1, double y1, double x2, double y2, std::string_view stroke) {
    add(fmt::format(R"(<path d="M{:.1f} {:.1f}L{:.1f} {:.1f}" stroke="{}"/>)", x1, y1, x2, y2,
                    stroke));
  }

  void box(double x1, double y1, double x2, double y2, std::string_view fill) {
    add(fmt::format(
        R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="{}" shape-rendering="crispEdges"/>)",
        std::min(x1, x2), std::min(y1, y2), std::abs(x2 - x1), std::abs(y2 - y1), fill));
  }

  void label_x(double value, std::string_view words) {
    line(x(value), bottom, x(value), bottom + 4, "#888");
    text(x(value), bottom + 17, words, R"(text-anchor="middle")");
  }

  void label_numbers(bool as_times) {
    const double span = x_.high - x_.low;
    const double unit = span > 3.0 * day ? day : hour;
    for (const double tick :
         x_.ticks(as_times ? unit * std::ceil(span / unit / 8) : x_.round_step())) {
      const std::string time = as_times ? format_time(std::llround(tick)) : "";
      label_x(tick, !as_times     ? fmt::format("{:.8g}", tick)
                    : unit == day ? time.substr(0, 10)
                                  : time.substr(11, 5));
    }
  }

  /// Labels an axis that holds decimal logarithms.
  void label_powers() {
    for (const double tick : x_.ticks(std::max(x_.round_step(), 1.0))) {
      label_x(tick, fmt::format("{:.8g}", std::pow(10, tick)));
    }
  }

  void add_key(std::string_view name, std::string_view fill) {
    box(key_, 31, key_ + 11, 42, fill);
    text(key_ + 15, 41, name);
    key_ += 28 + 6.5 * static_cast<double>(name.size());
  }

  std::string finish() { return svg_ + "</svg>\n"; }

 private:
  static constexpr double left = 80;
  static constexpr double right = 865;
  static constexpr double top = 56;
  static constexpr double bottom = 318;

  Axis x_;
  Axis y_;
  std::string svg_;
  double key_ = left;
};

inline void draw_line(Canvas& canvas, const ChartSeries& series, std::string_view stroke) {
  std::string points;
  for (std::size_t i = 0; i < series.x.size(); ++i) {
    points += fmt::format("{:.1f},{:.1f} ", canvas.x(series.x[i]), canvas.y(series.y[i]));
  }
  canvas.add(fmt::format(R"(<polyline points="{}" fill="none" stroke="{}" stroke-width="1.6"/>)",
                         points, stroke));
  for (std::size_t i = 0; i < series.errors.size(); ++i) {
    canvas.line(canvas.x(series.x[i]), canvas.y(series.y[i] - series.errors[i]),
                canvas.x(series.x[i]), canvas.y(series.y[i] + series.errors[i]), stroke);
  }
}

inline void draw_bars(Canvas& canvas, const Chart& chart, std::size_t k) {
  const ChartSeries& series = chart.series[k];
  const double width = 0.8 / count(chart.series);
  for (std::size_t i = 0; i < series.x.size(); ++i) {
    const double from = series.x[i] - 0.4 + width * static_cast<double>(k);
    canvas.box(canvas.x(from), canvas.y(0), canvas.x(from + width), canvas.y(series.y[i]),
               colour(k));
    if (const double middle = canvas.x(from + width / 2); !series.errors.empty()) {
      canvas.line(middle, canvas.y(series.y[i] - series.errors[i]), middle,
                  canvas.y(series.y[i] + series.errors[i]), "#000");
    }
  }
}

CISTERN_INLINE std::string heat_map(const Chart& frame, Grid columns, Grid rows,
                                    const std::function<double(int column, double y)>& value,
                                    const std::array<std::string_view, 2>& keys) {
  Canvas canvas(frame, {columns.low, columns.high}, {rows.low, rows.high});
  canvas.label_numbers(false);
  canvas.add_key(keys[0], colour(0));
  canvas.add_key(keys[1], colour(1));
  for (int column = 0; column + 1 < columns.points; ++column) {
    for (int first = 0, row = 1; row < rows.points; ++row) {
      const double level = value(column, rows.at(first + 0.5));
      if (row + 1 == rows.points || value(column, rows.at(row + 0.5)) != level) {
        const auto opacity = static_cast<int>(230 * std::min(std::abs(level), 1.0));
        canvas.box(canvas.x(columns.at(column)), canvas.y(rows.at(first)),
                   canvas.x(columns.at(column + 1)), canvas.y(rows.at(row)),
                   fmt::format("{}{:02x}", colour(level < 0 ? 0 : 1), opacity));
        first = row;
      }
    }
  }
  return canvas.finish();
}

inline Chart with_logarithms(Chart chart) {
  require(chart.groups.empty() && !chart.x_is_time, "x_is_logarithmic", "true",
          "left out of a chart of bars or times");
  for (ChartSeries& series : chart.series) {
    for (double& x : series.x) {
      require_positive("an x on a logarithmic axis", x);
      x = std::log10(x);
    }
  }
  return chart;
}

}  // namespace detail

CISTERN_INLINE std::string to_svg(const Chart& given) {
  const Chart chart = given.x_is_logarithmic ? detail::with_logarithms(given) : given;
  const int groups = detail::count(chart.groups);
  detail::Axis across = groups > 0 ? detail::Axis{-0.5, groups - 0.5} : detail::Axis{};
  detail::Axis up = groups > 0 ? detail::Axis{0, 0} : detail::Axis{};
  for (const ChartSeries& series : chart.series) {
    detail::require(series.x.size() == series.y.size() &&
                        (series.errors.empty() || series.errors.size() == series.y.size()),
                    "the number of a series' values", series.y.size(),
                    "that of its places and errors");
    for (std::size_t i = 0; i < series.x.size(); ++i) {
      const double error = series.errors.empty() ? 0 : series.errors[i];
      across.cover(series.x[i]);
      up.cover(series.y[i] - error);
      up.cover(series.y[i] + error);
    }
  }
  if (chart.x_is_logarithmic) {
    across = {std::floor(across.low), std::ceil(across.high)};
  }
  detail::Canvas canvas(chart, across, up);
  for (int group = 0; group<groups; group += groups> 20 ? groups / 12 + 1 : 1) {
    canvas.label_x(group, chart.groups[group]);
  }
  if (chart.x_is_logarithmic) {
    canvas.label_powers();
  } else if (groups == 0) {
    canvas.label_numbers(chart.x_is_time);
  }
  for (std::size_t k = 0; k < chart.series.size(); ++k) {
    canvas.add_key(chart.series[k].name, detail::colour(k));
    groups > 0 ? detail::draw_bars(canvas, chart, k)
               : detail::draw_line(canvas, chart.series[k], detail::colour(k));
  }
  return canvas.finish();
}

}  // namespace cistern
