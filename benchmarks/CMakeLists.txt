cistern_add_program(cistern-bench main.cpp replicate.cpp output.cpp steady.cpp finite.cpp
                    continuous.cpp rolling.cpp hydro.cpp fleet.cpp hydrothermal.cpp
                    varied.cpp contract.cpp large.cpp)
target_link_libraries(cistern-bench PRIVATE cistern_program cistern::clp cistern::svr)
target_precompile_headers(cistern-bench PRIVATE ${cistern_common_headers} <nlohmann/json.hpp>)
if(TARGET cistern::mpi)
  target_link_libraries(cistern-bench PRIVATE cistern::mpi)
  target_compile_definitions(cistern-bench PRIVATE CISTERN_WITH_MPI)
endif()

cistern_add_program(cistern-timings peers/timings.cpp)
target_link_libraries(cistern-timings PRIVATE cistern::clp)
