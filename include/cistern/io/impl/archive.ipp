#pragma once

#include <bit>

#include "cistern/io/archive.hpp"
#include "cistern/io/reader/bytes/encoding.hpp"

namespace cistern::detail {

inline constexpr std::size_t most_json_bytes = std::size_t{256} << 20U;

inline constexpr int most_json_depth = 16;

CISTERN_INLINE void Saver::limit(const char* name, double value) {
  json[name] = value == unlimited ? Json() : save(value);
}

CISTERN_INLINE Json Saver::save(const Vector& values) { return save(to_std(values)); }

CISTERN_INLINE Json Saver::save(const Matrix& values) {
  return {{"rows", values.rows()},
          {"columns", values.cols()},
          {"by_column", save(Vector(values.reshaped()))}};
}

CISTERN_INLINE void Loader::added_limit(const char* name, double& value) const {
  if (json_.contains(name)) {
    limit(name, value);
  }
}

CISTERN_INLINE void Loader::load(const Json& json, Vector& values, const std::string& path) {
  std::vector<double> list;
  load(json, list, path);
  values = to_eigen(list);
}

CISTERN_INLINE void Loader::load(const Json& json, Matrix& values, const std::string& path) {
  const Loader inner(json, path);
  int rows = 0;
  int columns = 0;
  Vector entries;
  inner("rows", rows);
  inner("columns", columns);
  inner("by_column", entries);
  expect(rows >= 0 && columns >= 0 && long{rows} * columns == entries.size(), path,
         "rows times columns long");
  values = entries.reshaped(rows, columns);
}

/// Builds a document as it is parsed, and limits its depth, so that no later walk of the tree can
/// overflow the stack. The parser's own callback would take quadratic time on a list of objects.
struct JsonBuilder {
  Json& root;
  Warnings* warnings;
  std::vector<Json*> open{};
  Json* member = nullptr;  // The value of the latest key.

  bool null() { return add(nullptr); }
  bool boolean(bool value) { return add(value); }
  bool number_integer(Json::number_integer_t value) { return add(value); }
  bool number_unsigned(Json::number_unsigned_t value) { return add(value); }
  bool number_float(double value, const std::string& /*text*/) { return add(value); }
  bool string(const std::string& value) { return add(value); }
  bool binary(const Json::binary_t& value) { return add(value); }
  bool start_object(std::size_t /*size*/) { return start(Json::object()); }
  bool start_array(std::size_t /*size*/) { return start(Json::array()); }
  bool end_object() { return end_array(); }
  bool end_array() {
    open.pop_back();
    return true;
  }

  bool key(const std::string& name) {
    if (warnings != nullptr && open.back()->contains(name)) {
      warnings->push_back(fmt::format("the key '{}' is given twice", shown(name)));
    }
    member = &(*open.back())[name];
    return true;
  }

  static bool parse_error(std::size_t /*place*/, const std::string& /*token*/,
                          const Json::exception& error) {
    const std::string_view what = error.what();
    fail<DataError>("it is not whole JSON: {}", shown(what.substr(what.find(' ') + 1)));
  }

  Json& next_value() {
    return open.empty() ? root : open.back()->is_array() ? open.back()->emplace_back() : *member;
  }

  bool add(Json value) {
    next_value() = std::move(value);
    return true;
  }

  bool start(Json empty) {
    if (count(open) == most_json_depth) {
      fail<DataError>("it is nested deeper than the limit of {}", most_json_depth);
    }
    open.push_back(&(next_value() = std::move(empty)));
    return true;
  }
};

CISTERN_INLINE Json parse_json(const std::string& text, Warnings* warnings) {
  Json root;
  JsonBuilder builder{root, warnings};
  Json::sax_parse(text, &builder);
  return root;
}

CISTERN_INLINE std::string read_json_file(const std::filesystem::path& path) {
  return decode(read_file(path, most_json_bytes), path.string()).text;
}

CISTERN_INLINE std::uint64_t checksum(const Json& json, std::uint64_t hash) {
  const auto add = [&](std::uint64_t byte) { hash = (hash ^ byte) * 0x100000001b3; };
  const auto add_text = [&](const std::string& text) {
    std::for_each(text.begin(), text.end(), [&](unsigned char c) { add(c); });
  };
  if (json.is_number()) {
    const auto bits = std::bit_cast<std::uint64_t>(json.get<double>() + 0.0);
    for (unsigned shift = 0; shift < 64; shift += 8) {
      add((bits >> shift) & 0xffU);
    }
  } else if (json.is_structured()) {
    for (auto item = json.begin(); item != json.end(); ++item) {
      add_text(json.is_object() ? item.key() : ",");
      hash = checksum(*item, hash);
    }
    add(';');
  } else {
    add_text(json.dump());
  }
  return hash;
}

}  // namespace cistern::detail
