#pragma once

#include <algorithm>
#include <utility>

#include "cistern/io/containers.hpp"
#include "cistern/io/reader/bytes/format.hpp"
#include "cistern/io/reader/bytes/json_records.hpp"
#include "cistern/io/reader/bytes/market_document.hpp"
#include "cistern/io/reader/bytes/workbook.hpp"
#include "cistern/io/reader/layout/reshape.hpp"
#include "cistern/io/reader/layout/time_layout.hpp"

namespace cistern {
namespace detail {

/// Opens one file, and any containers inside it, until only tables remain.
class Opener {
 public:
  Opener(std::string name, const ReadSettings& settings)
      : name_(std::move(name)), settings_(settings), unpacker_(name_), out_(name_) {}

  std::vector<Table> open(std::string bytes) {
    add(std::move(bytes), "", 0);
    choose_parts();
    std::vector<Table> tables = read_parts();
    drop_those_without_times(tables);
    if (tables.empty()) {
      fail<DataError>("{} holds no table{}{}", name_, left_out_.empty() ? "" : ", but only ",
                      listed(left_out_));
    }
    if (!left_out_.empty()) {
      tables[0].set_origin(
          tables[0].encoding(), tables[0].part(),
          {fmt::format("left out these parts of {}: {} (see --sheet)",
                       std::filesystem::path(name_).filename().string(), listed(left_out_))});
    }
    return tables;
  }

 private:
  [[nodiscard]] std::string full_name(const std::string& part) const {
    return part.empty() ? name_ : fmt::format("{} [{}]", name_, shown(part));
  }

  static std::string inside(const std::string& outer, const std::string& inner) {
    return outer.empty() || inner.empty() ? outer + inner : outer + '/' + inner;
  }

  void add_parts(std::vector<Part> parts, const std::string& path) {
    for (Part& part : parts) {
      part.name = inside(path, part.name);
      parts_.push_back(std::move(part));
    }
  }

  void add(std::string bytes, const std::string& path, int depth) {
    const std::string name = full_name(path);
    const Format format = format_of(bytes);
    if (std::optional<std::vector<Member>> members = unpacker_.unpack(bytes, name, depth)) {
      add_members(std::move(*members), path, depth + 1);
    } else if (format == Format::json && (path.empty() || !is_about_files(path))) {
      add_parts(
          JsonRecords(decode(std::move(bytes), name, settings_.encoding).text, name, out_).tables(),
          path);
    } else if (format == Format::xml && (path.empty() || has(bytes, "TimeSeries"))) {
      add_parts({MarketDocument(std::move(bytes), name, settings_.encoding, out_).table()}, path);
    } else {
      parts_.push_back({path, std::move(bytes)});
    }
  }

  static bool is_about_files(const std::string& path) {
    return Words(path).has({"readme", "license", "licence", "metadata", "manifest", "datapackage"});
  }

  void add_members(std::vector<Member> members, const std::string& path, int depth) {
    const std::string name = full_name(path);
    if (Workbook::is_one(members)) {
      add_parts(Workbook(std::move(members), name, out_).sheets(), path);
      return;
    }
    for (Member& member : members) {
      if (is_any(member.name, {"content.xml", "xl/workbook.bin"})) {
        fail<DataError>("{} is a workbook of another kind than xlsx: save it as xlsx or CSV", name);
      }
      // File managers add hidden files of their own.
      if (!std::filesystem::path(member.name).filename().string().starts_with('.')) {
        add(std::move(member.bytes), inside(path, member.name), depth);
      }
    }
  }

  void choose_parts() {
    const std::string& wanted = settings_.sheet;
    if (wanted.empty() || (parts_.size() == 1 && parts_[0].name.empty())) {
      std::erase_if(parts_, [&](const Part& part) {
        if (part.is_minor) {
          left_out_.push_back(shown(part.name));
        }
        return part.is_minor;
      });
      return;
    }
    std::vector<std::string> names;
    std::vector<Part> chosen;
    for (Part& part : parts_) {
      names.push_back(shown(part.name));
      if (part.name == wanted || part.name.ends_with('/' + wanted)) {
        chosen.push_back(std::exchange(part, {}));
      }
    }
    for (std::size_t k = 0; k < parts_.size() && chosen.empty(); ++k) {
      if (std::to_string(k + 1) == wanted ||
          (!name_key(wanted).empty() && name_key(parts_[k].name) == name_key(wanted))) {
        chosen.push_back(std::move(parts_[k]));
      }
    }
    if (chosen.empty()) {
      fail<DataError>("{} has no part '{}'. It has {}", name_, shown(wanted), listed(names));
    }
    parts_ = std::move(chosen);
  }

  Table read_part(Part& part) const {
    const std::string name = full_name(part.name);
    const bool is_text = part.format.empty();
    Table table(std::move(part.text), name, settings_.decimal, is_text ? settings_.encoding : "");
    table.set_origin(is_text ? table.encoding() : part.format, part.name);
    return table;
  }

  /// Among several parts, one with next to no numbers is a cover or a note, and is left out. Any
  /// other that fails is damaged data, and an error.
  std::vector<Table> read_parts() {
    if (parts_.size() == 1) {
      std::vector<Table> one;
      one.push_back(read_part(parts_[0]));
      return one;
    }
    std::vector<Table> tables;
    for (Part& part : parts_) {
      try {
        if (may_be_table(part)) {
          tables.push_back(read_part(part));
        } else {
          left_out_.push_back(shown(part.name));
        }
      } catch (const NoRows&) {
        left_out_.push_back(shown(part.name));
      }
    }
    return tables;
  }

  static bool may_be_table(const Part& part) {
    const std::string extension = key_of(std::filesystem::path(part.name).extension().string());
    if (part.format.empty() &&
        (is_about_files(part.name) ||
         is_any(extension, {"pdf", "png", "jpg", "html", "xsd", "xml", "md"}))) {
      return false;
    }
    const std::string_view start = std::string_view(part.text).substr(0, 1U << 16U);
    return signature_of(start) != nullptr ||
           25 * std::count_if(start.begin(), start.end(), is_digit) > count(start);
  }

  /// A part with another header than the largest, and no times of its own, is no part of the
  /// series.
  void drop_those_without_times(std::vector<Table>& tables) {
    if (tables.size() < 2) {
      return;
    }
    const auto header = [](const Table& table) {
      return table.list(columns_where(table, [](int /*c*/) { return true; }));
    };
    const auto fewer = [](const Table& a, const Table& b) { return a.rows() < b.rows(); };
    const std::string usual = header(*std::max_element(tables.begin(), tables.end(), fewer));
    std::erase_if(tables, [&](const Table& table) {
      const bool dropped = header(table) != usual && !has_times(table);
      if (dropped) {
        left_out_.push_back(shown(table.part()));
      }
      return dropped;
    });
  }

  [[nodiscard]] bool has_times(Table table) const {
    Warnings unused;
    try {
      Reshaper(table, settings_, {}, unused).run();
      static_cast<void>(LayoutFinder(table, settings_).find());
      return table.rows() > 2;
    } catch (const DataError&) {
      return table.rows() > 20 &&
             !columns_where(table, [&](int c) { return holds_dates(table, c); }).empty();
    }
  }

  std::string name_;
  const ReadSettings& settings_;
  Unpacker unpacker_;
  TableText out_;
  std::vector<Part> parts_;
  std::vector<std::string> left_out_;
};

}  // namespace detail

CISTERN_INLINE std::vector<Table> open_tables(std::string bytes, const std::string& name,
                                              const ReadSettings& settings) {
  return detail::Opener(name, settings).open(std::move(bytes));
}

CISTERN_INLINE std::vector<Table> open_tables(const std::vector<std::filesystem::path>& paths,
                                              const ReadSettings& settings) {
  std::vector<Table> tables;
  for (const std::filesystem::path& path : paths) {
    const std::string name = path == "-" ? "standard input" : path.string();
    for (Table& table :
         open_tables(detail::read_file(path, detail::most_table_bytes), name, settings)) {
      table.restrict_to(permissions_from(path));
      tables.push_back(std::move(table));
    }
  }
  return tables;
}

}  // namespace cistern
