#pragma once

#include <set>

#include "cistern/io/reader/table/shape.hpp"

namespace cistern::detail {

CISTERN_INLINE TableShape::TableShape(std::span<const std::string_view> cells,
                                      std::vector<CsvRow> all, const std::string& name)
    : rows(std::move(all)), cells_(cells) {
  drop_comments();
  find_typical_row();
  const int above = rows_about_the_file();
  const auto first = std::find_if(rows.begin() + above, rows.end(), [&](auto& row) {
    return is_data(row) && !heads_parts_of_day(row);
  });
  if (first == rows.end()) {
    fail<NoRows>("{} has no rows of data", name);
  }
  std::vector<CsvRow> preamble(rows.begin(), first);
  rows.erase(rows.begin(), first);
  read_header(preamble, above);
  drop_labels(preamble, name);
  check_widths(name);
  std::sort(skipped.begin(), skipped.end());
}

CISTERN_INLINE void TableShape::drop_comments() {
  const auto is_comment = [&](const CsvRow& row) { return row.is_marked && !is_marked_data(row); };
  auto first = std::find_if_not(rows.begin(), rows.end(), is_comment);
  if (first != rows.begin() && first != rows.end() && first->size > 1 &&
      first[-1].size == first->size && values_in(first[-1]) == 0 && values_in(*first) > 1) {
    (--first)->is_marked = false;
  }
  const int first_line = first != rows.end() ? first->line : 0;
  std::erase_if(rows, [&](const CsvRow& row) {
    if (!is_comment(row)) {
      return false;
    }
    if (row.line < first_line) {
      add_to_title(cells_of(row));
    } else if (values_in(row) > 0) {
      skipped.push_back(row.line);
    }
    return true;
  });
}

CISTERN_INLINE void TableShape::find_typical_row() {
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
    for (int c = 0; c < typical_.size; ++c) {
      if (is_value(cells[c])) {
        valued_.push_back(c);
      }
    }
    key_ = static_cast<int>((dated_ ? dated : std::find_if(cells.begin(), cells.end(), is_value)) -
                            cells.begin());
  }
}

CISTERN_INLINE bool TableShape::is_data(const CsvRow& row) const {
  if (key_ < 0 || key_ >= row.size) {
    return false;
  }
  const std::string_view cell = cells_of(row)[key_];
  // Among rows with no date, one in that place is a title's or a header's.
  if (!dated_ && !is_number(cell) && parse_stamp(cell)) {
    return false;
  }
  // Report dates in a title sit in short rows.
  return (dated_ ? parse_stamp(cell).has_value() : is_value(cell)) &&
         (key_ == 0 ? dated_ || row.size > 1 || typical_.size == 1
                    : 2 * row.size > typical_.size || !is_labelled(row));
}

CISTERN_INLINE int TableShape::distinct(const CsvRow& row) const {
  std::set<std::string_view> labels(cells_of(row).begin(), cells_of(row).end());
  labels.erase("");
  return count(labels);
}

CISTERN_INLINE bool TableShape::holds_labels(const CsvRow& row, bool is_last) const {
  const Cells cells = cells_of(row);
  const std::vector<std::string> labels(cells.begin(), cells.end());
  if (2 * values_in(row) < filled(row) || find_day_columns(labels)) {
    return true;
  }
  if (!dated_) {
    return row.size >= typical_.size && find_date_columns(labels);
  }
  const auto is_name = [](std::string_view cell) {
    return !cell.starts_with('#') && (!is_value(cell) || parse_number(cell, '.') == 0 ||
                                      std::all_of(cell.begin(), cell.end(), is_digit));
  };
  return is_last && row.size == typical_.size && std::all_of(cells.begin(), cells.end(), is_name) &&
         (cells[key_].size() <= 2 ||
          std::none_of(cells[key_].begin(), cells[key_].end(), is_digit));
}

CISTERN_INLINE void TableShape::read_header(std::vector<CsvRow>& preamble, int above) {
  int header = -1;
  std::pair<int, bool> best{0, false};
  for (int i = above; i < count(preamble); ++i) {
    const Cells cells = cells_of(preamble[i]);
    const bool names_time = std::any_of(cells.begin(), cells.end(), [](auto cell) {
      return cell.size() < 30 && has_any(key_of(cell), {"time", "date", "datum", "hour", "mtu"});
    });
    const std::pair rank{std::min(distinct(preamble[i]), typical_.size), names_time};
    if (holds_labels(preamble[i], i + 1 == count(preamble)) &&
        2 * filled(preamble[i]) >= typical_.size &&
        (filled(preamble[i]) > 1 || typical_.size == 1 || cells[0].empty()) &&
        (rank > best || (rank == best && !names_time))) {
      best = rank;
      header = i;
    }
  }
  names.resize(std::max(header >= 0 ? typical_.size : typical_.written,
                        header >= 0 ? preamble[header].size : 0));
  notes.resize(names.size());
  header_ = header >= 0 ? preamble[header] : CsvRow{};
  for (int i = 0; i < count(preamble); ++i) {
    const Cells cells = cells_of(preamble[i]);
    if (i < header ||
        (header < 0 && (values_in(preamble[i]) == 0 || (!dated_ && preamble[i].size == 1)))) {
      add_to_title(cells);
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

CISTERN_INLINE bool TableShape::is_trailer(const CsvRow& row) const {
  const std::string_view first = cells_of(row)[0];
  const bool has_digit = std::any_of(first.begin(), first.end(), is_digit);
  const bool prose =
      values_in(row) == 0 && filled(row) <= std::max(typical_.size / 2, 1) &&
      (first.empty() || !is_digit(first[0]) || has_any(first, {"row", "line", "record"}));
  const bool labelled =
      !first.empty() && first[0] != '#' && !is_value(first) &&
      (has_digit ? !is_digit(first[0]) && (is_clerical(Words(first)) || is_summary(first) ||
                                           Words(first).starts_with({"source", "note", "copyright",
                                                                     "quelle", "count", "end"}))
                 : first != cells_of(typical_)[0] && !is_missing(first));
  return prose || labelled;
}

CISTERN_INLINE void TableShape::drop_labels(const std::vector<CsvRow>& preamble,
                                            const std::string& name) {
  std::set<std::string_view> labels;
  for (const CsvRow& row : preamble) {
    labels.insert(cells_of(row)[0]);
  }
  int left = 30;  // More rows than this are data in a form that is not understood.
  for (auto row = rows.rbegin();
       row != rows.rend() && left > 0 && (!is_data(*row) || is_summary_row(*row)); ++row) {
    left -= values_in(*row) > 0 ? 1 : 0;
    if (!is_data(*row) && is_trailer(*row)) {
      labels.insert(cells_of(*row)[0]);
    }
  }
  std::erase_if(rows, [&](const CsvRow& row) {
    const bool label = labels.contains(cells_of(row)[0]) && !is_data(row) &&
                       (is_labelled(row) || values_in(row) == 0 || same_cells(row, header_));
    if (label) {
      require_same_header(row, name);
    }
    const bool dropped = label || is_summary_row(row);
    if (dropped) {
      skipped.push_back(row.line);
    }
    return dropped;
  });
  if (rows.empty()) {
    fail<NoRows>("{} has no rows of data", name);
  }
}

CISTERN_INLINE void TableShape::require_same_header(const CsvRow& row,
                                                    const std::string& name) const {
  const Cells cells = cells_of(row);
  const Cells header = cells_of(header_);
  const auto same = [](auto a, auto b) { return name_key(a) == name_key(b); };
  if (row.size != header_.size || std::equal(cells.begin(), cells.end(), header.begin(), same)) {
    return;
  }
  const bool reordered = std::is_permutation(cells.begin(), cells.end(), header.begin());
  if (reordered || (!cells[0].empty() && cells[0] == header[0])) {
    fail<DataError>(
        "{}, line {}: the header comes again with its columns {}. Give the parts as files of "
        "their own",
        name, row.line, reordered ? "in another order" : "under other names");
  }
}

CISTERN_INLINE void TableShape::check_widths(const std::string& name) const {
  const auto is_short = [&](const CsvRow& row) { return row.written < typical_.size; };
  const bool short_is_rare =
      std::count_if(rows.begin(), rows.end(), is_short) <= 2 + count(rows) / 100;
  for (const CsvRow& row : rows) {
    if (row.size > count(names) || (short_is_rare && is_short(row))) {
      fail<DataError>("{}, line {}: the row has {} fields, where the others have {}", name,
                      row.line, is_short(row) ? row.written : row.size,
                      is_short(row) ? typical_.written : count(names));
    }
  }
}

}  // namespace cistern::detail
