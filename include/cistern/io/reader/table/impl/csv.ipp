#pragma once

#include <algorithm>
#include <span>
#include <utility>

#include "cistern/io/reader/table/csv.hpp"

namespace cistern::detail {

CISTERN_INLINE void CsvSplitter::split() {
  // Counting first spares the cells from growing, and refuses far too many before they take room.
  const std::size_t most =
      1 + std::count(at_, end_, '\n') + (separator_ == ' ' ? 0 : std::count(at_, end_, separator_));
  if (most > most_cells + 1) {
    refuse_size(name_);
  }
  cells.reserve(most);
  while (at_ < end_) {
    read_row();
    skip_line_end();
  }
}

CISTERN_INLINE void CsvSplitter::read_row() {
  CsvRow row{.first = cells.size(), .line = line_, .is_marked = at_mark()};
  // A comment may leave a quote open.
  const bool has_quotes =
      !row.is_marked || std::count(at_, std::find_if(at_, end_, ends_line), '"') % 2 == 0;
  while (true) {
    cells.push_back(read_cell(has_quotes));
    const std::size_t width = cells.size() - row.first;
    if (!cells.back().empty()) {
      row.size = static_cast<int>(width);
    }
    if (width > most_columns || cells.back().size() > most_cell_bytes ||
        cells.size() > most_cells) {
      refuse_size(fmt::format("{}, line {}", name_, row.line));
    }
    if (at_ == end_ || ends_line(*at_)) {
      break;
    }
    ++at_;
  }
  row.written = static_cast<int>(cells.size() - row.first);
  cells.resize(row.first + row.size);
  if (row.size > 0) {
    rows.push_back(row);
  }
}

CISTERN_INLINE char* CsvSplitter::unquote() {
  const int opened = line_;
  const char* const start = at_;
  for (char* out = at_++; at_ < end_ && static_cast<std::size_t>(out - start) <= most_cell_bytes;) {
    if (*at_ == '"' && (++at_ == end_ || *at_ != '"')) {
      return out;
    }
    line_ += *at_ == '\n' ? 1 : 0;
    *out++ = *at_++;
  }
  fail<DataError>("{}, line {}: a quote is opened and never closed", name_, opened);
}

CISTERN_INLINE char find_separator(std::string_view text) {
  if (text.size() > 4 && key_of(text.substr(0, 3)) == "sep" && text[3] == '=') {
    return text[4];
  }
  constexpr std::string_view candidates = "\t;|, ";
  std::vector<unsigned> lines;  // For each, a bit for each candidate outside quotes.
  unsigned found = 0;
  bool quoted = false;
  bool filled = false;
  int commas_over_bars = 0;
  for (std::size_t i = 0; i <= text.size() && lines.size() < 200; ++i) {
    const char c = i < text.size() ? text[i] : '\n';
    quoted = quoted != (c == '"');
    if (const std::size_t k = candidates.find(c); k != std::string_view::npos) {
      const bool counts = c != ' ' || (filled && text.substr(i + 1).starts_with(' '));
      found |= !quoted && counts ? 1U << k : 0;
      commas_over_bars += quoted ? 0 : c == ',' ? 1 : c == '|' ? -1 : 0;
    } else if (c != '\n' && c != '\r') {
      filled = true;
    } else {
      // Among more commas a bar is part of a name, as in BZN|FI.
      if (std::exchange(commas_over_bars, 0) > 0) {
        found &= ~(1U << candidates.find('|'));
      }
      if (filled) {
        lines.push_back(found);
      }
      found = 0;
      quoted = filled = false;
    }
  }
  const std::span later = std::span(lines).subspan(lines.size() / 2);
  for (std::size_t k = 0; k < candidates.size(); ++k) {
    const auto divided =
        std::count_if(later.begin(), later.end(), [&](unsigned bits) { return (bits >> k) & 1U; });
    if (divided > 0 && 2 * divided >= count(later)) {
      return candidates[k];
    }
  }
  return ',';
}

}  // namespace cistern::detail
