# cistern::compiled is the library's bodies, compiled once in the build that uses it, with that build's flags.
# The build and the installed package both use this.
cmake_policy(VERSION 3.25)

function(cistern_add_compiled include_dir)
  if(TARGET cistern_compiled OR NOT CMAKE_CXX_COMPILER_LOADED)
    return()
  endif()
  add_library(cistern_compiled STATIC EXCLUDE_FROM_ALL)
  add_library(cistern::compiled ALIAS cistern_compiled)
  target_link_libraries(cistern_compiled PUBLIC cistern::cistern)
  target_compile_definitions(cistern_compiled PUBLIC CISTERN_COMPILED)
  # It may go into a shared library, where its functions should still inline each other.
  target_compile_options(cistern_compiled PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition>)
  set_target_properties(
    cistern_compiled
    PROPERTIES POSITION_INDEPENDENT_CODE ON
               EXPORT_COMPILE_COMMANDS OFF
               CISTERN_INCLUDE_DIR "${include_dir}")
  cistern_compile_bodies(core)
endfunction()

# Adds what <cistern/impl/PART.hpp> lists, as a source for each folder of the core, or one for a component.
function(cistern_compile_bodies part)
  if(NOT TARGET cistern_compiled)
    return()
  endif()
  get_target_property(include_dir cistern_compiled CISTERN_INCLUDE_DIR)
  get_target_property(binary_dir cistern_compiled BINARY_DIR)
  set(header "${include_dir}/cistern/impl/${part}.hpp")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${header}")
  file(STRINGS "${header}" lines REGEX "^#include")
  set(names "")
  foreach(line IN LISTS lines)
    set(name ${part})
    if(part STREQUAL "core")
      string(REGEX REPLACE ".*\"cistern/([a-z]+)/.*" "\\1" name "${line}")
    endif()
    list(APPEND names ${name})
    string(APPEND cistern_source_${name} "${line}\n")
  endforeach()
  list(REMOVE_DUPLICATES names)
  foreach(name IN LISTS names)
    set(source "${binary_dir}/cistern-bodies/${name}.cpp")
    file(CONFIGURE OUTPUT "${source}" CONTENT "${cistern_source_${name}}")
    target_sources(cistern_compiled PRIVATE "${source}")
  endforeach()
  if(NOT part STREQUAL "core")
    target_link_libraries(cistern_compiled PRIVATE cistern::${part})
  endif()
endfunction()
