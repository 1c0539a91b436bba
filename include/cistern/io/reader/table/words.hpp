#pragma once

// Names count only as whole words: "price_type" holds the letters of CET, and "weekend" those of
// "end".

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

#include "cistern/io/text.hpp"

namespace cistern::detail {

using WordList = std::initializer_list<std::string_view>;

/// The words of a name, in lower case. "GMTIntervalEnd", "gmt_interval_end" and "GMTINTERVALEND"
/// have the same three.
class Words {
 public:
  explicit Words(std::string_view text);

  [[nodiscard]] const std::vector<std::string>& all() const { return words_; }

  [[nodiscard]] bool has(WordList wanted) const {
    return std::any_of(words_.begin(), words_.end(),
                       [&](auto& word) { return is_any(word, wanted); });
  }

  [[nodiscard]] bool starts_with(WordList wanted) const {
    return !words_.empty() && is_any(words_.front(), wanted);
  }

  [[nodiscard]] bool ends_with(WordList wanted) const {
    return !words_.empty() && is_any(words_.back(), wanted);
  }

  /// Whether some whole words in a row spell `phrase`, which has no spaces.
  [[nodiscard]] bool spell(std::string_view phrase) const;

 private:
  void add(const std::string& word) {
    if (!word.empty() && (word.size() > 40 || !add_glued(word))) {
      words_.push_back(word);
    }
  }

  /// Takes a word apart if it is nothing but words of time run together.
  bool add_glued(std::string_view rest);

  std::vector<std::string> words_;
};

inline bool is_hour_word(std::string_view word) {
  return is_any(word, {"hour",    "hours", "hourly", "hr",    "hrs",   "he",     "h",       "hora",
                       "horas",   "heure", "heures", "ora",   "ore",   "stunde", "stunden", "uur",
                       "godzina", "godz",  "hodina", "timme", "tunti", "saat"});
}

/// Whether a name or a line of a title is about when the data was made, and not when it applies.
bool is_clerical(const Words& words);

/// Whether a cell labels a figure for many rows together.
inline bool is_summary(std::string_view cell) {
  const Words words(cell.substr(0, 60));
  return words.has({"total",      "totals",       "totale",  "totaal",  "subtotal", "sum",
                    "summe",      "suma",         "somme",   "summary", "average",  "avg",
                    "mean",       "median",       "media",   "moyenne", "promedio", "mittel",
                    "mittelwert", "durchschnitt", "gesamt",  "min",     "max",      "minimum",
                    "maximum",    "peak",         "offpeak", "base",    "baseload", "peakload"});
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/io/reader/table/impl/words.ipp"
#endif
