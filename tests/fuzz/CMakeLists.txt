if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  return()
endif()

# Header-only, so that the fuzzer sees the coverage of the readers, and only those are compiled for it.
add_executable(fuzz-readers readers.cpp)
target_link_libraries(fuzz-readers PRIVATE cistern_flags cistern::io)
target_compile_options(fuzz-readers PRIVATE -fsanitize=fuzzer)
target_link_options(fuzz-readers PRIVATE -fsanitize=fuzzer)

# libFuzzer adds what it finds to the first folder, so the seeds come second.
function(cistern_add_fuzzing name seeds runs)
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${name})
  add_test(NAME "The reader of ${name} survives fuzzing"
           COMMAND fuzz-readers -seed=1 -runs=${runs} -timeout=60 ${name} ${CMAKE_CURRENT_SOURCE_DIR}/${seeds})
endfunction()

cistern_add_fuzzing(tables tables 20000)
cistern_add_fuzzing(containers containers 8000)
cistern_add_fuzzing(policies ../io/version-1 2000)
