#pragma once

#include <algorithm>
#include <cstdio>
#include <limits>
#include <string_view>

#include "cistern/core/error.hpp"

#if __has_include(<unistd.h>) && __has_include(<sys/resource.h>)
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace cistern::detail {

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
  if (std::FILE* file = std::fopen("/sys/fs/cgroup/memory.max", "r")) {
    if (double container = 0; std::fscanf(file, "%lf", &container) == 1) {
      bytes = std::min(bytes, container);
    }
    std::fclose(file);
  }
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
