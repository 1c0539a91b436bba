find_package(Catch2 2.13 REQUIRED)
include(Catch)
if(NOT TARGET cistern::openmp)
  message(FATAL_ERROR "The tests need ${cistern_openmp_MISSING}")
endif()

add_library(test_flags INTERFACE)
target_include_directories(test_flags INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_flags INTERFACE Catch2::Catch2 cistern::compiled cistern_flags cistern::io cistern::openmp
                                           cistern::clp cistern::svr)
target_compile_definitions(
  test_flags INTERFACE CATCH_CONFIG_FAST_COMPILE CISTERN_DATA_DIR="${CISTERN_DATA_DIR}"
                       CISTERN_TEST_DIR="${CMAKE_CURRENT_SOURCE_DIR}")

add_library(test_main OBJECT support/main.cpp)
target_link_libraries(test_main PRIVATE test_flags)
target_compile_options(test_main PRIVATE -O0)

file(CONFIGURE OUTPUT empty.cpp CONTENT "")
add_library(test_headers OBJECT ${CMAKE_CURRENT_BINARY_DIR}/empty.cpp)
target_link_libraries(test_headers PRIVATE test_flags)
target_compile_options(test_headers PRIVATE -O1)
target_precompile_headers(test_headers PRIVATE ${cistern_common_headers} <catch2/catch.hpp>)

# Each folder has a program, and a label for `./run test FOLDER`.
foreach(folder core kernel optimize regression search process policy exact evaluate estimate problems learn linear
               storage market io)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(test-${folder} ${sources})
  target_link_libraries(test-${folder} PRIVATE test_main test_flags)
  target_compile_options(test-${folder} PRIVATE -O1)
  target_precompile_headers(test-${folder} REUSE_FROM test_headers)
  # The sanitizers skip tests that only repeat others at scale.
  if(CISTERN_SANITIZE)
    set(filter TEST_SPEC "~[slow]")
  endif()
  catch_discover_tests(test-${folder} ${filter} PROPERTIES SKIP_RETURN_CODE 77 LABELS ${folder})
endforeach()

if(CISTERN_SANITIZE)
  add_subdirectory(fuzz)
elseif(CISTERN_BUILD_PROGRAMS)
  include(Python.cmake)
endif()
