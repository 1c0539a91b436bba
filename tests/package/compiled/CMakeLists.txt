# Two folders that each find the package, and share one copy of its bodies.
cmake_minimum_required(VERSION 3.25)
project(user CXX)
add_subdirectory(other)
add_executable(app ../main.cpp)

find_package(cistern REQUIRED COMPONENTS svr)
target_link_libraries(app PRIVATE cistern::compiled)

target_link_libraries(app PRIVATE other cistern::svr)
