#pragma once

// The currency that a text names.

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "cistern/io/reader/table/words.hpp"
#include "cistern/market/origin.hpp"

namespace cistern::detail {

/// A way to write money other than by its ISO code, and the codes that it may stand for.
struct CurrencySign {
  std::string_view sign;
  std::string_view codes;
};

/// A sign of plain letters counts as a whole word, in any case. The first that is there decides.
inline constexpr std::array<CurrencySign, 39> currency_signs{
    {{"US$", "USD"},
     {"NZ$", "NZD"},
     {"CA$", "CAD"},
     {"AU$", "AUD"},
     {"A$", "AUD"},
     {"C$", "CAD"},
     {"R$", "BRL"},
     {"€", "EUR"},
     {"euro", "EUR"},
     {"euros", "EUR"},
     {"eurocent", "EUR"},
     {"£", "GBP"},
     {"pounds", "GBP"},
     {"pence", "GBP"},
     {"gbx", "GBP"},
     {"Rp.", "CHF"},
     {"Rp/", "CHF IDR"},
     {"rappen", "CHF"},
     {"p/kWh", "GBP"},
     {"kr", "NOK SEK DKK ISK"},
     {"øre", "NOK DKK"},
     {"öre", "SEK"},
     {"¥", "JPY CNY"},
     {"円", "JPY"},
     {"元", "CNY TWD"},
     {"₩", "KRW"},
     {"원", "KRW"},
     {"₹", "INR"},
     {"zł", "PLN"},
     {"Kč", "CZK"},
     {"Ft/", "HUF"},
     {"lei", "RON"},
     {"TL/", "TRY"},
     {"руб", "RUB"},
     {"грн", "UAH"},
     {"$", "USD AUD NZD CAD SGD MXN CLP COP TWD"},
     {"dollars", "USD AUD NZD CAD SGD TWD"},
     {"ct/", "EUR USD AUD NZD CAD SGD ZAR CHF"},
     {"cents", "EUR USD AUD NZD CAD SGD ZAR"}}};

inline Currency currency_named(std::string_view text) {
  const WordList codes{"eur", "usd", "gbp", "nok", "sek", "dkk", "isk", "chf", "pln",
                       "czk", "huf", "ron", "bgn", "hrk", "rsd", "uah", "rub", "try",
                       "aud", "nzd", "cad", "sgd", "mxn", "clp", "cop", "brl", "jpy",
                       "cny", "krw", "inr", "php", "twd", "zar", "ils", "idr"};
  const Words words(text);
  Currency found;
  const auto add = [&](std::string code) {
    std::transform(code.begin(), code.end(), code.begin(),
                   [](char c) { return static_cast<char>(c - 'a' + 'A'); });
    found.push_back(std::move(code));
  };
  for (const std::string& word : words.all()) {
    if (is_any(word, codes)) {
      add(word);
    }
  }
  for (const auto& [sign, meanings] : currency_signs) {
    const bool is_word = std::all_of(sign.begin(), sign.end(), is_letter);
    if (found.empty() && (is_word ? words.has({sign}) : has(text, sign))) {
      const Words meant(meanings);
      std::for_each(meant.all().begin(), meant.all().end(), add);
    }
  }
  return found;
}

}  // namespace cistern::detail
