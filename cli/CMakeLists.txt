find_package(CLI11 2.1 REQUIRED)

add_library(cistern_program INTERFACE)
target_sources(cistern_program INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/program.cpp
                                         ${CMAKE_CURRENT_SOURCE_DIR}/outputs.cpp)
target_include_directories(cistern_program INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(cistern_program INTERFACE CISTERN_VERSION="${PROJECT_VERSION}")
target_link_libraries(cistern_program INTERFACE cistern::io CLI11::CLI11
                                                $<TARGET_NAME_IF_EXISTS:cistern::openmp>)

cistern_add_program(cistern-cli main.cpp options.cpp amounts.cpp battery_options.cpp policy_options.cpp
                    inspect.cpp bound.cpp backtest.cpp train.cpp
                    bid.cpp value.cpp fit.cpp estimate.cpp estimate_bus.cpp estimate_hydro.cpp)
set_target_properties(cistern-cli PROPERTIES OUTPUT_NAME cistern)
target_link_libraries(cistern-cli PRIVATE cistern_program cistern::clp)

# Two halves of about equal work keep two cores busy, and compile what commands share only twice.
set_target_properties(cistern-cli PROPERTIES UNITY_BUILD_MODE GROUP)
get_target_property(sources cistern-cli SOURCES)
set_source_files_properties(${sources} program.cpp outputs.cpp PROPERTIES UNITY_GROUP reading)
set_source_files_properties(policy_options.cpp backtest.cpp train.cpp bid.cpp value.cpp
                            PROPERTIES UNITY_GROUP bidding)
if(NOT CISTERN_UNITY)
  target_precompile_headers(cistern-cli PRIVATE options.hpp)
endif()
