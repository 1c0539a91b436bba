cmake_minimum_required(VERSION 3.25)
project(
  cistern
  VERSION 0.3.0
  DESCRIPTION "Policies for energy stores under uncertainty, with their distance from the optimum"
  LANGUAGES CXX)

option(CISTERN_BUILD_PROGRAMS "Build cistern and cistern-bench" ${PROJECT_IS_TOP_LEVEL})
option(CISTERN_BUILD_TESTS "Build the tests and examples" ${PROJECT_IS_TOP_LEVEL})
option(CISTERN_INSTALL "Add the install rules" ${PROJECT_IS_TOP_LEVEL})
option(CISTERN_NATIVE "Use this machine's vector instructions in our own programs" OFF)
option(CISTERN_WERROR "Treat warnings in our own programs as errors" OFF)
option(CISTERN_SANITIZE "Build our own programs with the address and UB sanitizers" OFF)
set(CISTERN_COMPONENTS
    ""
    CACHE STRING "Optional components to require: io, openmp, mpi, clp, svr")
set(CISTERN_DATA_DIR
    ${PROJECT_SOURCE_DIR}/../shared/data
    CACHE PATH "Real data for the tests, which skip what is absent")

include(GNUInstallDirs)
# Eigen's package accepts one major version at a time, so core/types.hpp checks the version.
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(fmt 9 REQUIRED)

add_library(cistern INTERFACE)
add_library(cistern::cistern ALIAS cistern)
target_compile_features(cistern INTERFACE cxx_std_20)
target_include_directories(cistern INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(cistern INTERFACE Eigen3::Eigen fmt::fmt)

include(cmake/Compiled.cmake)
include(cmake/Components.cmake)
cistern_add_compiled(${PROJECT_SOURCE_DIR}/include)
if(CISTERN_BUILD_PROGRAMS OR CISTERN_BUILD_TESTS)
  if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release)
  endif()
  include(cmake/Programs.cmake)
  # The programs do without these two if they must.
  cistern_add_component(openmp)
  cistern_add_component(mpi)
  list(APPEND CISTERN_COMPONENTS io clp svr)
endif()
foreach(component IN LISTS CISTERN_COMPONENTS)
  cistern_add_component(${component})
  if(NOT TARGET cistern::${component})
    message(FATAL_ERROR "${cistern_${component}_MISSING}")
  endif()
endforeach()

if(CISTERN_BUILD_PROGRAMS)
  add_subdirectory(cli)
  add_subdirectory(benchmarks)
endif()
if(CISTERN_BUILD_TESTS)
  enable_testing()
  if(NOT CISTERN_SANITIZE)
    add_subdirectory(examples)
  endif()
  add_subdirectory(tests)
  include(cmake/Tidy.cmake)
endif()
if(CISTERN_INSTALL)
  include(cmake/Install.cmake)
endif()
