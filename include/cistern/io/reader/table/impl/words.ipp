#pragma once

#include "cistern/io/reader/table/words.hpp"

namespace cistern::detail {

CISTERN_INLINE Words::Words(std::string_view text) {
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

CISTERN_INLINE bool Words::spell(std::string_view phrase) const {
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

CISTERN_INLINE bool Words::add_glued(std::string_view rest) {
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

CISTERN_INLINE bool is_clerical(const Words& words) {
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

}  // namespace cistern::detail
