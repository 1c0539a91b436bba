# Tests of the programs, the headers, the package and the manual. Each method is a test of CTest's.
find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)

set(includes $<TARGET_PROPERTY:test-core,INCLUDE_DIRECTORIES>)
if(TARGET cistern::mpi)
  list(APPEND includes $<TARGET_PROPERTY:cistern::mpi,INTERFACE_INCLUDE_DIRECTORIES>)
  set(launcher ${MPIEXEC_EXECUTABLE})
  add_executable(test-ranks programs/ranks.cpp)
  target_link_libraries(test-ranks PRIVATE cistern::compiled cistern_flags cistern::mpi)
endif()
foreach(mode cistern compiled)
  add_executable(test-mode-${mode} structure/modes.cpp)
  target_link_libraries(test-mode-${mode} PRIVATE cistern::${mode} cistern_flags cistern::openmp)
endforeach()
string(JOIN "$<SEMICOLON>" includes ${includes})
set(environment
    PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}
    PYTHONDONTWRITEBYTECODE=1
    CISTERN_BUILD_DIR=${PROJECT_BINARY_DIR}
    CISTERN_DATA_DIR=${CISTERN_DATA_DIR}
    CISTERN_INCLUDES=$<JOIN:${includes},:>
    CXX=${CMAKE_CXX_COMPILER}
    MPIEXEC=${launcher})

file(GLOB scripts CONFIGURE_DEPENDS programs/*.py structure/*.py package/*.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${scripts})
foreach(script IN LISTS scripts)
  cmake_path(GET script PARENT_PATH folder)
  cmake_path(GET folder FILENAME folder)
  file(STRINGS ${script} lines REGEX "^class |^    def test_")
  foreach(line IN LISTS lines)
    if(line MATCHES "^class ([A-Za-z]+)")
      set(class ${CMAKE_MATCH_1})
    elseif(line MATCHES "def test_([a-z0-9_]+)")
      string(REPLACE "_" " " name "${class}: ${CMAKE_MATCH_1}")
      add_test(NAME ${name} COMMAND Python3::Interpreter ${script} ${class}.test_${CMAKE_MATCH_1})
      set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" SKIP_RETURN_CODE 77
                                              LABELS ${folder})
    endif()
  endforeach()
endforeach()
