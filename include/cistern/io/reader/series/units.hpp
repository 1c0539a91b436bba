#pragma once

// The unit and the currency that a text names.

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <vector>

#include "cistern/io/reader/table/words.hpp"
#include "cistern/market/origin.hpp"

namespace cistern::detail {

struct Unit {
  std::string name;        ///< As it follows "is": "in kW", or "per kWh".
  double factor = 1;       ///< To MW or MWh, or to a price per MWh.
  bool is_energy = false;  ///< Of an interval, and so to be divided by its hours.

  bool operator==(const Unit&) const = default;
};

/// The runs of letters in a text, in lower case. `Words` would split "kWh", and this joins "k Wh".
inline std::vector<std::string> letter_runs(std::string_view text) {
  // East Asian characters and their brackets begin with this byte or a higher one, and stand right
  // beside a unit.
  constexpr unsigned char first_east_asian = 0xe3;
  std::vector<std::string> runs(1);
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool is_east_asian = static_cast<unsigned char>(text[i]) >= first_east_asian;
    if (!is_east_asian && (is_letter(text[i]) || !is_ascii(text[i]))) {
      runs.back() += to_lower(text[i]);
      continue;
    }
    i += is_east_asian ? 2 : 0;
    const bool is_prefix = is_any(runs.back(), {"k", "m", "g"}) && text.substr(std::min(i, text.size())).starts_with(" W");
    if (!runs.back().empty() && !is_prefix) {
      runs.emplace_back();
    }
  }
  return runs;
}

/// Whether a word is a hundredth of some currency. A short one may as well name a zone, and counts
/// only right before the energy, as in "p/kWh".
inline bool is_hundredth(std::string_view word, bool before_energy) {
  return has(word, "¢") ||
         is_any(word, {"cent", "cents", "eurocent", "eurocents", "centimes", "pence",  "øre",
                       "Øre",  "öre",   "Öre",      "rappen",    "snt",      "ct€",    "€ct",
                       "c€",   "€c",    "€cent",    "eurct",     "ctkwh",    "centkwh"}) ||
         (before_energy && is_any(word, {"c", "ct", "cts", "p", "ore", "rp", "gr"}));
}

inline bool names_hundredths(std::string_view label, std::string_view energy) {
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
  return energy == "kwh" && !in_dollars && Words(label).has({"ct", "cts", "cent", "cents"});
}

/// The unit of a price, if its label names one.
inline std::optional<Unit> price_unit(std::string_view label) {
  const std::string key = key_of(label);
  if (has_any(key, {"kwh", "kilowatthour", "kilowattstunde"})) {
    return names_hundredths(label, "kwh") ? Unit{"in hundredths per kWh", 10}
                                          : Unit{"per kWh", 1000};
  }
  if (has(key, "mwh")) {
    return names_hundredths(label, "mwh") ? Unit{"in hundredths per MWh", 0.01} : Unit{"per MWh"};
  }
  if (has(key, "gwh")) {
    return Unit{"per GWh", 0.001};
  }
  const std::vector<std::string> runs = letter_runs(label);
  if (std::count(runs.begin(), runs.end(), "wh") > 0) {
    return Unit{"per Wh", 1e6};
  }
  // No one quotes a MWh in cents.
  return names_hundredths(label, "kwh") && !Words(label).has({"ct"})
             ? std::optional(Unit{"in hundredths per kWh", 10})
             : std::nullopt;
}

/// The unit of a load or a generation, if its label names one.
inline std::optional<Unit> power_unit(std::string_view label) {
  const std::vector<std::string> runs = letter_runs(label);
  const Words words(label);
  for (const Unit& unit :
       {Unit{"MW"}, Unit{"kWh", 1e-3, true}, Unit{"MWh", 1, true}, Unit{"GWh", 1e3, true},
        Unit{"Wh", 1e-6, true}, Unit{"kW", 1e-3}, Unit{"GW", 1e3}, Unit{"W", 1e-6}}) {
    const std::string key = key_of(unit.name);
    const auto found = std::find_if(runs.begin(), runs.end(), [&](const std::string& run) {
      const bool glued = key[0] != 'w' && run.ends_with(key) && (key[0] == 'k' || words.spell(key));
      return run == key || glued || (key == "w" && is_any(run, {"watt", "watts"})) ||
             (key == "kw" && is_any(run, {"kilowatt", "kilowatts"}));
    });
    if (found != runs.end()) {
      const bool per_hour = found + 1 != runs.end() && found[1] == "h" && has(label, "/h");
      return Unit{"in " + unit.name + (per_hour ? "/h" : ""), unit.factor,
                  unit.is_energy && !per_hour};
    }
  }
  return std::nullopt;
}

inline Currency currency_named(std::string_view text) {
  static constexpr std::array<std::string_view, 34> codes{
      "EUR", "USD", "GBP", "NOK", "SEK", "DKK", "ISK", "CHF", "PLN", "CZK", "HUF", "RON",
      "BGN", "HRK", "RSD", "UAH", "RUB", "TRY", "AUD", "NZD", "CAD", "SGD", "MXN", "CLP",
      "COP", "BRL", "JPY", "CNY", "KRW", "INR", "PHP", "TWD", "ZAR", "ILS"};
  const Words words(text);
  Currency found;
  for (const std::string& word : words.all()) {
    for (const std::string_view code : codes) {
      if (word.size() == code.size() && word == key_of(code)) {
        found.emplace_back(code);
      }
    }
  }
  if (!found.empty()) {
    return found;
  }
  if (has(text, "€") || words.has({"euro", "euros", "eurocent", "eurocents"})) {
    return {"EUR"};
  }
  if (has_any(text, {"£", "p/kWh", "p/kwh"}) || words.has({"pence"})) {
    return has_any(text, {"Rp/", "rp/"}) ? Currency{} : Currency{"GBP"};
  }
  if (has(text, "$") || words.has({"dollar", "dollars"})) {
    return {"$", "USD", "AUD", "NZD", "CAD", "SGD", "MXN", "CLP", "COP", "BRL", "TWD"};
  }
  if (words.has({"kr", "kroner", "kronor", "øre", "öre"})) {
    return {"kr", "NOK", "SEK", "DKK", "ISK"};
  }
  static constexpr std::array<std::array<std::string_view, 3>, 6> signs{{{"¥", "JPY", "CNY"},
                                                                         {"円", "JPY", "JPY"},
                                                                         {"₩", "KRW", "KRW"},
                                                                         {"₹", "INR", "INR"},
                                                                         {"zł", "PLN", "PLN"},
                                                                         {"Kč", "CZK", "CZK"}}};
  const auto* sign =
      std::find_if(signs.begin(), signs.end(), [&](auto& row) { return has(text, row[0]); });
  return sign == signs.end() ? Currency{} : Currency(sign->begin(), sign->end());
}

/// Whether a text that is not one column's label speaks of a price per energy.
inline bool names_price_unit(std::string text) {
  std::erase(text, ' ');
  std::transform(text.begin(), text.end(), text.begin(), to_lower);
  return has_any(text, {"/kwh", "perkwh", "prokwh"}) != has_any(text, {"/mwh", "permwh", "promwh"});
}

}  // namespace cistern::detail
