#pragma once

// Splits delimited text into cells, and knows nothing of what they mean.

#include <string>
#include <string_view>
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

  void split();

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

  void read_row();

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
  char* unquote();

  char* at_;
  char* end_;
  char separator_;
  const std::string& name_;
  int line_ = 1;
};

/// The first of tab, semicolon, bar, comma and spaces that divides most lines. The comma comes late
/// because it may be a decimal mark, and titles are outvoted by looking at later lines.
char find_separator(std::string_view text);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/io/reader/table/impl/csv.ipp"
#endif
