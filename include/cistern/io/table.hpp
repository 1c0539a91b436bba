#pragma once

#include <filesystem>
#include <memory>
#include <numeric>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "cistern/core/progress.hpp"
#include "cistern/io/files.hpp"
#include "cistern/io/reader/table/numbers.hpp"
#include "cistern/io/reader/table/shape.hpp"

namespace cistern {
namespace detail {
class Reshape;
}

/// The rows of data in a delimited text file, found among its titles, units and trailers.
///
/// The separator and the header are detected. Rows and columns are indexed from 0. For any other
/// kind of file, see `open_tables`. The limits are 1 GB, 110,000 columns, 64 kB in a cell and 100
/// million cells.
///
/// @code
/// const Table table = Table::read("prices.csv");
/// const std::vector<double> prices = table.required_numbers(table.column("price"));
/// @endcode
class Table {
 public:
  /// Parses the contents of a file.
  /// @param bytes The contents.
  /// @param name The file's name, for messages.
  /// @param decimal The decimal mark, '.' or ',', or 0 to infer it from the numbers.
  /// @param encoding As in ReadSettings.
  /// @throws DataError if the contents are empty, are not delimited text in their encoding, have no
  /// rows of data, or exceed a limit.
  /// @throws ArgumentError if `decimal` is any other character, or iconv does not know `encoding`.
  Table(std::string bytes, std::string name, char decimal = 0, const std::string& encoding = {});

  /// Reads and parses a file.
  /// @param path The file, or "-" for standard input.
  /// @param decimal The decimal mark, '.' or ',', or 0 to infer it from the numbers.
  /// @throws DataError if the file cannot be read, or as the constructor does.
  /// @throws ArgumentError if `decimal` is any other character.
  static Table read(const std::filesystem::path& path, char decimal = 0);

  /// The file's name.
  [[nodiscard]] const std::string& name() const { return name_; }
  /// The file's name without its folders, which a report must not give away.
  [[nodiscard]] std::string base_name() const {
    const std::size_t part =
        part_.empty() ? std::string::npos : name_.rfind(" [" + detail::shown(part_));
    return name_.substr(name_.rfind('/', part) + 1);
  }
  /// The widest mode for a file that is made from this one.
  [[nodiscard]] unsigned permissions() const { return permissions_; }
  /// Narrows `permissions()`.
  void restrict_to(unsigned permissions) { permissions_ &= permissions; }
  /// The encoding that the file had.
  [[nodiscard]] const std::string& encoding() const { return encoding_; }
  /// The character that separates its cells.
  [[nodiscard]] char separator() const { return separator_; }
  /// The number of rows of data.
  [[nodiscard]] int rows() const { return detail::count(shape_.rows); }
  /// The number of columns.
  [[nodiscard]] int columns() const { return detail::count(shape_.names); }
  /// A column's name: from the header, or else "field 1", "field 2" and so on.
  [[nodiscard]] const std::string& column_name(int column) const { return shape_.names.at(column); }
  /// What other header rows say of a column, such as its unit.
  [[nodiscard]] const std::string& column_note(int column) const { return shape_.notes.at(column); }
  /// The text above the header.
  [[nodiscard]] const std::string& title() const { return shape_.title; }
  /// The lines among and after the data that were passed over as comments, headers or trailers.
  [[nodiscard]] const std::vector<int>& skipped_lines() const { return shape_.skipped; }
  /// The line in the file of a row, from 1.
  [[nodiscard]] int line(int row) const { return shape_.rows[row].line; }
  /// A row's place as "name, line N", to begin a message with.
  [[nodiscard]] std::string place(int row) const {
    return fmt::format("{}, line {}", name_, line(row));
  }

  /// A cell, without its quotes or the space around it.
  [[nodiscard]] std::string_view cell(int row, int column) const;

  /// The sheet, or file in an archive, that it came from. Empty for a plain file.
  [[nodiscard]] const std::string& part() const { return part_; }
  /// What was left out when its container was opened.
  [[nodiscard]] const Warnings& notes() const { return notes_; }

  /// Records where its text came from, if that was not a plain file: the encoding or format that it
  /// had, its `part()`, and its `notes()`.
  void set_origin(std::string encoding, std::string part, Warnings notes = {}) {
    encoding_ = std::move(encoding);
    part_ = std::move(part);
    notes_ = std::move(notes);
  }

  /// Gives a column another name.
  void rename(int column, std::string name) { shape_.names.at(column) = std::move(name); }

  /// Keeps the rows for which `keep(row)` holds.
  template <class Keep>
  void keep_rows(const Keep& keep) {
    std::vector<detail::CsvRow> kept;
    for (int row = 0; row < rows(); ++row) {
      if (keep(row)) {
        kept.push_back(shape_.rows[row]);
      }
    }
    shape_.rows = std::move(kept);
  }

  /// Returns the index of the column with this name, if there is one.
  /// @param wanted A name, or a column's position from 1. Case, spaces and punctuation count only
  /// to tell two names apart, and a unit in brackets may be left off. A sign always counts.
  /// @throws DataError if several columns match equally well.
  [[nodiscard]] std::optional<int> find(std::string_view wanted) const;

  /// Returns the index of the column with this name, which is matched as in `find`.
  /// @throws DataError if no column matches, or several do. The message lists the columns.
  [[nodiscard]] int column(std::string_view wanted) const {
    if (const std::optional<int> found = find(wanted)) {
      return *found;
    }
    std::vector<int> all(columns());
    std::iota(all.begin(), all.end(), 0);
    detail::fail<DataError>("{} has no column '{}'. It has {}", name_, detail::shown(wanted),
                            list(all));
  }

  /// Returns the positions from 1 and the names of up to 40 of these columns, for a message.
  [[nodiscard]] std::string list(const std::vector<int>& some) const;

  /// Parses a column as numbers.
  /// @param column The column's index.
  /// @param nan_is_missing Whether "NaN" counts as missing, and not as an error.
  /// @return An entry for each row, which is empty if the cell is empty or marked as missing.
  /// @throws DataError if any other cell is no finite number, or the decimal mark is ambiguous.
  [[nodiscard]] std::vector<std::optional<double>> numbers(int column,
                                                           bool nan_is_missing = false) const;

  /// Parses a column as numbers, none of which may be missing.
  /// @throws DataError if a cell is missing or no finite number, or the decimal mark is ambiguous.
  [[nodiscard]] std::vector<double> required_numbers(int column) const {
    std::vector<double> values;
    for (const std::optional<double>& value : numbers(column)) {
      if (!value) {
        detail::fail<DataError>("{}: column '{}' has no value", place(detail::count(values)),
                                detail::shown(column_name(column)));
      }
      values.push_back(*value);
    }
    return values;
  }

  /// Parses several columns as a matrix, with a row for each of the table's. The first column
  /// decides the decimal mark.
  /// @throws DataError if a cell is missing or no finite number, or the decimal mark is ambiguous.
  [[nodiscard]] Matrix required_numbers(const std::vector<int>& some) const;

 private:
  friend class detail::Reshape;

  void require_text() const;

  /// Returns the decimal mark that most of the unambiguous cells in the first rows have, or else
  /// that of any later one.
  [[nodiscard]] char evidence_in(int column, int most_rows) const;

  /// Returns a column's decimal mark. 1,234 may be one number or a thousand times it, so the
  /// column's own cells decide, and then the other columns.
  [[nodiscard]] char decimal_of(int column) const;

  std::shared_ptr<std::string> text_ = std::make_shared<std::string>();  // The cells point into it.
  // Cells may also point into these.
  std::vector<std::shared_ptr<const std::vector<std::string>>> labels_;
  std::string name_;
  std::string encoding_;
  std::string part_;
  Warnings notes_;
  unsigned permissions_ = any_permissions;
  char decimal_;
  char separator_ = ',';
  std::vector<std::string_view> cells_;
  detail::TableShape shape_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/table.ipp"
#endif
