# Flags for our own programs, examples and tests. None of them reaches a user's code.
add_library(cistern_flags INTERFACE)
target_link_libraries(cistern_flags INTERFACE cistern::cistern)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(
    cistern_flags INTERFACE -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                            -Wold-style-cast -Wnon-virtual-dtor $<$<BOOL:${CISTERN_WERROR}>:-Werror>)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC 12 raises these falsely, inside its own AVX-512 and standard headers.
    target_compile_options(cistern_flags INTERFACE -Wno-uninitialized -Wno-maybe-uninitialized
                                                   -Wno-restrict -Wno-stringop-overflow -Wno-array-bounds)
  endif()
  # GCC's collector would run many times in a small file, and too seldom to keep a large one under 2 GB.
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    target_compile_options(cistern_flags INTERFACE --param=ggc-min-heapsize=700000 --param=ggc-min-expand=30)
  endif()
  if(CISTERN_NATIVE)
    include(CheckCXXCompilerFlag)
    check_cxx_compiler_flag(-march=native CISTERN_HAS_NATIVE)
    target_compile_options(cistern_flags INTERFACE $<$<BOOL:${CISTERN_HAS_NATIVE}>:-march=native>)
  endif()
  if(CISTERN_SANITIZE)
    # The checks on pointers are slow to compile, and the address sanitizer sees most of theirs.
    set(sanitizers -fsanitize=address,undefined -fno-sanitize=null,pointer-overflow,alignment,object-size,vptr
                   -fno-sanitize-recover=all)
    target_compile_options(cistern_flags INTERFACE ${sanitizers} -D_GLIBCXX_ASSERTIONS
                           $<$<CXX_COMPILER_ID:Clang>:-fsanitize-address-outline-instrumentation>)
    target_link_options(cistern_flags INTERFACE ${sanitizers})
  endif()
endif()

# Other libraries' headers seldom change, and are most of what each source reads.
set(cistern_common_headers <Eigen/Core> <Eigen/SparseCore> <fmt/format.h> <algorithm> <chrono> <functional> <map>
                           <memory> <mutex> <numeric> <optional> <set> <span>)
target_link_libraries(cistern_compiled PRIVATE cistern_flags)
target_precompile_headers(cistern_compiled PRIVATE ${cistern_common_headers})
set_target_properties(cistern_compiled PROPERTIES CXX_STANDARD 20 CXX_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)

function(cistern_add_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE cistern::compiled cistern_flags)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
endfunction()
