#pragma once

// One function, `Describe<T>::fields(archive, object)`, lists a type's fields, and serves both to
// save and to load it.

#include <bit>
#include <cmath>
#include <cstdint>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "cistern/core/progress.hpp"
#include "cistern/core/types.hpp"
#include "cistern/io/files.hpp"
#include "cistern/io/reader/bytes/encoding.hpp"
#include "cistern/io/text.hpp"

namespace cistern::detail {

using Json = nlohmann::json;

inline constexpr std::size_t most_json_bytes = std::size_t{256} << 20U;
inline constexpr int most_json_depth = 16;

template <class T>
struct Describe;  // Each type specialises it with `static void fields(auto& archive, T& object)`.

template <class T>
concept Scalar = std::is_arithmetic_v<T> || std::is_same_v<T, std::string>;

class Saver {
 public:
  Json json = Json::object();

  template <class T>
  void operator()(const char* name, const T& value) {
    json[name] = save(value);
  }

  /// Saves a field that files of an earlier version lack.
  template <class T>
  void added(const char* name, const T& value) {
    (*this)(name, value);
  }

  void added_limit(const char* name, double value) { limit(name, value); }

  /// JSON has no infinity, so a limit that does not bind is null.
  void limit(const char* name, double value) {
    json[name] = value == unlimited ? Json() : save(value);
  }

  template <class T>
  static Json save(const T& value) {
    if constexpr (std::is_floating_point_v<T>) {
      require_finite("a number being saved", value);
    }
    if constexpr (Scalar<T>) {
      return value;
    } else {
      Saver inner;
      // The description only reads when its archive is a Saver.
      Describe<T>::fields(inner, const_cast<T&>(value));
      return std::move(inner.json);
    }
  }

  template <class T>
  static Json save(const std::optional<T>& value) {
    return value ? save(*value) : Json();
  }

  template <class T>
  static Json save(const std::vector<T>& values) {
    Json list = Json::array();
    for (const T& value : values) {
      list.push_back(save(value));
    }
    return list;
  }

  static Json save(const Vector& values) { return save(to_std(values)); }

  static Json save(const Matrix& values) {
    return {{"rows", values.rows()},
            {"columns", values.cols()},
            {"by_column", save(Vector(values.reshaped()))}};
  }
};

class Loader {
 public:
  Loader(const Json& json, std::string path) : json_(json), path_(std::move(path)) {
    expect(json.is_object(), path_, "an object");
  }

  template <class T>
  void operator()(const char* name, T& value) const {
    const std::string path = path_.empty() ? name : path_ + '.' + name;
    if (!json_.contains(name)) {
      fail<DataError>("'{}' is missing", path);
    }
    load(json_[name], value, path);
  }

  template <class T>
  void added(const char* name, T& value) const {
    if (json_.contains(name)) {
      (*this)(name, value);
    }
  }

  void added_limit(const char* name, double& value) const {
    if (json_.contains(name)) {
      limit(name, value);
    }
  }

  void limit(const char* name, double& value) const {
    std::optional<double> given;
    (*this)(name, given);
    value = given.value_or(unlimited);
  }

  template <class T>
  static void load(const Json& json, T& value, const std::string& path) {
    if constexpr (std::is_same_v<T, bool> || std::is_same_v<T, std::string>) {
      expect(Json(T{}).type() == json.type(), path,
             std::is_same_v<T, bool> ? "true or false" : "text");
      value = json.get<T>();
    } else if constexpr (std::is_arithmetic_v<T>) {
      const double number = json.is_number() ? json.get<double>() : NAN;
      const double largest = std::is_integral_v<T> ? (sizeof(T) > 4 ? 1e11 : 2e9) : 1e100;
      expect(
          std::abs(number) <= largest && (!std::is_integral_v<T> || number == std::floor(number)),
          path,
          std::is_integral_v<T> ? "a whole number of a sensible size"
                                : "a number of a sensible size");
      value = static_cast<T>(number);
    } else {
      const Loader inner(json, path);
      Describe<T>::fields(inner, value);
    }
  }

  template <class T>
  static void load(const Json& json, std::optional<T>& value, const std::string& path) {
    value.reset();
    if (!json.is_null()) {
      load(json, value.emplace(), path);
    }
  }

  template <class T>
  static void load(const Json& json, std::vector<T>& values, const std::string& path) {
    expect(json.is_array(), path, "a list");
    values.clear();
    for (const Json& item : json) {
      load(item, values.emplace_back(), path);
    }
  }

  static void load(const Json& json, Vector& values, const std::string& path) {
    std::vector<double> list;
    load(json, list, path);
    values = to_eigen(list);
  }

  static void load(const Json& json, Matrix& values, const std::string& path) {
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

  static void expect(bool holds, std::string_view path, std::string_view what) {
    if (!holds) {
      fail<DataError>("'{}' must be {}", path, what);
    }
  }

 private:
  const Json& json_;
  std::string path_;
};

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

/// Parses JSON in UTF-8. `warnings`, if given, gains a line for each key that an object has twice.
inline Json parse_json(const std::string& text, Warnings* warnings = nullptr) {
  Json root;
  JsonBuilder builder{root, warnings};
  Json::sax_parse(text, &builder);
  return root;
}

/// The text of a policy or a plant, which an editor may have saved with a byte-order mark.
inline std::string read_json_file(const std::filesystem::path& path) {
  return decode(read_file(path, most_json_bytes), path.string()).text;
}

/// Hashes the values by FNV-1a, so that layout and the spelling of numbers do not change the sum.
inline std::uint64_t checksum(const Json& json, std::uint64_t hash = 0xcbf29ce484222325) {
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

/// Runs `load`, and rethrows any Error as a DataError that begins with the file's name and what it
/// should have been.
template <class Load>
auto loading(const std::string& name, std::string_view what, const Load& load) {
  try {
    return load();
  } catch (const Error& error) {
    fail<DataError>("{} cannot be read as {}: {}", name, what, error.what());
  }
}

}  // namespace cistern::detail
