#pragma once

// Finds the lists of records in a JSON document, wherever they lie.

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "cistern/io/archive.hpp"
#include "cistern/io/reader/bytes/table_text.hpp"
#include "cistern/io/reader/table/numbers.hpp"
#include "cistern/io/reader/table/stamps.hpp"

namespace cistern::detail {

/// A record is an object or an array in a list, an entry of an object whose keys are times, or one
/// place in several lists of the same length. Lists with the same fields make one table.
class JsonRecords {
 public:
  JsonRecords(std::string text, const std::string& name, TableText& out) : name_(name), out_(out) {
    root_ = loading(name, "JSON",
                    [&] { return parse_json(as_one_value(without_nan(std::move(text)))); });
  }

  std::vector<Part> tables() {
    visit(root_, "", {});
    std::map<std::set<std::string>, std::vector<const List*>> alike;
    for (const auto& [path, list] : lists_) {
      if (list.has_times) {
        alike[list.own_fields].push_back(&list);
      }
    }
    std::vector<Part> parts;
    std::vector<long> sizes;
    for (const auto& [fields, lists] : alike) {
      sizes.push_back(write(lists));
      parts.push_back({alike.size() > 1 ? lists[0]->path : "", out_.take(), "JSON"});
    }
    if (parts.empty()) {
      fail<DataError>("{} is JSON, but has no list of records with times", name_);
    }
    for (std::size_t k = 0; k < parts.size(); ++k) {
      parts[k].is_minor = 5 * sizes[k] < *std::max_element(sizes.begin(), sizes.end());
    }
    return parts;
  }

 private:
  using Record = std::map<std::string, std::string>;

  struct List {
    std::string path;
    std::set<std::string> own_fields;
    /// Each with the plain fields of the objects around it, whose names begin with a dot here.
    std::vector<Record> records;
    bool has_times = false;
    bool has_own_dates = false;
  };

  /// Python writes a missing number as NaN, which JSON lacks.
  static std::string without_nan(std::string text) {
    if (!has(text, "NaN")) {
      return text;
    }
    std::string mended;
    bool quoted = false;
    for (std::size_t i = 0; i < text.size();) {
      const bool is_nan = !quoted && text.compare(i, 3, "NaN") == 0;
      const std::size_t length = is_nan ? 3 : quoted && text[i] == '\\' ? 2 : 1;
      quoted = quoted != (text[i] == '"');
      mended += is_nan ? "null" : text.substr(i, length);
      i += length;
    }
    return mended;
  }

  /// JSON Lines, with a value on each line, becomes a list.
  static std::string as_one_value(std::string bytes) {
    const std::string_view text = trimmed(bytes);
    const std::string_view first = trimmed(text.substr(0, text.find('\n')));
    if (first.size() == text.size() || !first.starts_with('{') || !first.ends_with('}') ||
        !trimmed(text.substr(first.size())).starts_with('{')) {
      return bytes;
    }
    std::string list = "[";
    for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
      end = std::min(text.find('\n', start), text.size());
      if (const std::string_view line = trimmed(text.substr(start, end - start)); !line.empty()) {
        list.append(start > 0 ? ",\n" : "").append(line);
      }
    }
    return list + ']';
  }

  static std::string text_of(const Json& value) {
    return value.is_string() ? value.get<std::string>()
           : value.is_null() ? ""
                             : unmistakable(value.dump());
  }

  static bool is_time(std::string_view text) {
    const bool whole =
        text.size() >= 9 &&
        std::all_of(text.begin(), text.end() - (text.ends_with(".0") ? 2 : 0), is_digit);
    return whole || parse_stamp(text);
  }

  static bool is_plain_list(const Json& value) {
    return value.is_array() &&
           std::all_of(value.begin(), value.end(), [](auto& item) { return item.is_primitive(); });
  }

  static bool is_keyed_by_time(const Json& value) {
    return value.is_object() && !value.empty() && is_time(value.begin().key()) &&
           is_time(std::prev(value.end()).key());
  }

  static std::string below(const std::string& path, const std::string& key) {
    return path.empty() ? key : path + '.' + key;
  }

  /// Adds an item's plain values, and those of the objects in it, to a record.
  static void flatten(const Json& item, const std::string& name, Record& record) {
    if (item.is_primitive()) {
      record[name.empty() ? "value" : name] = text_of(item);
    } else if (item.is_object() && !is_keyed_by_time(item)) {
      for (const auto& [key, value] : item.items()) {
        flatten(value, below(name, key), record);
      }
    }
  }

  void add(const std::string& path, Record record, const Record& around) {
    List& list = lists_[path];
    list.path = path.empty() ? "top" : path;
    for (const auto& [field, text] : record) {
      list.own_fields.insert(field);
      list.has_own_dates = list.has_own_dates || is_time(text);
    }
    for (const auto& [field, text] : around) {
      record['.' + field] = text;
      list.has_times = list.has_times || (list.own_fields.size() > 1 && is_time(text));
    }
    list.has_times = list.has_times || (list.has_own_dates && list.own_fields.size() > 1);
    for (const auto& [field, text] : record) {
      bytes_ += static_cast<double>(field.size() + text.size()) + 24;
    }
    out_.require_room(bytes_);
    list.records.push_back(std::move(record));
  }

  void visit(const Json& value, const std::string& path, Record around) {
    if (value.is_array() || is_keyed_by_time(value)) {
      for (const auto& [key, item] : value.items()) {
        Record record;
        if (value.is_object()) {
          record["time"] = key;
        }
        visit_item(item, path, std::move(record), around);
      }
    } else if (value.is_object()) {
      for (const auto& [key, item] : value.items()) {
        if (item.is_primitive()) {
          around[key] = text_of(item);
        } else if (item.is_object()) {
          for (const char* name : {"unit", "units", "currency"}) {
            if (item.contains(name) && item[name].is_string()) {
              around.try_emplace(name, text_of(item[name]));
            }
          }
        }
      }
      add_columns(value, path, around);
      for (const auto& [key, item] : value.items()) {
        if (item.is_structured() && !is_plain_list(item) &&
            !(key == "data" && is_split_frame(value))) {
          visit(item, below(path, key), around);
        }
      }
    }
  }

  void visit_item(const Json& item, const std::string& path, Record record, const Record& around) {
    if (is_plain_list(item)) {
      for (std::size_t k = 0; k < item.size(); ++k) {
        record[fmt::format("field {}", k + 1)] = text_of(item[k]);
      }
    } else if (item.is_structured()) {
      Record inner = around;
      inner.insert(record.begin(), record.end());
      visit(item, item.is_object() ? path : below(path, "list"), std::move(inner));
    }
    flatten(item, "", record);
    add(path, std::move(record), around);
  }

  /// pandas's form with "columns", "data" and perhaps "index".
  static bool is_split_frame(const Json& object) {
    return object.contains("columns") && is_plain_list(object["columns"]) &&
           object.contains("data") && object["data"].is_array() &&
           std::all_of(object["data"].begin(), object["data"].end(), [&](const Json& row) {
             return is_plain_list(row) && row.size() == object["columns"].size();
           });
  }

  /// The longest plain lists of an object, side by side.
  void add_columns(const Json& object, const std::string& path, const Record& around) {
    const bool split = is_split_frame(object);
    std::size_t rows = split ? object["data"].size() : 0;
    for (const Json& item : object) {
      if (!split && is_plain_list(item)) {
        rows = std::max(rows, item.size());
      }
    }
    std::map<std::string, const Json*> columns;
    for (const auto& [key, item] : object.items()) {
      if (item.size() == rows && is_plain_list(item) && !(split && key == "columns")) {
        columns[key] = &item;
      }
    }
    for (std::size_t row = 0; row < rows; ++row) {
      Record record;
      for (const auto& [key, items] : columns) {
        record[key] = text_of((*items)[row]);
      }
      for (std::size_t k = 0; split && k < object["columns"].size(); ++k) {
        record[text_of(object["columns"][k])] = text_of(object["data"][row][k]);
      }
      add(below(path, "columns"), std::move(record), around);
    }
  }

  /// The fields around the records that are of use: their date if they have none, their unit and
  /// currency, and labels that differ between them.
  static std::set<std::string> outer_fields(const std::vector<const List*>& lists) {
    std::set<std::string> fields;
    const Record& first = lists[0]->records[0];
    for (const List* list : lists) {
      for (const Record& record : list->records) {
        for (const auto& [field, text] : record) {
          const bool varies = !first.contains(field) || first.at(field) != text;
          const bool is_unit = &record == list->records.data() &&
                               has_any(key_of(field), {"unit", "currency"}) && !is_number(text);
          if (field.starts_with('.') &&
              (is_time(text) ? !list->has_own_dates : is_unit || (varies && !has(text, ".")))) {
            fields.insert(field);
          }
        }
      }
    }
    return fields;
  }

  /// Returns the number of rows.
  long write(const std::vector<const List*>& lists) {
    std::vector<std::string> fields(lists[0]->own_fields.begin(), lists[0]->own_fields.end());
    const std::set<std::string> outer = outer_fields(lists);
    fields.insert(fields.end(), outer.begin(), outer.end());
    std::vector<std::string> cells = fields;
    for (std::string& name : cells) {
      if (name.starts_with('.') && !lists[0]->own_fields.contains(name.substr(1))) {
        name = name.substr(1);
      }
    }
    if (lists.size() > 1) {
      cells.emplace_back("list");
    }
    out_.add_row(cells);
    long rows = 0;
    for (const List* list : lists) {
      cells.back() = list->path;
      for (const Record& record : list->records) {
        for (std::size_t k = 0; k < fields.size(); ++k) {
          cells[k] = record.contains(fields[k]) ? record.at(fields[k]) : "";
        }
        out_.add_row(cells);
        ++rows;
      }
    }
    return rows;
  }

  const std::string& name_;
  TableText& out_;
  Json root_;
  std::map<std::string, List> lists_;  // By the keys that lead to them.
  double bytes_ = 0;
};

}  // namespace cistern::detail
