#pragma once

#include <cstddef>
#include <cstdint>

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif

namespace cistern::detail {

/// Makes room for `size` items in a std::vector, or sizes an Eigen vector without setting it.
///
/// Touching small pages for the first time can take longer than the work that is then done on them,
/// so this asks the system for huge pages wherever a whole one fits. That is only a hint.
template <class Items>
void reserve_large(Items& items, std::size_t size) {
  constexpr std::size_t huge_page = std::size_t{2} << 20U;
  constexpr std::size_t each = sizeof(*items.data());
  if constexpr (requires { items.capacity(); }) {
    if (size <= items.capacity()) {
      return;
    }
    // Spare room lets the last items lie in a huge page too.
    if (size * each >= huge_page) {
      size += huge_page / each;
    }
    items.reserve(size);
  } else {
    items.resize(size);
  }
#ifdef MADV_HUGEPAGE
  const std::size_t before = -reinterpret_cast<std::uintptr_t>(items.data()) % huge_page;
  if (size * each >= before + huge_page) {
    madvise(reinterpret_cast<char*>(items.data()) + before,
            (size * each - before) / huge_page * huge_page, MADV_HUGEPAGE);
  }
#endif
}

/// `size` zeros in a std::vector or an Eigen vector, by way of `reserve_large`.
template <class Items>
Items large_zeros(std::size_t size) {
  Items items;
  reserve_large(items, size);
  if constexpr (requires { items.capacity(); }) {
    items.resize(size);
  } else {
    items.setZero();
  }
  return items;
}

}  // namespace cistern::detail
