#pragma once

// Names count only as whole words: "price_type" holds the letters of CET, and "weekend" those of
// "end".

#include <algorithm>
#include <span>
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
  explicit Words(std::string_view text) {
    const auto upper = [&](std::size_t i) { return text[i] >= 'A' && text[i] <= 'Z'; };
    const auto lower = [&](std::size_t i) {
      return i < text.size() && text[i] >= 'a' && text[i] <= 'z';
    };
    std::string word;
    for (std::size_t i = 0; i < text.size(); ++i) {
      const bool inside = is_letter(text[i]) || is_digit(text[i]) || !is_ascii(text[i]);
      if (!word.empty() && (!inside || is_digit(text[i]) != is_digit(text[i - 1]) ||
                            (upper(i) && (lower(i - 1) || (upper(i - 1) && lower(i + 1)))))) {
        add(std::exchange(word, {}));
      }
      word.append(inside ? 1 : 0, to_lower(text[i]));
    }
    add(word);
  }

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
  [[nodiscard]] bool spell(std::string_view phrase) const {
    for (auto first = words_.begin(); first != words_.end(); ++first) {
      std::string_view rest = phrase;
      for (auto word = first; word != words_.end() && rest.starts_with(*word); ++word) {
        rest.remove_prefix(word->size());
      }
      if (rest.empty()) {
        return true;
      }
    }
    return false;
  }

 private:
  void add(const std::string& word) {
    if (!word.empty() && (word.size() > 40 || !add_glued(word))) {
      words_.push_back(word);
    }
  }

  /// Takes a word apart if it is nothing but words of time run together.
  bool add_glued(std::string_view rest) {
    static constexpr std::array<std::string_view, 36> parts{
        "interval", "settlement", "delivery", "trading", "period", "hour",  "date",  "datum",
        "time",     "zeit",       "stamp",    "local",   "utc",    "gmt",   "start", "beginning",
        "begin",    "ending",     "ende",     "end",     "from",   "until", "to",    "von",
        "bis",      "valid",      "opr",      "hr",      "of",     "day",   "half",  "quarter",
        "number",   "dt",         "ts",       "stunde"};
    for (const std::string_view part : parts) {
      if (rest.starts_with(part)) {
        words_.emplace_back(part);
        if (rest == part || add_glued(rest.substr(part.size()))) {
          return true;
        }
        words_.pop_back();
      }
    }
    return false;
  }

  std::vector<std::string> words_;
};

inline bool is_hour_word(std::string_view word) {
  return is_any(word, {"hour",    "hours", "hourly", "hr",    "hrs",   "he",     "h",       "hora",
                       "horas",   "heure", "heures", "ora",   "ore",   "stunde", "stunden", "uur",
                       "godzina", "godz",  "hodina", "timme", "tunti", "saat"});
}

/// Whether a name or a line of a title is about when the data was made, and not when it applies.
inline bool is_clerical(const Words& words) {
  return std::any_of(words.all().begin(), words.all().end(),
                     [](std::string_view word) {
                       const WordList stems{"creat",    "publi",   "updat",       "issue",
                                            "modif",    "version", "ingest",      "generated",
                                            "exported", "printed", "download",    "retriev",
                                            "erstellt", "emisi",   "lastchanged", "rundate"};
                       return std::any_of(stems.begin(), stems.end(),
                                          [&](auto stem) { return word.starts_with(stem); });
                     }) ||
         words.spell("lastchanged") || words.spell("rundate");
}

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
