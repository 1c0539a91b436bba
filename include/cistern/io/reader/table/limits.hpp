#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "cistern/io/files.hpp"
#include "cistern/io/reader/bytes/format.hpp"
#include "cistern/io/reader/table/csv.hpp"

namespace cistern::detail {

/// Holds a table to its limits as its bytes go by, so that one far too large is refused before any
/// memory is spent on it. It errs on the side of letting through, and the splitter has the last
/// word.
class LimitCheck {
 public:
  explicit LimitCheck(std::string name) : name_(std::move(name)) {}

  void operator()(std::string_view piece) {
    if (separator_ == 0) {
      separator_ = find_separator(piece.substr(0, 1U << 16U));
      separator_ = separator_ == ' ' ? '\t' : separator_;
    }
    // A piece is shorter than the longest cell, so the limits need a look only between pieces.
    for (; !piece.empty(); piece.remove_prefix(std::min(piece.size(), stride))) {
      add(piece.substr(0, stride));
      if (cells_ > most_cells || row_cells_ > most_columns || cell_bytes_ > 4 * most_cell_bytes) {
        refuse_size(name_);
      }
    }
  }

 private:
  static constexpr std::size_t stride = 4096;

  void add(std::string_view part) {
    const std::size_t last_line = part.find_last_of("\r\n");
    if (!quoted_ && part.find('"') == std::string_view::npos) {
      const std::string_view row = part.substr(last_line + 1);
      const std::size_t ends = occurrences(part, separator_) + occurrences(part, '\n');
      cells_ += ends;
      row_cells_ = (row.size() < part.size() ? 0 : row_cells_) + occurrences(row, separator_);
      cell_bytes_ = ends > 0 || row.size() < part.size() ? 0 : cell_bytes_ + part.size();
      return;
    }
    for (const char c : part) {
      const bool ends_line = c == '\n' || c == '\r';
      quoted_ = !ends_line && quoted_ != (c == '"');
      const bool ends_cell = c == '\n' || (c == separator_ && !quoted_);
      cells_ += ends_cell ? 1 : 0;
      row_cells_ = ends_line ? 0 : row_cells_ + (ends_cell ? 1 : 0);
      cell_bytes_ = ends_cell || ends_line ? 0 : cell_bytes_ + 1;
    }
  }

  static unsigned occurrences(std::string_view text, char wanted) {
    unsigned short found = 0;  // A narrow count vectorises well.
    for (const char c : text) {
      found = static_cast<unsigned short>(found + (c == wanted ? 1 : 0));
    }
    return found;
  }

  std::string name_;
  char separator_ = 0;
  bool quoted_ = false;
  std::size_t cells_ = 0;
  std::size_t row_cells_ = 0;
  std::size_t cell_bytes_ = 0;
};

/// A file's bytes. A large text table is first checked where it lies.
inline std::string read_table_file(const std::filesystem::path& path) {
  if (checked_size(path, most_table_bytes) > (std::size_t{32} << 20U)) {
    LimitCheck check(path.string());
    std::optional<bool> is_text;
    read_pieces(path, [&](std::string_view piece) {
      is_text = is_text ? is_text : format_of(piece) == Format::text;
      if (*is_text) {
        check(piece);
      }
    });
  }
  return read_file(path, most_table_bytes);
}

}  // namespace cistern::detail
