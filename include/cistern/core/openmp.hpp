#pragma once

// Optional component: link cistern::openmp.

#include <exception>

#include "cistern/core/executor.hpp"

#ifndef _OPENMP
#error "cistern/core/openmp.hpp needs OpenMP: link cistern::openmp, or compile with -fopenmp"
#endif

namespace cistern {

/// Makes an executor that runs tasks on `threads` OpenMP threads. If several tasks throw, the
/// caller gets the exception of the lowest-numbered one, as it would from the serial executor.
/// @throws ArgumentError unless `threads` is from 1 to 4096.
inline Executor openmp_executor(int threads) {
  detail::require_between("threads", threads, 1, 4096);
  return {threads, [threads](int count, const Executor::Task& task) {
            std::exception_ptr error;
            int first_failed = count;
#pragma omp parallel for schedule(dynamic) num_threads(threads)
            for (int i = 0; i < count; ++i) {
              try {
                task(i);
              } catch (...) {
#pragma omp critical(cistern_executor_error)
                if (i < first_failed) {
                  first_failed = i;
                  error = std::current_exception();
                }
              }
            }
            if (error) {
              std::rethrow_exception(error);
            }
          }};
}

}  // namespace cistern
