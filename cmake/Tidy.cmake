# The target `tidy` runs clang-tidy on every source and header. Its time goes on the headers, so the
# sources are joined into a few files, each with its own name for main().
find_program(CISTERN_CLANG_TIDY NAMES clang-tidy-16 clang-tidy)
add_custom_target(tidy)

function(cistern_add_tidy name)
  list(TRANSFORM ARGN PREPEND ${PROJECT_SOURCE_DIR}/)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  list(FILTER sources EXCLUDE REGEX "tests/support/main.cpp$")
  if(NOT TARGET cistern::mpi)
    list(FILTER sources EXCLUDE REGEX "(ranks.cpp|mpi.hpp)$")
  endif()
  set(text "")
  foreach(source IN LISTS sources)
    string(MAKE_C_IDENTIFIER ${source} unique)
    string(APPEND text "#define main main${unique}\n#include \"${source}\"  // NOLINT\n#undef main\n")
  endforeach()
  set(joined ${PROJECT_BINARY_DIR}/tidy/${name}.cpp)
  file(GENERATE OUTPUT ${joined} CONTENT "${text}")

  # This library is never built. It puts the file's flags in compile_commands.json.
  add_library(tidy-flags-${name} OBJECT EXCLUDE_FROM_ALL ${joined})
  target_include_directories(tidy-flags-${name} PRIVATE cli tests)
  target_link_libraries(tidy-flags-${name} PRIVATE cistern_flags cistern::io cistern::openmp cistern::clp
                        cistern::svr $<TARGET_NAME_IF_EXISTS:cistern::mpi>)
  target_compile_definitions(tidy-flags-${name} PRIVATE CISTERN_VERSION="0" CISTERN_CHECK_FORMATS
                             $<$<TARGET_EXISTS:cistern::mpi>:CISTERN_WITH_MPI>)
  add_custom_target(
    tidy-${name}
    COMMAND ${CISTERN_CLANG_TIDY} --quiet -p ${PROJECT_BINARY_DIR} --config-file
            ${PROJECT_SOURCE_DIR}/.clang-tidy --extra-arg=-Wno-unknown-warning-option
            --extra-arg=-Qunused-arguments --extra-arg=-Wno-return-type ${joined}
    VERBATIM)
  add_dependencies(tidy tidy-${name})
endfunction()

set(CISTERN_PYTHON_INCLUDES "" CACHE STRING "Python's and nanobind's headers, for clang-tidy")
if(CISTERN_PYTHON_INCLUDES)
  set(bindings python/src/*.cpp)
endif()
# Only this one is header-only, so the bodies are checked once.
cistern_add_tidy(library include/cistern/impl/*.hpp)
cistern_add_tidy(programs cli/*.cpp benchmarks/*.cpp benchmarks/peers/*.cpp examples/*.cpp ${bindings})
target_link_libraries(tidy-flags-programs PRIVATE cistern::compiled)
target_include_directories(tidy-flags-programs SYSTEM PRIVATE ${CISTERN_PYTHON_INCLUDES})
cistern_add_tidy(tests tests/*/*.cpp)
target_link_libraries(tidy-flags-tests PRIVATE test_flags)
