#pragma once

#include <algorithm>

#include "cistern/core/types.hpp"
#include "cistern/evaluate/experiment_table.hpp"
#include "cistern/evaluate/replications.hpp"

namespace cistern {
namespace detail {

/// An estimate to the second digit of its interval.
inline std::string rounded_text(const std::optional<Estimate>& estimate) {
  constexpr double rounding = 1e-9;
  constexpr int most_decimals = 9;
  if (!estimate) {
    return "";
  }
  if (estimate->ci95 <= rounding * std::abs(estimate->mean)) {
    return fmt::format("{:.6g}", estimate->mean);
  }
  const int decimals = std::max(1 - static_cast<int>(std::floor(std::log10(estimate->ci95))), 0);
  return decimals > most_decimals
             ? fmt::format("{:.6g} ± {:.2g}", estimate->mean, estimate->ci95)
             : fmt::format("{0:.{2}f} ± {1:.{2}f}", estimate->mean, estimate->ci95, decimals);
}

CISTERN_INLINE std::vector<std::vector<std::string>> table_cells(const Experiment& found) {
  std::vector<std::vector<std::string>> cells{
      {"method", "value", "gap", "% of bound", "seconds", "seeds", "status"}};
  for (const ExperimentRow& row : found.rows) {
    cells.push_back({row.name, rounded_text(row.value), rounded_text(row.gap),
                     rounded_text(row.percent_of_bound),
                     row.value ? fmt::format("{:.2f}", row.summary.seconds) : "",
                     row.value ? std::to_string(row.by_seed.size()) : "",
                     std::string(to_string(row.summary.status))});
  }
  if (found.bound) {
    cells.push_back({"upper bound", rounded_text(found.bound), "", "", "", "", ""});
    return cells;
  }
  for (std::vector<std::string>& line : cells) {
    line.erase(line.begin() + 2, line.begin() + 4);
  }
  return cells;
}

CISTERN_INLINE Warnings caveats(const Experiment& found) {
  Warnings all = found.summary.warnings;
  for (const ExperimentRow& row : found.rows) {
    if (row.summary.status == Status::failed) {
      all.push_back(row.name + " failed: " + row.error);
    }
    for (const std::string& warning : row.summary.warnings) {
      all.push_back(row.name + ": " + warning);
    }
  }
  return all;
}

/// The number of characters in UTF-8 text.
inline int characters_in(std::string_view text) {
  return static_cast<int>(
      std::count_if(text.begin(), text.end(), [](unsigned char c) { return (c & 0xc0U) != 0x80; }));
}

/// The first and last columns are words, and those between are numbers, which go to the right.
inline std::vector<std::string> aligned_lines(const std::vector<std::vector<std::string>>& cells) {
  std::vector<std::string> lines(cells.size());
  const int last = count(cells[0]) - 1;
  for (int column = 0; column < last; ++column) {
    int width = 0;
    for (const std::vector<std::string>& line : cells) {
      width = std::max(width, characters_in(line[column]));
    }
    for (int i = 0; i < count(cells); ++i) {
      const std::string& cell = cells[i][column];
      const std::string padding(width - characters_in(cell), ' ');
      lines[i] += (column == 0 ? cell + padding : padding + cell) + "  ";
    }
  }
  for (int i = 0; i < count(cells); ++i) {
    lines[i] += cells[i][last];
    lines[i].erase(lines[i].find_last_not_of(' ') + 1);
  }
  return lines;
}

}  // namespace detail

CISTERN_INLINE const ExperimentRow& Experiment::row(std::string_view name) const {
  std::vector<std::string> names;
  for (const ExperimentRow& one : rows) {
    if (one.name == name) {
      return one;
    }
    names.push_back(one.name);
  }
  detail::fail<ArgumentError>("the experiment has no entry '{}'. It has {}", name,
                              detail::joined(names));
}

CISTERN_INLINE Estimate Experiment::difference(std::string_view first,
                                               std::string_view second) const {
  const ExperimentRow& a = row(first);
  const ExperimentRow& b = row(second);
  for (const ExperimentRow* one : {&a, &b}) {
    if (!one->value) {
      detail::fail<ArgumentError>("'{}' has no value, as it {}", one->name,
                                  to_string(one->summary.status));
    }
  }
  const Estimate over_paths = estimate_difference(a.by_path, b.by_path);
  // Learners of one seed may share their training paths, so seeds are paired too.
  std::vector<double> by_seed(std::max(a.by_seed.size(), b.by_seed.size()));
  for (std::size_t k = 0; k < by_seed.size(); ++k) {
    by_seed[k] = a.by_seed[k % a.by_seed.size()] - b.by_seed[k % b.by_seed.size()];
  }
  return detail::mean_over_seeds(by_seed, over_paths);
}

}  // namespace cistern

CISTERN_INLINE fmt::format_context::iterator fmt::formatter<cistern::Experiment>::format(
    const cistern::Experiment& found, fmt::format_context& context) const {
  std::vector<std::string> lines =
      cistern::detail::aligned_lines(cistern::detail::table_cells(found));
  for (const std::string& caveat : cistern::detail::caveats(found)) {
    lines.push_back("warning: " + caveat);
  }
  return fmt::formatter<std::string_view>::format(cistern::detail::joined(lines, "\n"), context);
}
