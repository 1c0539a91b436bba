#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "cistern/io/reader/table/csv.hpp"
#include "cistern/io/reader/table/day_columns.hpp"
#include "cistern/io/reader/table/numbers.hpp"
#include "cistern/io/reader/table/stamps.hpp"

namespace cistern::detail {

/// A text that is no table at all, as opposed to a damaged one.
struct NoRows : DataError {
  using DataError::DataError;
};

/// Tells a table's rows of data from its title, header, units and trailer.
///
/// A row is passed over only if it is recognisably one of those. Anything else stays, so that a
/// damaged row is an error with its line, and never a silent gap.
class TableShape {
 public:
  std::vector<CsvRow> rows;
  std::vector<std::string> names;
  std::vector<std::string> notes;
  std::string title;
  std::vector<int> skipped;

  TableShape() = default;

  TableShape(std::span<const std::string_view> cells, std::vector<CsvRow> all,
             const std::string& name);

 private:
  using Cells = std::span<const std::string_view>;

  [[nodiscard]] Cells cells_of(const CsvRow& row) const {
    return cells_.subspan(row.first, row.size);
  }

  static bool is_value(std::string_view cell) {
    const bool has_digit = std::any_of(cell.begin(), cell.end(), is_digit);
    return has_digit && (is_number(cell) || parse_stamp(cell) || parse_time_of_day(cell) ||
                         parse_stamp(cell, 2000));
  }

  [[nodiscard]] int values_in(const CsvRow& row) const {
    const Cells cells = cells_of(row);
    return static_cast<int>(std::count_if(cells.begin(), cells.end(), is_value));
  }

  /// A row that begins with # or % is data if that belongs to a label, such as "#1", beside a time
  /// and a value. If the mark stands before the time, the row was commented out.
  [[nodiscard]] bool is_marked_data(const CsvRow& row) const {
    const Cells cells = cells_of(row);
    const std::string_view label = trimmed(cells[0].substr(1));
    const auto is_dated = [](std::string_view cell) { return parse_stamp(cell).has_value(); };
    if (values_in(row) < 2 || is_dated(label) || is_clerical(Words(label))) {
      return false;
    }
    return std::any_of(cells.begin() + 1, cells.end(), is_dated) ||
           (!cells[0].substr(1).starts_with(' ') && !(label.size() >= 4 && is_number(label)));
  }

  /// Comments above the table join its title. The last of them is the header, if it fits the first
  /// row and that is no header itself.
  void drop_comments();

  void add_to_title(Cells cells) {
    title += title.size() < 1000 ? fmt::format("{} ", joined(cells, " ")) : "";
  }

  /// The median, by its number of values, of the sampled rows that have any.
  void find_typical_row();

  /// Whether the row has a value where a typical one has its date, or else its first number.
  [[nodiscard]] bool is_data(const CsvRow& row) const;

  /// A small table of another width may stand above the header, with the meter or the file's date.
  [[nodiscard]] int rows_about_the_file() const {
    for (int i = 0; i < std::min(count(rows), 10); ++i) {
      if (rows[i].size == typical_.size) {
        const bool is_header = values_in(rows[i]) == 0 && filled(rows[i]) == typical_.size;
        return is_header && i > 0 && values_in(rows[i - 1]) > 0 ? i : 0;
      }
    }
    return 0;
  }

  /// A header of 1 to 24 looks like data where rows have no date, until the next row is seen.
  [[nodiscard]] bool heads_parts_of_day(const CsvRow& row) const {
    const auto counts = [&](const CsvRow& some) {
      return find_day_columns(
                 std::vector<std::string>(cells_of(some).begin(), cells_of(some).end()))
          .has_value();
    };
    return !dated_ && row.first != rows.back().first && counts(row) && !counts(rows.back());
  }

  [[nodiscard]] bool is_labelled(const CsvRow& row) const {
    const std::string_view first = cells_of(row)[0];
    return !first.empty() && !is_value(first) && first != cells_of(typical_)[0];
  }

  [[nodiscard]] int filled(const CsvRow& row) const {
    const Cells cells = cells_of(row);
    return static_cast<int>(
        std::count_if(cells.begin(), cells.end(), [](auto cell) { return !cell.empty(); }));
  }

  [[nodiscard]] int distinct(const CsvRow& row) const;

  /// Words, parts of the day, or days. Right above dated rows, so are whole numbers with no date
  /// among them: a table's columns are often numbered, as in pandas's ",0".
  [[nodiscard]] bool holds_labels(const CsvRow& row, bool is_last) const;

  /// The header is the row above the data with the most different labels. Among equals it is the
  /// first that names a time, or else the last. Rows between it and the data that hold numbers are
  /// damaged data.
  void read_header(std::vector<CsvRow>& preamble, int above);

  void add_labels(Cells cells) {
    for (std::size_t c = 0; c < std::min(cells.size(), names.size()); ++c) {
      if (!cells[c].empty()) {
        (names[c].empty() ? names[c] : notes[c]) = cells[c];
      }
    }
  }

  /// Whether a word such as "total" stands where a typical row has a number or a time.
  [[nodiscard]] bool is_summary_row(const CsvRow& row) const {
    return std::any_of(valued_.begin(), valued_.end(), [&](int c) {
      const std::string_view cell = c < row.size ? cells_of(row)[c] : "";
      return !cell.empty() && is_letter(cell[0]) && !is_value(cell) && is_summary(cell);
    });
  }

  /// A row at the end with no time: prose, or figures under a label in any language.
  [[nodiscard]] bool is_trailer(const CsvRow& row) const;

  /// Drops summaries and the trailer, and where files were joined, their repeats and the header's.
  void drop_labels(const std::vector<CsvRow>& preamble, const std::string& name);

  [[nodiscard]] bool same_cells(const CsvRow& a, const CsvRow& b) const {
    const Cells cells = cells_of(a);
    return std::equal(cells.begin(), cells.end(), cells_of(b).begin(), cells_of(b).end());
  }

  /// Files that were joined may have had their columns in another order, or in other units.
  void require_same_header(const CsvRow& row, const std::string& name) const;

  /// A row with a field too many or too few may have been shifted. Short rows pass only where they
  /// are common, as they are when a spreadsheet leaves off empty cells at the end.
  void check_widths(const std::string& name) const;

  Cells cells_;
  CsvRow typical_;
  CsvRow header_;
  std::vector<int> valued_;  // The columns in which a typical row has a number or a time.
  int key_ = -1;
  bool dated_ = false;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/io/reader/table/impl/shape.ipp"
#endif
