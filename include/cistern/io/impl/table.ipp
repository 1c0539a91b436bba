#pragma once

#include <algorithm>

#include "cistern/io/reader/bytes/encoding.hpp"
#include "cistern/io/reader/bytes/format.hpp"
#include "cistern/io/reader/bytes/unpack.hpp"
#include "cistern/io/table.hpp"

namespace cistern {

CISTERN_INLINE Table::Table(std::string bytes, std::string name, char decimal,
                            const std::string& encoding)
    : name_(std::move(name)), decimal_(decimal) {
  detail::require(decimal == 0 || decimal == '.' || decimal == ',', "the decimal mark", decimal,
                  "'.' or ','");
  if (detail::is_packed(bytes, name_)) {
    detail::fail<DataError>(
        "{} is an archive or a workbook, not a text table: read it with open_tables", name_);
  }
  detail::require_text_format(bytes, name_);
  detail::DecodedText decoded = detail::decode(std::move(bytes), name_, encoding);
  *text_ = std::move(decoded.text);
  encoding_ = std::move(decoded.encoding);
  detail::make_plain(*text_);
  require_text();
  separator_ = detail::find_separator(*text_);
  detail::CsvSplitter splitter(*text_, separator_, name_);
  splitter.split();
  cells_ = std::move(splitter.cells);
  shape_ = detail::TableShape(cells_, std::move(splitter.rows), name_);
}

CISTERN_INLINE Table Table::read(const std::filesystem::path& path, char decimal) {
  Table table(detail::read_file(path, detail::most_table_bytes), path.string(), decimal);
  table.restrict_to(permissions_from(path));
  return table;
}

CISTERN_INLINE std::string_view Table::cell(int row, int column) const {
  const detail::CsvRow& at = shape_.rows[row];
  return column < at.size ? cells_[at.first + column] : std::string_view{};
}

CISTERN_INLINE std::optional<int> Table::find(std::string_view wanted) const {
  const std::string key = detail::name_key(wanted);
  const auto same = [&](std::string_view text) {
    return !key.empty() && detail::name_key(text) == key;
  };
  const auto stem = [](std::string_view text) {
    return text.substr(0, std::min(text.find_first_of("(["), text.find("（")));
  };
  for (int strictness = 0; strictness < 4; ++strictness) {
    std::vector<int> matches;
    for (int c = 0; c < columns(); ++c) {
      const std::string& name = column_name(c);
      if (std::array{name == wanted, same(name), std::to_string(c + 1) == wanted,
                     same(stem(name)) || same(column_note(c))}[strictness]) {
        matches.push_back(c);
      }
    }
    if (matches.size() > 1) {
      detail::fail<DataError>(
          "{} has several columns that '{}' could mean: {}. Give the number of one", name_,
          detail::shown(wanted), list(matches));
    }
    if (!matches.empty()) {
      return matches[0];
    }
  }
  return std::nullopt;
}

CISTERN_INLINE std::string Table::list(const std::vector<int>& some) const {
  std::vector<std::string> items;
  for (std::size_t k = 0; k < std::min<std::size_t>(some.size(), 40); ++k) {
    items.push_back(fmt::format("{} '{}'", some[k] + 1, detail::shown(column_name(some[k]))));
  }
  return fmt::format("{}{}", detail::joined(items), some.size() > items.size() ? " and more" : "");
}

CISTERN_INLINE std::vector<std::optional<double>> Table::numbers(int column,
                                                                 bool nan_is_missing) const {
  const char decimal = decimal_of(column);
  std::vector<std::optional<double>> values(rows());
  for (int row = 0; row < rows(); ++row) {
    const std::string_view text = cell(row, column);
    values[row] = detail::parse_number(text, decimal);
    if (!values[row] && !detail::is_missing(text) &&
        !(nan_is_missing && detail::key_of(text) == "nan")) {
      detail::fail<DataError>(
          "{}: column '{}' has '{}', which is not a finite number{}", place(row),
          detail::shown(column_name(column)), detail::shown(text),
          detail::is_number(text) ? " with the decimal mark of the others" : "");
    }
  }
  return values;
}

CISTERN_INLINE Matrix Table::required_numbers(const std::vector<int>& some) const {
  Matrix values(rows(), detail::count(some));
  const char decimal = some.empty() ? '.' : decimal_of(some[0]);
  for (int row = 0; row < rows(); ++row) {
    for (int k = 0; k < detail::count(some); ++k) {
      const std::optional<double> value = detail::parse_number(cell(row, some[k]), decimal);
      if (!value) {
        detail::fail<DataError>(
            "{}: column '{}' has {}", place(row), detail::shown(column_name(some[k])),
            cell(row, some[k]).empty()
                ? "no value"
                : fmt::format("'{}', which is not a finite number like the others",
                              detail::shown(cell(row, some[k]))));
      }
      values(row, k) = *value;
    }
  }
  return values;
}

CISTERN_INLINE void Table::require_text() const {
  const std::string_view text = detail::trimmed(*text_);
  if (text.empty()) {
    detail::fail<DataError>("{} is empty", name_);
  }
  if (text.find('\0') != std::string_view::npos) {
    detail::fail<DataError>(
        "{} is not text in {}: export the data as CSV, or give its own encoding, as in "
        "--encoding UTF-16LE",
        name_, encoding_);
  }
}

CISTERN_INLINE char Table::evidence_in(int column, int most_rows) const {
  int votes = 0;
  for (int row = 0; row < std::min(rows(), most_rows) && (row < 100 || votes == 0); ++row) {
    const char mark = detail::decimal_evidence(cell(row, column));
    votes += mark == '.' ? 1 : mark == ',' ? -1 : 0;
  }
  return votes > 0 ? '.' : votes < 0 ? ',' : '\0';
}

CISTERN_INLINE char Table::decimal_of(int column) const {
  char mark = decimal_ != 0 ? decimal_ : evidence_in(column, rows());
  for (int other = 0; other < columns() && mark == 0; ++other) {
    mark = evidence_in(other, 100);
  }
  for (int row = 0; row < rows() && mark == 0; ++row) {
    const std::string_view text = cell(row, column);
    if (detail::is_number(text) &&
        (detail::has(text, ",") || (separator_ == ';' && detail::has(text, ".")))) {
      detail::fail<DataError>(
          "{}: '{}' may have a decimal mark or a thousands mark. Say which with "
          "--decimal point or --decimal comma",
          place(row), detail::shown(text));
    }
  }
  return mark != 0 ? mark : '.';
}

}  // namespace cistern
