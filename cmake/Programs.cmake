# Flags for our own programs, examples and tests. None of them reaches a user's code.
add_library(cistern_flags INTERFACE)
target_link_libraries(cistern_flags INTERFACE cistern::cistern)
target_compile_definitions(cistern_flags INTERFACE CISTERN_CHECK_FORMATS)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(
    cistern_flags INTERFACE -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                            -Wold-style-cast -Wnon-virtual-dtor $<$<BOOL:${CISTERN_WERROR}>:-Werror>)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC 12 raises these falsely, inside its own AVX-512 and standard headers.
    target_compile_options(cistern_flags INTERFACE -Wno-uninitialized -Wno-maybe-uninitialized
                                                   -Wno-restrict -Wno-stringop-overflow -Wno-array-bounds)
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

# The sources of a program compile as one, as most of the time goes on the headers that they share.
function(cistern_add_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE cistern_flags)
  set_target_properties(
    ${name}
    PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin
               CXX_STANDARD 20
               CXX_EXTENSIONS OFF
               UNITY_BUILD ${CISTERN_UNITY}
               UNITY_BUILD_BATCH_SIZE 0)
endfunction()
