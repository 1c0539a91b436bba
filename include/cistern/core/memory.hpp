#pragma once

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <limits>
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
inline double nested_limit_bytes(const std::string& root, std::string group,
                                 const std::string& file) {
  double bytes = std::numeric_limits<double>::infinity();
  for (group = fmt::format("/{}", group); !group.empty(); group.resize(group.rfind('/'))) {
    const std::string text = system_file(fmt::format("{}{}/{}", root, group, file));
    if (const auto limit = std::strtoull(text.c_str(), nullptr, 10); limit > 0) {
      bytes = std::min(bytes, static_cast<double>(limit));
    }
  }
  return bytes;
}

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

/// The least of the machine's memory, the process's limit and its container's. Infinite where the
/// system does not say.
inline double memory_limit_bytes() {
  double bytes = std::numeric_limits<double>::infinity();
#ifdef _SC_PHYS_PAGES
  if (const long pages = sysconf(_SC_PHYS_PAGES); pages > 0) {
    bytes = static_cast<double>(pages) * static_cast<double>(sysconf(_SC_PAGE_SIZE));
  }
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  }
  bytes = std::min(bytes, cgroup_limit_bytes("/proc/self/cgroup", "/sys/fs/cgroup"));
#endif
  return bytes;
}

/// Refuses `items` of `bytes_each` before they are allocated, if they cannot fit or be numbered.
inline void require_room(std::string_view what, double items, double bytes_each) {
  const double bytes = items * bytes_each;
  if (bytes < 1e8) {
    return;
  }
  if (const double limit = memory_limit_bytes(); bytes > limit) {
    fail<ArgumentError>("the model has {:.0f} {} and needs {:.1f} GB, but memory holds {:.1f} GB",
                        items, what, bytes / 1e9, limit / 1e9);
  }
  if (items > std::numeric_limits<int>::max()) {
    fail<ArgumentError>("the model has {:.0f} {} ({:.1f} GB), but may have at most {}", items, what,
                        bytes / 1e9, std::numeric_limits<int>::max());
  }
}

}  // namespace cistern::detail
