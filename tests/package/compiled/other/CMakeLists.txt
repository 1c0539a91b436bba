find_package(cistern REQUIRED COMPONENTS svr)
add_library(other SHARED fit.cpp)
target_link_libraries(other PRIVATE cistern::compiled cistern::svr)
# A body that was left out must fail here, and not when the library is loaded.
target_link_options(other PRIVATE LINKER:--no-undefined)
