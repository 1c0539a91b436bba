#pragma once

// One function, `Describe<T>::fields(archive, object)`, lists a type's fields, and serves both to
// save and to load it.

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
#include "cistern/io/text.hpp"

namespace cistern::detail {

using Json = nlohmann::json;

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
  void limit(const char* name, double value);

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

  static Json save(const Vector& values);

  static Json save(const Matrix& values);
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

  void added_limit(const char* name, double& value) const;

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

  static void load(const Json& json, Vector& values, const std::string& path);

  static void load(const Json& json, Matrix& values, const std::string& path);

  static void expect(bool holds, std::string_view path, std::string_view what) {
    if (!holds) {
      fail<DataError>("'{}' must be {}", path, what);
    }
  }

 private:
  const Json& json_;
  std::string path_;
};

/// Parses JSON in UTF-8. `warnings`, if given, gains a line for each key that an object has twice.
Json parse_json(const std::string& text, Warnings* warnings = nullptr);

/// The text of a policy or a plant, which an editor may have saved with a byte-order mark.
std::string read_json_file(const std::filesystem::path& path);

/// Hashes the values by FNV-1a, so that layout and the spelling of numbers do not change the sum.
std::uint64_t checksum(const Json& json, std::uint64_t hash = 0xcbf29ce484222325);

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

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/archive.ipp"
#endif
