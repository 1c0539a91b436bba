#pragma once

// Splits delimited text into cells, and knows nothing of what they mean.

#include <algorithm>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "cistern/core/types.hpp"
#include "cistern/io/text.hpp"

namespace cistern::detail {

inline constexpr std::size_t most_table_bytes = std::size_t{1} << 30U;
inline constexpr std::size_t most_cells = 100'000'000;
inline constexpr std::size_t most_columns = 110'000;
inline constexpr std::size_t most_cell_bytes = std::size_t{1} << 16U;

[[noreturn]] inline void refuse_size(std::string_view place) {
  fail<DataError>("{}: over the limit of {} columns, {} bytes in a cell or {} cells", place,
                  most_columns, most_cell_bytes, most_cells);
}

struct CsvRow {
  std::size_t first = 0;  ///< Its first cell.
  int size = 0;           ///< Its cells, up to the last that is not empty.
  int line = 0;
  int written = 0;         ///< Its cells, empty ones too.
  bool is_marked = false;  ///< Whether it begins with # or %, as a comment does.
};

/// Cells are views of the text, from which quotes are removed in place. Empty rows are left out.
class CsvSplitter {
 public:
  /// A space as `separator` stands for any run of two or more.
  CsvSplitter(std::string& text, char separator, const std::string& name)
      : at_(text.data()), end_(text.data() + text.size()), separator_(separator), name_(name) {}

  std::vector<std::string_view> cells;
  std::vector<CsvRow> rows;

  void split() {
    // Counting first spares the cells from growing, and refuses far too many before they take room.
    const std::size_t most = 1 + std::count(at_, end_, '\n') +
                             (separator_ == ' ' ? 0 : std::count(at_, end_, separator_));
    if (most > most_cells + 1) {
      refuse_size(name_);
    }
    cells.reserve(most);
    while (at_ < end_) {
      read_row();
      skip_line_end();
    }
  }

 private:
  static bool ends_line(char c) { return c == '\n' || c == '\r'; }

  /// A spreadsheet's error, such as #N/A, also begins with #, but is a damaged cell.
  [[nodiscard]] bool at_mark() const {
    if (*at_ != '#' || separator_ == '#') {
      return *at_ == '%' && separator_ != '%';
    }
    const std::string_view rest(at_, end_ - at_);
    const std::string_view word = rest.substr(0, rest.substr(0, 12).find_first_of(" ,;|\t\r\n"));
    const bool error = word == "#N/A" || word.ends_with('!') || word.ends_with('?') ||
                       (word.size() > 2 && word.find_first_not_of('#') == std::string_view::npos &&
                        rest.substr(word.size()).starts_with(separator_));
    return !error;
  }

  void skip_line_end() {
    const bool after_return = at_ < end_ && *at_ == '\r';
    while (at_ + 2 < end_ && at_[0] == '\r' && at_[1] == '\r' && at_[2] == '\n') {
      ++at_;
    }
    at_ += at_ < end_ ? 1 : 0;
    at_ += after_return && at_ < end_ && *at_ == '\n' ? 1 : 0;
    ++line_;
  }

  [[nodiscard]] bool at_separator() const {
    return *at_ == separator_ && (separator_ != ' ' || at_ + 1 == end_ || at_[1] == ' ');
  }

  void read_row() {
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

  std::string_view read_cell(bool has_quotes) {
    while (at_ < end_ && *at_ == ' ') {
      ++at_;
    }
    char* const start = at_;
    char* out = has_quotes && at_ < end_ && *at_ == '"' ? unquote() : at_;
    while (at_ < end_ && !ends_line(*at_) && !at_separator()) {
      *out++ = *at_++;
    }
    return trimmed({start, static_cast<std::size_t>(out - start)});
  }

  /// Returns the end of the unquoted text.
  char* unquote() {
    const int opened = line_;
    const char* const start = at_;
    for (char* out = at_++;
         at_ < end_ && static_cast<std::size_t>(out - start) <= most_cell_bytes;) {
      if (*at_ == '"' && (++at_ == end_ || *at_ != '"')) {
        return out;
      }
      line_ += *at_ == '\n' ? 1 : 0;
      *out++ = *at_++;
    }
    fail<DataError>("{}, line {}: a quote is opened and never closed", name_, opened);
  }

  char* at_;
  char* end_;
  char separator_;
  const std::string& name_;
  int line_ = 1;
};

/// The first of tab, semicolon, bar, comma and spaces that divides most lines. The comma comes late
/// because it may be a decimal mark, and titles are outvoted by looking at later lines.
inline char find_separator(std::string_view text) {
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
