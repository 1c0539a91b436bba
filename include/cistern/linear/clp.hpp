#pragma once

// Optional component: link cistern::clp.

#include <ClpSimplex.hpp>
#include <ClpSolve.hpp>
#include <CoinPackedMatrix.hpp>
#include <algorithm>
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

/// Debian builds CLP with assertions, which end the process on a number near its infinity. So a
/// limit beyond this is none if it lies outward, and any other such number is refused.
inline constexpr double largest_for_clp = 1e19;

inline double clp_number(double number) {
  if (!(std::abs(number) < largest_for_clp)) {
    fail<NumericalError>(
        "a linear program is too poorly scaled for CLP: one of its numbers is "
        "{:.3g} times the usual size",
        number);
  }
  return number;
}

inline double clp_lower(double limit) {
  return limit <= -largest_for_clp ? -COIN_DBL_MAX : clp_number(limit);
}
inline double clp_upper(double limit) { return -clp_lower(-limit); }

inline void make_safe_for_clp(LinearProgram& program) {
  const auto change = [](std::vector<double>& numbers, double (*to)(double)) {
    std::transform(numbers.begin(), numbers.end(), numbers.begin(), to);
  };
  change(program.lows, clp_lower);
  change(program.row_lows, clp_lower);
  change(program.highs, clp_upper);
  change(program.row_highs, clp_upper);
  change(program.costs, clp_number);
  change(program.weights, clp_number);
}

inline void load_program(LinearProgram program, ClpSimplex& solver) {
  keep_freed_memory();
  make_safe_for_clp(program);
  const CoinPackedMatrix rows(false, count(program.costs), count(program.row_lows),
                              count(program.columns), program.weights.data(),
                              program.columns.data(), program.row_starts.data(), nullptr);
  solver.setLogLevel(0);
  solver.loadProblem(rows, program.lows.data(), program.highs.data(), program.costs.data(),
                     program.row_lows.data(), program.row_highs.data());
}

}  // namespace cistern::detail
