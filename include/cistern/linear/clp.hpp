#pragma once

// Optional component: link cistern::clp.

#include <ClpSimplex.hpp>
#include <ClpSolve.hpp>
#include <CoinPackedMatrix.hpp>
#include <cstddef>
#include <mutex>
#include <new>

#include "cistern/linear/program.hpp"

namespace cistern::detail {

/// CLP allocates and frees its work areas for every program. Until glibc has seen a larger block
/// freed, it gives that memory back to the system each time, and the page faults cost almost as
/// much as a small solve. So one such block is freed, once, as any large vector would be.
inline void keep_freed_memory() {
  static std::once_flag once;
  std::call_once(once, [] {
    void* volatile block = ::operator new(std::size_t{4} << 20);
    ::operator delete(block);
  });
}

inline void load_program(const LinearProgram& program, ClpSimplex& solver) {
  keep_freed_memory();
  const CoinPackedMatrix rows(false, count(program.costs), count(program.row_lows),
                              count(program.columns), program.weights.data(),
                              program.columns.data(), program.row_starts.data(), nullptr);
  solver.setLogLevel(0);
  solver.loadProblem(rows, program.lows.data(), program.highs.data(), program.costs.data(),
                     program.row_lows.data(), program.row_highs.data());
}

}  // namespace cistern::detail
