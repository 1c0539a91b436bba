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
Executor openmp_executor(int threads);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/openmp.ipp"
#endif
