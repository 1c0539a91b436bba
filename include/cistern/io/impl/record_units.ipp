#pragma once

#include <array>
#include <string_view>
#include <vector>

#include "cistern/io/record_units.hpp"

namespace cistern::detail {

/// The runs of letters and digits in lower case, with "per" for a slash and "percent" for its sign.
inline std::vector<std::string> unit_words(std::string text) {
  for (const auto& [sign, word] : {std::pair<std::string_view, std::string_view>{"³", "3"},
                                   {"⁶", "6"},
                                   {"^", ""},
                                   {"/", " per "},
                                   {"%", " percent "}}) {
    for (std::size_t at = text.find(sign); at != std::string::npos; at = text.find(sign, at)) {
      text.replace(at, sign.size(), word);
    }
  }
  std::vector<std::string> words(1);
  for (const char c : text) {
    if (is_letter(c) || is_digit(c)) {
      words.back() += to_lower(c);
    } else if (!words.back().empty()) {
      words.emplace_back();
    }
  }
  return words;
}

/// The unit that a word is, or ends in, as "productiongwh" does.
inline std::optional<RecordUnit> unit_of_word(std::string_view word) {
  using enum LevelMeasure;
  constexpr double second = 1.0 / 3600;
  constexpr double cubic_foot = 0.028316846592e-6;
  // A name comes before any that it ends in.
  static constexpr std::array<std::pair<std::string_view, RecordUnit>, 23> known{
      {{"percent", {fill, 0.01}},
       {"percentage", {fill, 0.01}},
       {"pct", {fill, 0.01}},
       {"fraction", {fill, 1}},
       {"twh", {energy, 1e6}},
       {"gwh", {energy, 1e3}},
       {"mwh", {energy, 1}},
       {"kwh", {energy, 1e-3}},
       {"gw", {energy, 1e3, 1}},
       {"mw", {energy, 1, 1}},
       {"mwmed", {energy, 1, 1}},
       {"mwavg", {energy, 1, 1}},
       {"mwe", {energy, 1, 1}},
       {"kw", {energy, 1e-3, 1}},
       {"km3", {water, 1e3}},
       {"hm3", {water, 1}},
       {"mm3", {water, 1}},
       {"dam3", {water, 1e-3}},
       {"m3", {water, 1e-6}},
       {"m3s", {water, 1e-6, second}},
       {"cumec", {water, 1e-6, second}},
       {"cumecs", {water, 1e-6, second}},
       {"cfs", {water, cubic_foot, second}}}};
  for (const auto& [name, unit] : known) {
    if (word.ends_with(name)) {
      return unit;
    }
  }
  return std::nullopt;
}

/// The hours in a word of time, or 0.
inline double hours_of_word(std::string_view word) {
  return is_any(word, {"s", "sec", "second"}) ? 1.0 / 3600
         : is_any(word, {"h", "hr", "hour"})  ? 1
         : is_any(word, {"d", "day"})         ? 24
         : is_any(word, {"w", "wk", "week"})  ? 168
                                              : 0;
}

/// What a word before a unit multiplies it by, as in "1000 m3" and "10^6 m3".
inline double multiple_of_word(std::string_view word) {
  return is_any(word, {"1000", "x1000", "000", "103", "1e3", "thousand"}) ? 1e3
         : is_any(word, {"106", "1e6", "million", "mill", "mio"})         ? 1e6
                                                                          : 1;
}

CISTERN_INLINE std::optional<RecordUnit> record_unit(const std::string& label) {
  std::vector<std::string> words = unit_words(label);
  words.insert(words.end(), 2, "");
  std::optional<RecordUnit> found;
  for (std::size_t k = 0; k + 2 < words.size(); ++k) {
    std::optional<RecordUnit> unit = unit_of_word(words[k]);
    if (!unit) {
      continue;
    }
    if (unit->measure == LevelMeasure::fill) {
      return unit;  // What follows may be the whole, as in "% of 200 GWh".
    }
    if (k > 0) {
      unit->factor *= multiple_of_word(words[k - 1]);
    }
    const bool per = words[k + 1] == "per";
    if (unit->per_hours == 0) {
      unit->per_hours = hours_of_word(words[per ? k + 2 : k + 1]);
    } else if (unit->per_hours == 1 && words[k + 1] == "h") {
      unit->per_hours = 0;  // "MW·h" is an energy.
    }
    if ((per && unit->per_hours == 0) || (found && found != unit)) {
      return std::nullopt;
    }
    found = unit;
  }
  return found;
}

}  // namespace cistern::detail
