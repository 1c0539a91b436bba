#pragma once

#include <array>
#include <utility>
#include <vector>

#include "cistern/io/reader/series/units.hpp"

namespace cistern::detail {

/// The runs of letters in a text, in lower case, with the spellings of a watt and a watt-hour made
/// one: "k Wh", "kW-h", "kWhr" and "kilowatt hours" are all "kwh". `Words` would split that.
inline std::vector<std::string> letter_runs(std::string text) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 30> spellings{
      {{"hourly", " "},    {"·", " "},          {"⋅", " "},          {"千瓦时", " kwh"},
       {"兆瓦时", " mwh"}, {"千瓦", " kw"},     {"兆瓦", " mw"},     {"/度", "/kwh"},
       {"кВт", "kw"},      {"МВт", "mw"},       {"wч", "wh"},        {"w ч", "wh"},
       {"kilo", "k"},      {"megawatt", "mw"},  {"gigawatt", "gw"},  {"kwatt", "kw"},
       {"k w", "kw"},      {"m wh", "mwh"},     {"w-hour", "wh"},    {"w hour", "wh"},
       {"whour", "wh"},    {"watt-hour", "wh"}, {"watt hour", "wh"}, {"wstunde", "wh"},
       {"whr", "wh"},      {"kw-h", "kwh"},     {"kw.h", "kwh"},     {"mw-h", "mwh"},
       {"mw.h", "mwh"},    {"whs", "wh"}}};
  std::transform(text.begin(), text.end(), text.begin(), to_lower);
  for (const auto& [from, to] : spellings) {
    for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + 1)) {
      // "k w" is a unit only at the start of a word, and not in "park west".
      if (!has(from, " w") || at == 0 || !is_letter(text[at - 1])) {
        text.replace(at, from.size(), to);
      }
    }
  }
  // East Asian characters and their brackets begin with this byte or a higher one, and stand right
  // beside a unit.
  constexpr unsigned char first_east_asian = 0xe3;
  std::vector<std::string> runs(1);
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool is_east_asian = static_cast<unsigned char>(text[i]) >= first_east_asian;
    const bool hours_follow = is_any(runs.back(), {"kw", "mw"}) && text.compare(i, 2, " h") == 0 &&
                              (i + 2 == text.size() || !is_letter(text[i + 2]));
    if (!is_east_asian && (is_letter(text[i]) || !is_ascii(text[i]))) {
      runs.back() += text[i];
    } else if (!runs.back().empty() && !hours_follow) {
      runs.emplace_back();
    }
    i += is_east_asian ? 2 : 0;
  }
  return runs;
}

CISTERN_INLINE bool names_hundredths(const std::string& label, std::string_view energy) {
  std::vector<std::string> runs = letter_runs(label);
  std::erase_if(runs, [](const std::string& run) { return is_any(run, {"per", "pro", "je"}); });
  const bool in_dollars = has(label, "$");  // As in "LMP CT ($/MWh)", for Connecticut.
  for (std::size_t k = 0; k < runs.size(); ++k) {
    const bool before_energy = k + 1 < runs.size() && runs[k + 1].starts_with(energy);
    if (is_hundredth(runs[k], before_energy && !in_dollars)) {
      return true;
    }
  }
  // Such as "PriceCtPerKWh" and "ct EUR/kWh".
  return has(label, "GBp") ||
         (energy == "kwh" && !in_dollars && Words(label).has({"ct", "cts", "cent", "cents"}));
}

CISTERN_INLINE std::optional<Unit> price_unit(const std::string& label) {
  const std::vector<std::string> runs = letter_runs(label);
  const auto names = [&](std::string_view part) {
    return std::any_of(runs.begin(), runs.end(), [&](auto& run) { return has(run, part); });
  };
  const auto is_named = [&](WordList words) {
    return std::any_of(runs.begin(), runs.end(), [&](auto& run) { return is_any(run, words); });
  };
  if (names("kwh")) {
    if (is_named({"mill", "mills", "fils"}) || has(key_of(label), "1000kwh")) {
      return Unit{"per MWh"};
    }
    return names_hundredths(label, "kwh") || has(key_of(label), "100kwh")
               ? Unit{"in hundredths per kWh", 10}
               : Unit{"per kWh", 1000};
  }
  if (names("mwh")) {
    if (is_named({"keur", "k€", "kusd", "kgbp", "teur"}) || has(label, "k$")) {
      return Unit{"in thousands per MWh", 1000};
    }
    return names_hundredths(label, "mwh") ? Unit{"in hundredths per MWh", 0.01} : Unit{"per MWh"};
  }
  if (names("gwh")) {
    return Unit{"per GWh", 0.001};
  }
  if (is_named({"wh"})) {
    return Unit{"per Wh", 1e6};
  }
  // No one quotes a MWh in cents.
  return names_hundredths(label, "kwh") && !Words(label).has({"ct"})
             ? std::optional(Unit{"in hundredths per kWh", 10})
             : std::nullopt;
}

CISTERN_INLINE std::optional<Unit> power_unit(const std::string& label) {
  const std::vector<std::string> runs = letter_runs(label);
  const Words words(label);
  for (auto run = runs.rbegin(); run != runs.rend(); ++run) {
    if (*run == "mj" || *run == "gj") {
      return *run == "mj" ? Unit{"in MJ", 1 / 3600.0, true} : Unit{"in GJ", 1 / 3.6, true};
    }
    for (const Unit& unit :
         {Unit{"kWh", 1e-3, true}, Unit{"MWh", 1, true}, Unit{"GWh", 1e3, true},
          Unit{"Wh", 1e-6, true}, Unit{"MW"}, Unit{"kW", 1e-3}, Unit{"GW", 1e3}, Unit{"W", 1e-6}}) {
      const std::string key = key_of(unit.name);
      const bool has_prefix = key[0] != 'w';
      const bool ends = has_prefix && run->ends_with(key) && (key[0] == 'k' || words.spell(key));
      const bool qualified =
          has_prefix && run->starts_with(key) &&
          is_any(run->substr(key.size()), {"ac", "dc", "e", "el", "p", "s", "n"});
      if (*run == key || ends || qualified || (key == "w" && is_any(*run, {"watt", "watts"})) ||
          (key == "kw" && *run == "kva")) {
        const bool per_hour = run != runs.rbegin() && run[-1] == "h" && has(label, "/h");
        return Unit{"in " + unit.name + (per_hour ? "/h" : ""), unit.factor,
                    unit.is_energy && !per_hour};
      }
    }
  }
  return std::nullopt;
}

CISTERN_INLINE std::optional<Unit> speed_unit(const std::string& label) {
  const Words words(label);
  constexpr double km_h = 1 / 3.6;
  if (words.spell("kmh") || words.spell("kmhr") || words.spell("kmperh") ||
      words.spell("kmperhour") || words.has({"kph", "kmph"})) {
    return Unit{"in km/h", km_h};
  }
  if (words.has({"knot", "knots", "kn", "kt", "kts"})) {
    return Unit{"in knots", 1.852 * km_h};
  }
  if (words.has({"mph"}) || words.spell("mih") || words.spell("milesperhour")) {
    return Unit{"in mph", 1.609344 * km_h};
  }
  if (words.spell("fts")) {
    return Unit{"in ft/s", 0.3048};
  }
  return words.spell("cms") ? std::optional(Unit{"in cm/s", 0.01}) : std::nullopt;
}

}  // namespace cistern::detail
