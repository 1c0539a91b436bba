#pragma once

// The sheets of an xlsx workbook. A row keeps its number, so a line in a message is the sheet's
// row.

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "cistern/core/calendar.hpp"
#include "cistern/io/reader/bytes/table_text.hpp"
#include "cistern/io/reader/bytes/unpack.hpp"
#include "cistern/io/reader/bytes/xml.hpp"
#include "cistern/io/reader/table/numbers.hpp"

namespace cistern::detail {

/// A workbook stores every time as a number of days, and only the cell's format says that it is
/// one.
enum class CellFormat { number, date, time };

inline CellFormat cell_format(int id, std::string_view code) {
  if (code.empty()) {
    const auto within = [&](int low, int high) { return id >= low && id <= high; };
    return within(18, 21) || within(32, 33) || within(45, 47)   ? CellFormat::time
           : within(14, 22) || within(27, 36) || within(50, 58) ? CellFormat::date
                                                                : CellFormat::number;
  }
  std::string letters;  // Those outside quotes, brackets and escapes.
  for (std::size_t i = 0; i < code.size(); ++i) {
    if (code[i] == '"' || code[i] == '[') {
      letters += is_any(code.substr(i, 3), {"[h]", "[hh"}) ? "h" : "";
      i = std::min(code.find(code[i] == '"' ? '"' : ']', i + 1), code.size());
    } else if (has("\\_*", code.substr(i, 1))) {
      ++i;
    } else {
      letters += to_lower(code[i]);
    }
  }
  return has_any(letters, {"0.0", "#", "general"}) && !has(letters, ":") ? CellFormat::number
         : has_any(letters, {"y", "d", "mmm"})                           ? CellFormat::date
         : has_any(letters, {"h", "ss"})                                 ? CellFormat::time
                                                                         : CellFormat::number;
}

class Workbook {
 public:
  static bool is_one(const std::vector<Member>& members) {
    return std::any_of(members.begin(), members.end(),
                       [](auto& m) { return m.name == "xl/workbook.xml"; });
  }

  Workbook(std::vector<Member> members, const std::string& name, TableText& out)
      : name_(name), out_(out) {
    for (Member& member : members) {
      files_[member.name] = std::move(member.bytes);
    }
  }

  std::vector<Part> sheets() {
    std::map<std::string, std::string> targets;
    pugi::xml_document links;
    for (const pugi::xml_node link : root(links, "xl/_rels/workbook.xml.rels")) {
      const std::string target = attribute(link, "Target").value();
      const std::string path = target.starts_with('/') ? target.substr(1) : "xl/" + target;
      const std::string_view type = attribute(link, "Type").value();
      if (type.ends_with("/worksheet")) {
        targets[attribute(link, "Id").value()] = path;
      } else if (type.ends_with("/sharedStrings") && files_.contains(path)) {
        read_strings(path);
      } else if (type.ends_with("/styles") && files_.contains(path)) {
        read_formats(path);
      }
    }
    pugi::xml_document index;
    const pugi::xml_node book = root(index, "xl/workbook.xml");
    first_day_ = attribute(child(book, "workbookPr"), "date1904").as_bool() ? 24'107 : 25'569;
    std::vector<Part> parts;
    for (const pugi::xml_node sheet : child(book, "sheets")) {
      if (const auto target = targets.find(attribute(sheet, "id").value());
          target != targets.end()) {
        write_sheet(target->second);
        parts.push_back({attribute(sheet, "name").value(), out_.take(), "xlsx",
                         !is_any(attribute(sheet, "state").value(), {"", "visible"})});
      }
    }
    return parts;
  }

 private:
  /// Each file is parsed where it lies, and so only once.
  pugi::xml_node root(pugi::xml_document& document, const std::string& path) {
    const auto found = files_.find(path);
    if (found == files_.end() || !parsed_.insert(path).second) {
      fail<DataError>("{} is a damaged workbook: its part {} is missing, or is listed twice", name_,
                      shown(path));
    }
    parse_xml(document, found->second, name_);
    return document.document_element();
  }

  /// A text may come in runs of different styles.
  static std::string text_of(pugi::xml_node item) {
    std::string text = child(item, "t").text().get();
    for (const pugi::xml_node run : children(item, "r")) {
      text += child(run, "t").text().get();
    }
    return text;
  }

  void read_strings(const std::string& path) {
    pugi::xml_document document;
    for (const pugi::xml_node item : children(root(document, path), "si")) {
      strings_.push_back(text_of(item));
    }
  }

  void read_formats(const std::string& path) {
    pugi::xml_document document;
    const pugi::xml_node styles = root(document, path);
    std::map<int, std::string_view> codes;
    for (const pugi::xml_node format : child(styles, "numFmts")) {
      codes[attribute(format, "numFmtId").as_int()] = attribute(format, "formatCode").value();
    }
    for (const pugi::xml_node style : child(styles, "cellXfs")) {
      const int id = attribute(style, "numFmtId").as_int();
      formats_.push_back(cell_format(id, codes[id]));
    }
  }

  [[nodiscard]] std::string time_text(double days, CellFormat format) const {
    const Seconds seconds = std::llround(days * day);
    if (seconds < day || (seconds == day && format == CellFormat::time)) {
      return fmt::format("{:02}:{:02}:{:02}", seconds / hour, seconds / minute % 60,
                         seconds % minute);
    }
    return format_time(seconds - first_day_ * day).substr(0, seconds % day == 0 ? 10 : 19);
  }

  [[nodiscard]] std::string cell_text(pugi::xml_node cell) const {
    const std::string_view type = attribute(cell, "t").value();
    const pugi::xml_text value = child(cell, "v").text();
    if (type == "inlineStr") {
      return text_of(child(cell, "is"));
    }
    if (type == "s" && !value.empty()) {
      if (value.as_uint() >= strings_.size()) {
        fail<DataError>("{} is a damaged workbook: a cell names a text that it lacks", name_);
      }
      return strings_[value.as_uint()];
    }
    if (type == "b") {
      return value.as_bool() ? "true" : "false";
    }
    // A formula that was never worked out must not pass for a gap.
    if (*value.get() == 0) {
      return child(cell, "f").empty() || type == "str" ? ""
                                                       : "=" + shown(child(cell, "f").text().get());
    }
    const auto number = type.empty() || type == "n" ? plain_number(value.get()) : std::nullopt;
    const unsigned style = attribute(cell, "s").as_uint();
    if (number && style < formats_.size() && formats_[style] != CellFormat::number &&
        *number >= 0 && *number < 2e5) {
      return time_text(*number, formats_[style]);
    }
    return number ? unmistakable(value.get()) : value.get();
  }

  /// From 0, for a reference such as "AB12".
  [[nodiscard]] std::size_t column_of(pugi::xml_node cell, std::size_t otherwise) const {
    std::size_t column = 0;
    for (const char* c = attribute(cell, "r").value(); is_letter(*c) && column <= most_columns;
         ++c) {
      column = 26 * column + (to_lower(*c) - 'a' + 1);
    }
    return column > 0 ? column - 1 : otherwise;
  }

  /// Calls `visit(column, text)` for each cell that is not empty.
  template <class Visit>
  void for_each_cell(pugi::xml_node row, const Visit& visit) const {
    std::size_t next = 0;
    for (const pugi::xml_node cell : row) {
      const std::size_t column = column_of(cell, next);
      next = column + 1;
      if (std::string text = cell_text(cell); !text.empty()) {
        if (column >= most_columns) {
          refuse_size(name_);
        }
        visit(column, std::move(text));
      }
    }
  }

  void write_sheet(const std::string& path) {
    pugi::xml_document document;
    const pugi::xml_node data = child(root(document, path), "sheetData");
    std::size_t width = 0;
    double rows = 0;
    double bytes = 0;
    for (const pugi::xml_node row : data) {
      for_each_cell(row, [&](std::size_t column, const std::string& text) {
        width = std::max(width, column + 1);
        bytes += static_cast<double>(text.size());
      });
      out_.require_room(bytes + ++rows * static_cast<double>(width));
    }
    unsigned line = 0;
    for (const pugi::xml_node row : data) {
      constexpr unsigned most_rows = 1U << 20U;
      while (++line < std::min(attribute(row, "r").as_uint(), most_rows)) {
        out_.add_row(std::vector<std::string>{});
      }
      std::vector<std::string> cells(width);
      for_each_cell(row,
                    [&](std::size_t column, std::string text) { cells[column] = std::move(text); });
      out_.add_row(cells);
    }
  }

  const std::string& name_;
  TableText& out_;
  std::map<std::string, std::string> files_;
  std::set<std::string> parsed_;
  std::vector<std::string> strings_;
  std::vector<CellFormat> formats_;  // By style.
  Seconds first_day_ = 0;            // The number of 1 January 1970.
};

}  // namespace cistern::detail
