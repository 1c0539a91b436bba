cmake_minimum_required(VERSION 3.25)
project(user CXX)
add_executable(app ../main.cpp)

include(FetchContent)
FetchContent_Declare(cistern GIT_REPOSITORY ${CISTERN_URL} GIT_TAG main)
FetchContent_MakeAvailable(cistern)
target_link_libraries(app PRIVATE cistern::cistern)

if(USE_COMPILED)
  target_link_libraries(app PRIVATE cistern::compiled)
endif()
