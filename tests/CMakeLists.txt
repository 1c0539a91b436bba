find_package(Catch2 2.13 REQUIRED)
include(Catch)
if(NOT TARGET cistern::openmp)
  message(FATAL_ERROR "The tests need ${cistern_openmp_MISSING}")
endif()

add_library(test_main OBJECT support/main.cpp)
target_link_libraries(test_main PUBLIC Catch2::Catch2 cistern_flags)
target_compile_definitions(
  test_main PUBLIC CATCH_CONFIG_FAST_COMPILE CISTERN_DATA_DIR="${CISTERN_DATA_DIR}"
                   CISTERN_TEST_DIR="${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_options(test_main PRIVATE -O0)

# One program for each list of folders. The sanitizers skip tests that only repeat others at scale.
function(cistern_add_tests name)
  list(TRANSFORM ARGN APPEND /*.cpp)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  cistern_add_program(${name} ${sources})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_include_directories(${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE test_main cistern::io cistern::openmp cistern::clp cistern::svr)
  target_compile_options(${name} PRIVATE -O1)
  if(CISTERN_SANITIZE)
    set(filter TEST_SPEC "~[slow]")
  endif()
  catch_discover_tests(${name} ${filter} PROPERTIES SKIP_RETURN_CODE 77)
endfunction()

cistern_add_tests(test-solvers core kernel optimize regression search process policy exact evaluate estimate problems)
cistern_add_tests(test-learners learn linear storage)
cistern_add_tests(test-markets market io)

if(CISTERN_SANITIZE)
  add_subdirectory(fuzz)
elseif(CISTERN_BUILD_PROGRAMS)
  include(Python.cmake)
endif()
