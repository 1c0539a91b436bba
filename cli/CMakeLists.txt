find_package(CLI11 2.1 REQUIRED)

# What both programs share.
add_library(cistern_program OBJECT program.cpp outputs.cpp)
target_include_directories(cistern_program PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(cistern_program PUBLIC CISTERN_VERSION="${PROJECT_VERSION}")
target_link_libraries(cistern_program PUBLIC cistern::compiled cistern_flags cistern::io CLI11::CLI11
                                             $<TARGET_NAME_IF_EXISTS:cistern::openmp>)

cistern_add_program(cistern-cli main.cpp options.cpp amounts.cpp battery_options.cpp policy_options.cpp
                    inspect.cpp bound.cpp backtest.cpp train.cpp
                    bid.cpp value.cpp fit.cpp estimate.cpp estimate_bus.cpp estimate_hydro.cpp)
set_target_properties(cistern-cli PROPERTIES OUTPUT_NAME cistern)
target_link_libraries(cistern-cli PRIVATE cistern_program cistern::clp)
target_precompile_headers(cistern-cli PRIVATE ${cistern_common_headers} <nlohmann/json.hpp> <CLI/CLI.hpp>)
