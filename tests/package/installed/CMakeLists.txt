cmake_minimum_required(VERSION 3.25)
project(user CXX)
add_executable(app ../main.cpp)

find_package(cistern 0.1 REQUIRED COMPONENTS io)
target_link_libraries(app PRIVATE cistern::cistern cistern::io)

find_package(cistern REQUIRED COMPONENTS openmp clp svr)
target_link_libraries(app PRIVATE cistern::openmp cistern::clp cistern::svr)
