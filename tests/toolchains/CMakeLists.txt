# A user's project on the installed package: the manual's programs, and every core header at once.
cmake_minimum_required(VERSION 3.25)
project(toolchain CXX)
enable_testing()
find_package(cistern REQUIRED COMPONENTS io)
message(NOTICE "CMake ${CMAKE_VERSION}, ${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}, "
               "fmt ${fmt_VERSION}, Eigen ${Eigen3_VERSION}")
foreach(library fmt Eigen3)
  if(NOT ${library}_VERSION MATCHES "^${EXPECTED_${library}}\\.")
    message(FATAL_ERROR "Found ${library} ${${library}_VERSION}, not ${EXPECTED_${library}}")
  endif()
endforeach()

add_library(cistern_flags INTERFACE)
target_link_libraries(cistern_flags INTERFACE cistern::cistern)
# GCC 12 raises the last falsely, inside Eigen 5.
target_compile_options(cistern_flags INTERFACE -Wall -Wextra -Werror
                                               $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
add_subdirectory(../../examples examples EXCLUDE_FROM_ALL)

file(GLOB io RELATIVE ${PROJECT_SOURCE_DIR}/../../include ../../include/cistern/io/*.hpp)
list(TRANSFORM io REPLACE "(.+)" "#include <\\1>\n")
file(WRITE ${PROJECT_BINARY_DIR}/headers.cpp "#include <cistern/cistern.hpp>\n" ${io})
add_library(headers OBJECT ${PROJECT_BINARY_DIR}/headers.cpp)
target_link_libraries(headers PRIVATE cistern_flags cistern::io)
add_dependencies(headers example-quickstart example-tutorial example-generated_prices example-backtest)
