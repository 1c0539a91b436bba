#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "cistern/io/bus_panel.hpp"
#include "cistern/io/whole_numbers.hpp"

namespace cistern {
namespace detail {

inline void keep_groups(Table& table, const std::vector<int>& wanted) {
  const std::vector<int> groups = required_whole_numbers(table, "group", 0, 1'000'000'000);
  const std::set<int> known(groups.begin(), groups.end());
  for (const int group : wanted) {
    if (!known.contains(group)) {
      fail<DataError>("{} has no bus in group {}, so the panel is empty there. Its groups are {}",
                      table.name(), group, detail::joined(known));
    }
  }
  table.keep_rows(
      [&](int row) { return std::count(wanted.begin(), wanted.end(), groups[row]) > 0; });
}

struct BusMonths {
  std::vector<long> units;
  std::vector<int> replaced;
  std::vector<int> earlier;  ///< The row of the same bus a month before, or -1.
  std::vector<int> states{};
  std::vector<std::optional<int>> increments{};
};

/// A month's number, from that number or from a date such as 1975-01 or 197501.
inline double month_number(const Table& table, int row, int column) {
  const std::string_view cell = table.cell(row, column);
  if (const std::optional<double> number = parse_number(cell, '.')) {
    const double of_year = std::fmod(*number, 100);
    const bool has_year = *number > 190'000 && *number < 220'100 && of_year >= 1 && of_year <= 12;
    return has_year ? 12 * std::floor(*number / 100) + of_year : *number;
  }
  if (cell.size() > 5 && (cell[4] == '-' || cell[4] == '/')) {
    const std::optional<double> year = parse_number(cell.substr(0, 4), '.');
    const std::string_view rest = cell.substr(5);
    const std::optional<double> month = parse_number(rest.substr(0, rest.find(cell[4])), '.');
    if (year && month) {
      return 12 * *year + *month;
    }
  }
  fail<DataError>(
      "{}: the month is '{}', but must be a number or such as 1975-01. If each bus's rows follow "
      "one another, the column may be removed",
      table.place(row), shown(cell));
}

/// Without a column of months, each bus's rows are taken to follow one another.
inline BusMonths read_bus_months(const Table& table) {
  BusMonths months{{}, required_whole_numbers(table, "replaced", 0, 1), {}};
  const int bus = table.column("bus");
  const std::optional<int> column = table.find("month");
  std::map<std::string_view, long> units;
  std::map<long, double> rows_so_far;
  std::map<std::pair<long, double>, int> rows;
  std::vector<double> numbers;
  for (int row = 0; row < table.rows(); ++row) {
    const long unit = units.try_emplace(table.cell(row, bus), count(units)).first->second;
    months.units.push_back(unit);
    numbers.push_back(column ? month_number(table, row, *column) : rows_so_far[unit]++);
    // Months that count within a year repeat, so the one before is the latest such row.
    auto before = rows.find({unit, numbers.back() - 1});
    if (column && numbers.back() == 1 && before == rows.end()) {
      before = rows.find({unit, 12});
    }
    if (numbers.back() > 12 && rows.contains({unit, numbers.back()})) {
      fail<DataError>("{}: this bus has the month on line {} too. Remove one", table.place(row),
                      table.line(rows.at({unit, numbers.back()})));
    }
    months.earlier.push_back(before == rows.end() ? -1 : before->second);
    rows[{unit, numbers.back()}] = row;
  }
  for (int row = 0; row < table.rows() && count(rows) == table.rows(); ++row) {
    const auto before = rows.find({months.units[row], numbers[row] - 1});
    months.earlier[row] = before == rows.end() ? -1 : before->second;
  }
  return months;
}

inline std::vector<double> read_miles(const Table& table, int column) {
  constexpr double km_per_mile = 1.609344;
  std::vector<double> distances = table.required_numbers(column);
  const Words label(table.column_name(column) + ' ' + table.column_note(column));
  const bool in_km = label.has({"km", "kms", "kilometres", "kilometers"});
  const double factor = label.has({"1000", "thousand", "thousands"}) ? 1000 : 1;
  for (double& distance : distances) {
    distance = distance * factor / (in_km ? km_per_mile : 1);
  }
  return distances;
}

/// Returns the miles since the last replacement, which is taken to follow its month's reading.
inline std::vector<double> read_mileage(const Table& table, const BusMonths& months) {
  if (table.find("mileage") || !table.find("odometer")) {
    return read_miles(table, table.column("mileage"));
  }
  const std::vector<double> readings = read_miles(table, table.column("odometer"));
  std::vector<double> miles;
  std::map<long, double> renewed_at;
  for (int row = 0; row < table.rows(); ++row) {
    if (months.earlier[row] > row) {
      fail<DataError>("{}: odometer readings must be in the order of their months",
                      table.place(row));
    }
    miles.push_back(readings[row] - renewed_at[months.units[row]]);
    if (months.replaced[row] == 1) {
      renewed_at[months.units[row]] = readings[row];
    }
  }
  return miles;
}

/// After a replacement the increment is the new mileage rounded up, as in Rust's own panel.
inline void cut_mileage(const Table& table, int bins, double width, BusMonths& months) {
  require_positive("bin_miles", width);
  const std::vector<double> miles = read_mileage(table, months);
  for (int row = 0; row < table.rows(); ++row) {
    const int before = months.earlier[row];
    const bool kept = before >= 0 && months.replaced[before] == 0;
    if (miles[row] < (kept ? miles[before] : 0)) {
      fail<DataError>("{}: the mileage falls to {} with no replacement the month before",
                      table.place(row), miles[row]);
    }
    if (miles[row] >= bins * width) {
      fail<DataError>(
          "{}: {} miles are beyond {} bins of {:g}: raise --bin-miles, or write the column's unit "
          "in its header",
          table.place(row), miles[row], bins, width);
    }
    const auto state = static_cast<int>(miles[row] / width);
    const int increment = kept ? state - static_cast<int>(miles[before] / width)
                               : static_cast<int>(std::ceil(miles[row] / width));
    months.states.push_back(state);
    months.increments.push_back(before >= 0 ? std::optional(increment) : std::nullopt);
  }
}

inline void read_states(const Table& table, int bins, BusMonths& months) {
  months.states = required_whole_numbers(table, "state", 0, 1'000'000);
  months.increments = whole_numbers(table, "increment", 0, bins - 1);
  for (int row = 0; row < table.rows(); ++row) {
    const int state = months.states[row];
    if (state >= bins) {
      fail<DataError>(
          "{}: state is {}, which is out of range: it must be a whole number from 0 to {} (see "
          "--bins)",
          table.place(row), state, bins - 1);
    }
    const int before = months.earlier[row];
    const std::optional<int> increment = months.increments[row];
    if (increment && before >= 0 && months.replaced[before] == 0 &&
        state != std::min(months.states[before] + *increment, bins - 1)) {
      fail<DataError>("{}: the increment is {}, but the state went from {} on line {} to {}",
                      table.place(row), *increment, months.states[before], table.line(before),
                      state);
    }
  }
}

/// Sets the states and increments, from the mileage or as the table has them. Returns the number of
/// bins.
inline int find_states(const Table& table, const MileageBins& cut, BusMonths& months,
                       Warnings& notes) {
  constexpr int usual_bins = 90;
  constexpr double usual_span = 450'000;
  const int bins = cut.bins.value_or(usual_bins);
  require_between("bins", bins, 2, 1'000'000);
  const bool has_miles = table.find("mileage") || table.find("odometer");
  if (has_miles && (cut.bins || cut.bin_miles || !table.find("state"))) {
    const double width = cut.bin_miles.value_or(usual_span / bins);
    cut_mileage(table, bins, width, months);
    notes.push_back(fmt::format("the mileage was cut into bins of {:g} miles", width));
    return bins;
  }
  if (cut.bin_miles) {
    fail<DataError>("{} has no column of mileage or odometer to cut: leave out --bin-miles",
                    table.name());
  }
  read_states(table, bins, months);
  // States that would all fit in the usual bins were not cut into more.
  if (bins > usual_bins && std::all_of(months.states.begin(), months.states.end(),
                                       [](int state) { return state < usual_bins; })) {
    fail<DataError>(
        "{} has no column of mileage or odometer to cut into {} bins, and its states fit in {}: "
        "add "
        "that column, or leave out --bins",
        table.name(), bins, usual_bins);
  }
  return bins;
}

}  // namespace detail

CISTERN_INLINE BusRecords read_bus_panel(Table table, const std::vector<int>& groups,
                                         const MileageBins& cut, Warnings* notes) {
  Warnings unheard;
  if (notes == nullptr) {
    notes = &unheard;
  }
  detail::append(*notes, table.notes());
  if (!groups.empty()) {
    detail::keep_groups(table, groups);
  }
  detail::BusMonths months = detail::read_bus_months(table);
  BusRecords records{{.increments = {}, .bins = detail::find_states(table, cut, months, *notes)}};
  std::vector<double>& counts = records.model.increments;
  for (int row = 0; row < table.rows(); ++row) {
    if (const std::optional<int> increment = months.increments[row]) {
      // Mileage grows alike in every state, so the increment from state 0 stands for the step.
      records.panel.push_back({months.states[row],
                               months.replaced[row],
                               months.units[row],
                               {{0, 0, *increment}},
                               table.line(row)});
      counts.resize(std::max<std::size_t>(counts.size(), *increment + 1));
      ++counts[*increment];
    }
  }
  if (records.panel.empty()) {
    detail::fail<DataError>("{}: the panel is empty, as no row has an increment", table.name());
  }
  std::for_each(counts.begin(), counts.end(),
                [&](double& n) { n /= detail::count(records.panel); });
  return records;
}

}  // namespace cistern
