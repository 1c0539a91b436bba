#pragma once

// The unit that a text names.

#include <algorithm>
#include <optional>
#include <string>

#include "cistern/io/reader/table/words.hpp"

namespace cistern::detail {

struct Unit {
  std::string name;        ///< As it follows "is": "in kW", or "per kWh".
  double factor = 1;       ///< To MW or MWh, to a price per MWh, or to m/s.
  bool is_energy = false;  ///< Of an interval, and so to be divided by its hours.

  bool operator==(const Unit&) const = default;
};

/// Whether a word is a hundredth of some currency. A short one may as well name a zone, and counts
/// only right before the energy, as in "p/kWh".
inline bool is_hundredth(std::string_view word, bool before_energy) {
  return has(word, "¢") ||
         is_any(word, {"cent",     "cents",    "eurocent",  "eurocents", "centimes", "céntimos",
                       "centimos", "centavos", "centesimi", "senti",     "sen",      "kuruş",
                       "kurus",    "haléř",    "fillér",    "groszy",    "bani",     "paise",
                       "pence",    "øre",      "Øre",       "öre",       "Öre",      "rappen",
                       "snt",      "ct€",      "€ct",       "c€",        "€c",       "€cent",
                       "eurct",    "ceur",     "eurc",      "usc",       "gbx",      "ctkwh",
                       "centkwh"}) ||
         (before_energy && is_any(word, {"c", "ct", "cts", "p", "ore", "rp", "gr"}));
}

bool names_hundredths(const std::string& label, std::string_view energy);

/// The unit of a price, if its label names one.
std::optional<Unit> price_unit(const std::string& label);

/// The unit of a load or a generation, if its label names one. Of several the last counts, as in
/// "5 MW park (kWh)".
std::optional<Unit> power_unit(const std::string& label);

/// The unit of a wind speed, if its label names another than m/s.
std::optional<Unit> speed_unit(const std::string& label);

/// Whether a text that is not one column's label speaks of a price per energy.
inline bool names_price_unit(std::string text) {
  std::erase(text, ' ');
  std::transform(text.begin(), text.end(), text.begin(), to_lower);
  return has_any(text, {"/kwh", "perkwh", "prokwh"}) != has_any(text, {"/mwh", "permwh", "promwh"});
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/io/reader/series/impl/units.ipp"
#endif
