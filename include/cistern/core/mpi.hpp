#pragma once

// Optional component: link cistern::mpi.

#include <mpi.h>

#include <cstdint>
#include <exception>
#include <vector>

#include "cistern/core/executor.hpp"
#include "cistern/core/types.hpp"

namespace cistern {
namespace detail {

/// Every rank's list, end to end in the order of ranks. MPI counts in `int`, so lists travel in
/// pieces of at most `piece` numbers.
std::vector<double> gather_lists(const std::vector<double>& mine, MPI_Comm ranks,
                                 std::int64_t piece = 1 << 27);

}  // namespace detail

/// Makes an executor that spreads jobs over the ranks of a Message Passing Interface (MPI)
/// communicator.
///
/// Every rank must make the same calls, and every rank gets all of the results. If a job throws,
/// every rank throws with its text: an ArgumentError if it was one, and otherwise an Error. Inside
/// a job, use `Executor::local()` for any further work.
/// @param local Runs each rank's share of the jobs. If it has threads, MPI must have been
///   initialised with `MPI_THREAD_FUNNELED`.
/// @param ranks The communicator.
/// @throws ArgumentError if MPI has not been initialised.
Executor mpi_executor(const Executor& local = {}, MPI_Comm ranks = MPI_COMM_WORLD);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/mpi.ipp"
#endif
