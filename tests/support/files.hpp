#pragma once

#include <random>

#include "cistern/io/files.hpp"
#include "support/testing.hpp"

namespace cistern::test {

/// A folder that lasts as long as this object.
class Scratch {
 public:
  Scratch() { std::filesystem::create_directory(folder_); }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  std::filesystem::path operator/(const std::string& name) const { return folder_ / name; }

 private:
  std::filesystem::path folder_ = std::filesystem::temp_directory_path() /
                                  fmt::format("cistern-test-{}", std::random_device{}());
};

inline std::string contents(const std::filesystem::path& path) {
  return detail::read_file(path, 1U << 28U);
}

inline std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

}  // namespace cistern::test
