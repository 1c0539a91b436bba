#include <algorithm>

#include "bench.hpp"

namespace cistern::bench {
namespace {

std::string cell_text(const Json& value, int digits = 4) {
  if (value.is_number()) {
    return fmt::format("{:.{}g}", value.get<double>(), digits);
  }
  if (value.is_boolean()) {
    return value.dump();
  }
  std::vector<std::string> parts;
  for (auto item = value.begin(); value.is_structured() && item != value.end(); ++item) {
    parts.push_back((value.is_object() ? item.key() + " " : "") + cell_text(*item, digits));
  }
  if (parts.size() > 3) {
    parts = {parts[0], parts[1], "..."};
  }
  return value.is_string() ? value.get<std::string>() : detail::joined(parts);
}

/// The options that tell this row from others of its method.
std::string variant_text(const Suite& suite, const Json& row, const std::string& except = "") {
  std::string text;
  for (const Sweep& sweep : suite.options) {
    if (row.contains(sweep.name) && sweep.name != except) {
      text += fmt::format(" {}={}", sweep.name, cell_text(row[sweep.name], 8));
    }
  }
  return text;
}

void print_line(const Suite& suite, const std::function<std::string(const std::string&)>& cell,
                const std::string& end) {
  cli::clear_progress();
  std::string line = fmt::format("{:>7}  {:<12} {:>14} {:>9} {:>9}", cell("problem"),
                                 cell("method"), cell("value"), cell("ci95"), cell("seconds"));
  for (const std::string& key : suite.columns) {
    if (!key.ends_with("_ci95")) {
      line += fmt::format("  {:>{}}", cell(key), key.size());
    }
    if (is_percentage(key)) {
      line += fmt::format(" {:>9}", cell(interval_key(key)));
    }
  }
  line += end;
  fmt::print("{}\n", line.substr(0, line.find_last_not_of(' ') + 1));
  std::fflush(stdout);
}

ChartSeries& series_named(Chart& chart, const std::string& name) {
  const auto found = std::find_if(chart.series.begin(), chart.series.end(),
                                  [&](auto& s) { return s.name == name; });
  return found != chart.series.end() ? *found : chart.series.emplace_back(ChartSeries{name});
}

void add_point(ChartSeries& series, double x, const Json& figures, const std::string& key) {
  series.x.push_back(x);
  series.y.push_back(figures[key]);
  series.errors.push_back(figures.value(interval_key(key), 0.0));
}

std::string in_words(std::string key) {
  std::replace(key.begin(), key.end(), '_', ' ');
  return key;
}

Chart bars_by_problem(const Suite& suite, const std::vector<Json>& rows, const std::string& key) {
  Chart chart{fmt::format("{}: {}", suite.name, in_words(key)), "problem", in_words(key)};
  for (const Json& row : rows) {
    if (const std::string problem = cell_text(row["problem"]); row.contains(key)) {
      const auto group =
          std::find(chart.groups.begin(), chart.groups.end(), problem) - chart.groups.begin();
      chart.groups.resize(std::max<std::size_t>(chart.groups.size(), group + 1), problem);
      ChartSeries& bars =
          series_named(chart, row["method"].get<std::string>() + variant_text(suite, row));
      add_point(bars, static_cast<double>(group), row, key);
    }
  }
  return chart;
}

std::string row_name(const Suite& suite, const Json& row, const std::string& except = "") {
  return fmt::format("{} on {}{}", row["method"].get<std::string>(), cell_text(row["problem"]),
                     variant_text(suite, row, except));
}

Chart lines_over_option(const Suite& suite, const std::vector<Json>& rows, const std::string& key,
                        const std::string& option) {
  Chart chart{fmt::format("{}: {} by {}", suite.name, in_words(key), option), option,
              in_words(key)};
  for (const Json& row : rows) {
    if (row.contains(key) && row.contains(option) && row[option].is_number()) {
      add_point(series_named(chart, row_name(suite, row, option)), row[option], row, key);
    }
  }
  std::erase_if(chart.series, [](const ChartSeries& line) { return line.x.size() < 2; });
  return chart;
}

Chart traces(const Suite& suite, const std::vector<Json>& rows, const std::string& key) {
  Chart chart{fmt::format("{}: {} while training", suite.name, in_words(key)), "seconds",
              in_words(key)};
  for (const Json& row : rows) {
    for (const Json& point : row.value("trace", Json::array())) {
      if (point.contains(key)) {
        add_point(series_named(chart, row_name(suite, row)), point["seconds"], point, key);
      }
    }
  }
  return chart;
}

/// Figure 7 of the preprint of Moazeni, Scott and Powell: one path, and where its level spends its
/// time.
std::vector<Chart> sample_path_charts(const Suite& suite, const Json& row) {
  const Json& path = row["sample_path"];
  const std::string name = row_name(suite, row, "days");
  Chart lines{"A sample path of " + name,
              "days",
              "price per MWh; level, % of capacity",
              {{"price", path["days"], path["price"]}, {"level", path["days"], path["level"]}}};
  Chart histogram{
      "Levels on that path of " + name, "level, % of capacity", "% of the time", {{name}}};
  for (int bin = 0; bin < 10; ++bin) {
    const std::vector<double>& levels = lines.series[1].y;
    const auto inside = std::count_if(levels.begin(), levels.end(), [&](double level) {
      return std::min(static_cast<int>(level / 10 + 1e-9), 9) == bin;
    });
    histogram.groups.push_back(fmt::format("{}-{}", 10 * bin, 10 * bin + 10));
    histogram.series[0].x.push_back(bin);
    histogram.series[0].y.push_back(100.0 * static_cast<double>(inside) / detail::count(levels));
  }
  return {lines, histogram};
}

}  // namespace

void print_header(const Suite& suite) {
  print_line(
      suite, [](const std::string& key) { return key.ends_with("_ci95") ? "ci95" : key; }, "");
}

void print_row(const Suite& suite, const Json& row) {
  const auto line = [&](const Json& figures, const std::string& after) {
    print_line(
        suite,
        [&](const std::string& key) {
          return cell_text(figures.value(key, Json()), key == "value" ? 10 : 4);
        },
        after);
  };
  std::string end = variant_text(suite, row);
  for (const char* key : {"algorithm", "status", "note"}) {
    if (row.contains(key)) {
      end += "  (" + row[key].get<std::string>() + ")";
    }
  }
  line(row, end);
  for (const Json& point : row.value("trace", Json::array())) {
    line(point, " after iteration " + cell_text(point["iteration"], 12));
  }
}

Warnings warnings_of(const Suite& suite, const Json& row) {
  Warnings named;
  if (row.contains("error")) {
    named.push_back(row_name(suite, row) + " failed: " + row["error"].get<std::string>());
  }
  for (const std::string& warning : row.value("warnings", Warnings{})) {
    named.push_back(row_name(suite, row) + ": " + warning);
  }
  return named;
}

std::vector<Chart> comparison_charts(const Suite& suite, const std::vector<Json>& rows) {
  std::vector<std::string> keys;
  std::copy_if(suite.columns.begin(), suite.columns.end(), std::back_inserter(keys),
               [](const std::string& key) { return is_percentage(key) || key == "improvement"; });
  keys.emplace_back("value");
  std::vector<Chart> charts;
  for (const Json& row : rows) {
    if (row.contains("sample_path")) {
      const std::vector<Chart> pair = sample_path_charts(suite, row);
      charts.insert(charts.end(), pair.begin(), pair.end());
    }
  }
  for (const std::string& key : keys) {
    charts.push_back(bars_by_problem(suite, rows, key));
  }
  for (const Sweep& sweep : suite.options) {
    charts.push_back(lines_over_option(suite, rows, keys[0], sweep.name));
  }
  charts.push_back(traces(suite, rows, keys[0]));
  // More series than colours could not be told apart.
  std::erase_if(
      charts, [](const Chart& chart) { return chart.series.empty() || chart.series.size() > 10; });
  return charts;
}

}  // namespace cistern::bench
