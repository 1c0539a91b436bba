#pragma once

// Every container becomes delimited text, so that the later stages know only one kind of table.

#include <algorithm>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "cistern/io/reader/table/csv.hpp"

namespace cistern::detail {

/// One table of a file, as text.
struct Part {
  std::string name;  ///< Empty if it is the whole file.
  std::string text;
  std::string format{};   ///< Of its container. Empty if it was text all along.
  bool is_minor = false;  ///< Hidden, or far smaller than another, and so read only on request.
};

/// A number that cannot be taken for thousands, as 1.234 could.
inline std::string unmistakable(const std::string& number) {
  const std::size_t point = number.find('.');
  const bool three =
      point != std::string::npos && point + 4 == number.size() && !has_any(number, {"e", "E"});
  return three ? number + '0' : number;
}

/// Writes rows divided by tabs. A few bytes of a container can stand for very many cells, so all
/// the tables of one file share a limit.
class TableText {
 public:
  static constexpr std::size_t most_bytes = std::size_t{100} << 20U;

  explicit TableText(std::string name) : name_(std::move(name)) {}

  /// Refuses this many more bytes if they would pass the limit.
  void require_room(double bytes) const {
    if (static_cast<double>(written_) + bytes > most_bytes) {
      fail<DataError>("as a table, {} is larger than the limit of {} MB", name_, most_bytes >> 20U);
    }
  }

  template <class Cells>
  void add_row(const Cells& cells) {
    if (std::size(cells) > most_columns) {
      refuse_size(name_);
    }
    std::string_view before;
    for (const std::string_view cell : cells) {
      require_room(2.0 * static_cast<double>(cell.size()) + 4);
      const std::size_t size = text_.size();
      text_ += std::exchange(before, "\t");
      add_cell(cell);
      written_ += text_.size() - size;
    }
    text_ += '\n';
    ++written_;
  }

  /// The table so far. The next row begins another.
  std::string take() { return std::exchange(text_, {}); }

 private:
  void add_cell(std::string_view cell) {
    if (cell.find_first_of("\"\t\r\n#%,;|") == std::string_view::npos) {
      text_ += cell;
      return;
    }
    text_ += '"';
    for (const char c : cell) {
      text_.append(c == '"' ? 2 : 1, c == '\r' || c == '\n' ? ' ' : c);
    }
    text_ += '"';
  }

  std::string name_;
  std::string text_;
  std::size_t written_ = 0;
};

}  // namespace cistern::detail
