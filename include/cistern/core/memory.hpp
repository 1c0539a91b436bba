#pragma once

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>

#include "cistern/core/error.hpp"

#if __has_include(<unistd.h>) && __has_include(<sys/resource.h>)
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace cistern::detail {

/// The start of a small system file, or nothing if it cannot be read.
inline std::string system_file(const std::string& path) {
  std::array<char, 8192> text{};
  std::size_t size = 0;
  if (std::FILE* file = std::fopen(path.c_str(), "r")) {
    size = std::fread(text.data(), 1, text.size(), file);
    std::fclose(file);
  }
  return {text.data(), size};
}

/// The least limit in `file` over a control group and all that contain it. A container may see only
/// the outer ones of its path, so a missing file is passed over.
double nested_limit_bytes(const std::string& root, std::string group, const std::string& file);

/// The memory limit under cgroup v1 or v2. `membership` has lines of "number:controllers:group".
inline double cgroup_limit_bytes(const std::string& membership, const std::string& root) {
  const std::string lines = system_file(membership);
  const auto group_after = [&](std::string_view mark) {
    const std::size_t found = lines.find(mark);
    const std::size_t start = found == std::string::npos ? lines.size() : found + mark.size();
    return lines.substr(start, lines.find('\n', start) - start);
  };
  return std::min(
      nested_limit_bytes(root, group_after("0::"), "memory.max"),
      nested_limit_bytes(root + "/memory", group_after(":memory:"), "memory.limit_in_bytes"));
}

/// Refuses `items` of `bytes_each` before they are allocated, if they cannot fit or be numbered.
void require_room(std::string_view what, double items, double bytes_each);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/memory.ipp"
#endif
