#pragma once

// What the compiler's flags decide.

#include <Eigen/Core>

// The compiler would remove every test for NaN, and the infinities that stand for no limit.
#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "cistern cannot use -ffast-math, -Ofast or -ffinite-math-only: add -fno-fast-math after it"
#endif

// The kernel reads matrices by columns, and would take every chain for its transpose.
#ifdef EIGEN_DEFAULT_TO_ROW_MAJOR
#error \
    "cistern cannot use EIGEN_DEFAULT_TO_ROW_MAJOR: give Eigen::RowMajor to your own types instead"
#endif

// Marks the bodies in `impl/*.ipp`. By default each header includes its own. With CISTERN_COMPILED
// none does, and the program compiles them once: see `cistern/impl/core.hpp`.
#ifdef CISTERN_COMPILED
#define CISTERN_INLINE
#else
#define CISTERN_INLINE inline
#endif

// The width of a vector register decides how Eigen allocates and how the kernel lays out its
// arrays, so objects that differ in it would corrupt each other's memory. A linker refuses a symbol
// that is thread-local in one object and not in another, and its message shows the name.
#ifdef __ELF__
namespace cistern::detail {

#ifdef __AVX__
[[gnu::used]] inline thread_local char give_every_file_the_same_avx_flags;
#else
[[gnu::used]] inline char give_every_file_the_same_avx_flags;
#endif

#ifdef __AVX512F__
[[gnu::used]] inline thread_local char give_every_file_the_same_avx512_flags;
#else
[[gnu::used]] inline char give_every_file_the_same_avx512_flags;
#endif

#if EIGEN_MAX_ALIGN_BYTES != EIGEN_IDEAL_MAX_ALIGN_BYTES || defined(EIGEN_DONT_VECTORIZE) || \
    defined(CISTERN_NO_VECTOR_EXTENSION)
[[gnu::used]] inline thread_local char give_every_file_the_same_vector_macros;
#else
[[gnu::used]] inline char give_every_file_the_same_vector_macros;
#endif

// Without AVX, the address sanitizer changes Eigen's allocator too.
#if EIGEN_DEFAULT_ALIGN_BYTES == 16 && !EIGEN_MALLOC_ALREADY_ALIGNED
[[gnu::used]] inline thread_local char give_every_file_the_same_sanitizer_flags;
#else
[[gnu::used]] inline char give_every_file_the_same_sanitizer_flags;
#endif

}  // namespace cistern::detail
#endif
