#pragma once

#include <limits>

#include "cistern/core/memory.hpp"

namespace cistern::detail {

CISTERN_INLINE double nested_limit_bytes(const std::string& root, std::string group,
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

CISTERN_INLINE void require_room(std::string_view what, double items, double bytes_each) {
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
