#pragma once

// The unit that a column's header names.

#include <optional>
#include <string>
#include <vector>

#include "cistern/io/reader/series/intervals.hpp"

namespace cistern::detail {

struct Unit {
  std::string name;
  double factor = 1;
  bool is_energy = false;  ///< Of an interval, and so to be divided by its hours.
};

/// The runs of letters in a text, in lower case. `Words` would split "kWh".
inline std::vector<std::string> letter_runs(std::string_view text) {
  std::vector<std::string> runs(1);
  for (const char c : text) {
    if (is_letter(c) || !is_ascii(c)) {
      runs.back() += to_lower(c);
    } else if (!runs.back().empty()) {
      runs.emplace_back();
    }
  }
  return runs;
}

/// Nothing if the label names no unit, or the usual one.
inline std::optional<Unit> unit_named(std::string_view label, bool is_price) {
  const std::vector<std::string> runs = letter_runs(label);
  const auto names = [&](WordList words) {
    return std::any_of(runs.begin(), runs.end(),
                       [&](const std::string& run) { return is_any(run, words); });
  };
  if (is_price) {
    const bool hundredths = names({"c", "ct", "cts", "cent", "cents", "p", "pence", "ore", "øre",
                                   "öre", "rp", "¢", "ctkwh", "centkwh"});
    return has(key_of(label), "kwh") ? std::optional(hundredths ? Unit{"in hundredths per kWh", 10}
                                                                : Unit{"per kWh", 1000})
                                     : std::nullopt;
  }
  for (const Unit& unit :
       {Unit{"MW"}, Unit{"kWh", 1e-3, true}, Unit{"MWh", 1, true}, Unit{"Wh", 1e-6, true},
        Unit{"kW", 1e-3}, Unit{"GW", 1e3}, Unit{"W", 1e-6}}) {
    const std::string key = key_of(unit.name);
    const auto glued = [&](const std::string& run) {
      return key.starts_with('k') && run.ends_with(key);
    };
    if (names({key}) || std::any_of(runs.begin(), runs.end(), glued) ||
        (key == "w" && names({"watt", "watts"}))) {
      return unit.name == "MW"
                 ? std::nullopt
                 : std::optional(Unit{"in " + unit.name, unit.factor, unit.is_energy});
    }
  }
  return std::nullopt;
}

/// Converts one of a file's columns if that was asked for, and otherwise warns of its unit. Some
/// people work in kW throughout, and their answers are right as they are.
inline void heed_unit(TimedTable& file, int k, bool is_price, const ReadSettings& settings) {
  std::string label = label_of(file.table, file.columns[k]);
  for (const auto& [column, value] : settings.where) {
    label += k == 0 ? ' ' + value : "";
  }
  const std::optional<Unit> unit = unit_named(label, is_price);
  const auto is_hourly = [](const RowInterval& row) { return row.length == hour; };
  if (!unit ||
      (unit->factor == 1 && std::all_of(file.intervals.begin(), file.intervals.end(), is_hourly))) {
    return;
  }
  const std::string name = shown(file.table.column_name(file.columns[k]));
  const std::string_view usual = is_price ? "per MWh" : "MW";
  if (!settings.convert_units) {
    file.notes.push_back(fmt::format(
        "column '{}' seems to be {}, but is taken as {}. Unless everything is in like units, "
        "give --convert-units",
        name, unit->name, usual));
    return;
  }
  for (const RowInterval& row : file.intervals) {
    if (std::optional<double>& value = file.values[k][row.row]) {
      *value *= unit->factor * (unit->is_energy ? hour / static_cast<double>(row.length) : 1);
    }
  }
  file.notes.push_back(
      fmt::format("column '{}' is {}, and was converted to {}", name, unit->name, usual));
}

}  // namespace cistern::detail
