#pragma once

// Touching small pages for the first time can take longer than the work that is then done on them,
// so large tables ask the system for huge ones.

#include <cstddef>
#include <cstdint>
#include <new>
#include <vector>

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif

namespace cistern::detail {

inline constexpr std::size_t huge_page = std::size_t{2} << 20U;

/// Asks for huge pages wherever a whole one fits. It is only a hint.
inline void prefer_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  const std::size_t before = -reinterpret_cast<std::uintptr_t>(start) % huge_page;
  if (bytes >= before + huge_page) {
    madvise(static_cast<char*>(start) + before, (bytes - before) / huge_page * huge_page,
            MADV_HUGEPAGE);
  }
#endif
}

/// For a vector whose allocator is not ours to choose. Spare room lets its end lie in a huge page.
template <class T>
void reserve_large(std::vector<T>& items, std::size_t size) {
  items.reserve(size + (size * sizeof(T) >= huge_page ? huge_page / sizeof(T) : 0));
  prefer_huge_pages(items.data(), items.capacity() * sizeof(T));
}

/// Gives a large table whole huge pages.
template <class T>
struct TableAllocator {
  using value_type = T;

  TableAllocator() = default;
  template <class U>
  explicit TableAllocator(const TableAllocator<U>& /*other*/) {}

  /// Leaves room to round up.
  static constexpr std::size_t max_size() { return (PTRDIFF_MAX - huge_page) / sizeof(T); }

  static T* allocate(std::size_t size) {
    const std::size_t unit = alignment(size);
    const std::size_t bytes = (size * sizeof(T) + unit - 1) / unit * unit;
    void* start = ::operator new(bytes, std::align_val_t{unit});
    prefer_huge_pages(start, bytes);
    return static_cast<T*>(start);
  }

  static void deallocate(T* start, std::size_t size) {
    ::operator delete(start, std::align_val_t{alignment(size)});
  }

  /// Leaves a new number unset, where std::allocator would write a zero.
  static void construct(T* place) { ::new (place) T; }

  friend bool operator==(TableAllocator, TableAllocator) = default;

 private:
  /// Eigen splits a sum by its address, so a table must always start on the widest vector's border.
  static std::size_t alignment(std::size_t size) {
    return size * sizeof(T) >= huge_page / 4 ? huge_page : 64;
  }
};

/// A vector of numbers that may be large. `resize` does not set the new ones.
template <class T>
using LargeVector = std::vector<T, TableAllocator<T>>;

}  // namespace cistern::detail
