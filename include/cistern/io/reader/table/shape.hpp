#pragma once

#include <algorithm>
#include <numeric>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "cistern/io/reader/table/csv.hpp"
#include "cistern/io/reader/table/day_columns.hpp"
#include "cistern/io/reader/table/numbers.hpp"
#include "cistern/io/reader/table/stamps.hpp"

namespace cistern::detail {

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
             const std::string& name)
      : rows(std::move(all)), cells_(cells) {
    find_typical_row();
    const auto first =
        std::find_if(rows.begin(), rows.end(), [&](auto& row) { return is_data(row); });
    if (first == rows.end()) {
      fail<DataError>("{} has no rows of data", name);
    }
    std::vector<CsvRow> preamble(rows.begin(), first);
    rows.erase(rows.begin(), first);
    read_header(preamble);
    drop_labels(preamble);
    check_widths(name);
  }

 private:
  using Cells = std::span<const std::string_view>;

  [[nodiscard]] Cells cells_of(const CsvRow& row) const {
    return cells_.subspan(row.first, row.size);
  }

  static bool is_value(std::string_view cell) {
    const bool has_digit = std::any_of(cell.begin(), cell.end(), is_digit);
    return has_digit && (is_number(cell) || parse_stamp(cell) || parse_time_of_day(cell));
  }

  [[nodiscard]] int values_in(const CsvRow& row) const {
    const Cells cells = cells_of(row);
    return static_cast<int>(std::count_if(cells.begin(), cells.end(), is_value));
  }

  /// The median, by its number of values, of the sampled rows that have any.
  void find_typical_row() {
    std::vector<std::pair<int, CsvRow>> sample;
    for (std::size_t i = 0; i < rows.size(); i += rows.size() / 100 + 1) {
      if (const int values = values_in(rows[i]); values > 0) {
        sample.emplace_back(values, rows[i]);
      }
    }
    std::stable_sort(sample.begin(), sample.end(),
                     [](auto& a, auto& b) { return a.first < b.first; });
    if (!sample.empty()) {
      typical_ = sample[sample.size() / 2].second;
      const Cells cells = cells_of(typical_);
      const auto dated =
          std::find_if(cells.begin(), cells.end(), [](auto cell) { return parse_stamp(cell); });
      dated_ = dated != cells.end();
      key_ = static_cast<int>(
          (dated_ ? dated : std::find_if(cells.begin(), cells.end(), is_value)) - cells.begin());
    }
  }

  /// Whether the row has a value where a typical one has its date, or else its first number.
  [[nodiscard]] bool is_data(const CsvRow& row) const {
    if (key_ < 0 || key_ >= row.size) {
      return false;
    }
    const std::string_view cell = cells_of(row)[key_];
    // Report dates in a title sit in short rows.
    return (dated_ ? parse_stamp(cell).has_value() : is_value(cell)) &&
           (key_ == 0 ? dated_ || row.size > 1 || typical_.size == 1
                      : 2 * row.size > typical_.size || !is_labelled(row));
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

  [[nodiscard]] int distinct(const CsvRow& row) const {
    std::set<std::string_view> labels(cells_of(row).begin(), cells_of(row).end());
    labels.erase("");
    return count(labels);
  }

  /// The header is the row above the data with the most different labels. Among equals it is the
  /// first that names a time, or else the last. Rows between it and the data that hold numbers are
  /// damaged data.
  void read_header(std::vector<CsvRow>& preamble) {
    int header = -1;
    std::pair<int, bool> best{0, false};
    for (int i = 0; i < count(preamble); ++i) {
      const Cells cells = cells_of(preamble[i]);
      const bool names_time = std::any_of(cells.begin(), cells.end(), [](auto cell) {
        return cell.size() < 30 && has_any(key_of(cell), {"time", "date", "datum", "hour", "mtu"});
      });
      const std::pair rank{std::min(distinct(preamble[i]), typical_.size), names_time};
      const bool textual = 2 * values_in(preamble[i]) < filled(preamble[i]) ||
                           find_day_columns(std::vector<std::string>(cells.begin(), cells.end()));
      if (textual && 2 * filled(preamble[i]) >= typical_.size &&
          (filled(preamble[i]) > 1 || typical_.size == 1 || cells[0].empty()) &&
          (rank > best || (rank == best && !names_time))) {
        best = rank;
        header = i;
      }
    }
    names.resize(std::max(header >= 0 ? typical_.size : typical_.written,
                          header >= 0 ? preamble[header].size : 0));
    notes.resize(names.size());
    for (int i = 0; i < count(preamble); ++i) {
      const Cells cells = cells_of(preamble[i]);
      if (i < header || (header < 0 && values_in(preamble[i]) == 0)) {
        title += title.size() < 1000 ? fmt::format("{} ", joined(cells, " ")) : "";
      } else if (i > header && values_in(preamble[i]) > 0) {
        rows.insert(rows.begin(), preamble.begin() + i, preamble.end());
        preamble.resize(i);
      } else {
        add_labels(cells);
      }
    }
    for (int c = 0; c < count(names); ++c) {
      names[c] = names[c].empty() ? fmt::format("field {}", c + 1) : names[c];
    }
  }

  void add_labels(Cells cells) {
    for (std::size_t c = 0; c < std::min(cells.size(), names.size()); ++c) {
      if (!cells[c].empty()) {
        (names[c].empty() ? names[c] : notes[c]) = cells[c];
      }
    }
  }

  static bool is_summary(std::string_view label) {
    const std::string key = key_of(label);
    const std::initializer_list<std::string_view> starts{
        "total",     "sum",      "grandtotal", "average", "avg",    "mean",
        "min",       "max",      "count",      "source",  "note",   "end",
        "generated", "exported", "copyright",  "gesamt",  "mittel", "quelle"};
    return std::any_of(starts.begin(), starts.end(),
                       [&](auto start) { return key.starts_with(start); });
  }

  /// Drops the trailer, and where files were joined, the repeats of it and of the header.
  void drop_labels(const std::vector<CsvRow>& preamble) {
    std::set<std::string_view> labels;
    for (const CsvRow& row : preamble) {
      labels.insert(cells_of(row)[0]);
    }
    for (auto row = rows.rbegin(); row != rows.rend() && !is_data(*row); ++row) {
      const std::string_view first = cells_of(*row)[0];
      const bool prose =
          values_in(*row) == 0 && filled(*row) <= std::max(typical_.size / 2, 1) &&
          (first.empty() || !is_digit(first[0]) || has_any(first, {"row", "line", "record"}));
      if (prose || is_summary(first)) {
        labels.insert(first);
      }
    }
    std::erase_if(rows, [&](const CsvRow& row) {
      const std::string_view first = cells_of(row)[0];
      const bool label =
          labels.contains(first) && !is_data(row) && (is_labelled(row) || values_in(row) == 0);
      skipped.insert(skipped.end(), label ? 1 : 0, row.line);
      return label;
    });
  }

  /// A row with a field too many or too few may have been shifted. Short rows pass only where they
  /// are common, as they are when a spreadsheet leaves off empty cells at the end.
  void check_widths(const std::string& name) const {
    const auto is_short = [&](const CsvRow& row) { return row.written < typical_.size; };
    const bool short_is_rare =
        std::count_if(rows.begin(), rows.end(), is_short) <= 2 + count(rows) / 100;
    for (const CsvRow& row : rows) {
      if (row.size > count(names) || (short_is_rare && is_short(row))) {
        fail<DataError>("{}, line {}: the row has {} fields, where the others have {}", name,
                        row.line, row.written, typical_.written);
      }
    }
  }

  Cells cells_;
  CsvRow typical_;
  int key_ = -1;
  bool dated_ = false;
};

}  // namespace cistern::detail
