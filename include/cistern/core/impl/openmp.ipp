#pragma once

#include "cistern/core/openmp.hpp"

namespace cistern {

CISTERN_INLINE Executor openmp_executor(int threads) {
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
