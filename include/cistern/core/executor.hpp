#pragma once

#include <functional>
#include <vector>

#include "cistern/core/error.hpp"

namespace cistern {

/// Runs numbered tasks: one after another by default, or see `openmp_executor` and
/// `mpi_executor`. Results come back in the tasks' order, so they never depend on the executor.
class Executor {
 public:
  /// A task that writes to shared memory.
  using Task = std::function<void(int)>;
  /// A task that returns its result, and so may run on another machine.
  using Job = std::function<std::vector<double>(int)>;
  /// One result for each job.
  using Results = std::vector<std::vector<double>>;
  /// Runs tasks 0 to count - 1 on this machine.
  using Loop = std::function<void(int, const Task&)>;
  /// Runs jobs 0 to count - 1 anywhere.
  using Spread = std::function<Results(int, const Job&)>;

  /// The serial executor.
  Executor() = default;

  /// Makes an executor from scheduling functions of your own.
  /// @param threads How many tasks `loop` may run at once.
  /// @param loop Runs tasks on this machine. If it is empty, they run one after another.
  /// @param spread Runs jobs, possibly on other machines. If it is empty, they run through `loop`.
  /// @throws ArgumentError if `threads` is below 1.
  Executor(int threads, Loop loop, Spread spread = {});

  /// How many tasks may run at once on this machine.
  [[nodiscard]] int threads() const { return threads_; }

  /// Calls `task(i)` for each i below `count`, on this machine.
  template <class Function>
  void for_each(int count, const Function& task) const {
    if (loop_ && threads_ > 1 && count > 1) {
      loop_(count, std::cref(task));
      return;
    }
    for (int i = 0; i < count; ++i) {
      task(i);
    }
  }

  /// Runs `job(i)` for each i below `count`, and returns the results in that order.
  [[nodiscard]] Results gather(int count, const Job& job) const;

  /// The same threads without the other machines, for work inside a job.
  [[nodiscard]] Executor local() const { return {threads_, loop_}; }

 private:
  int threads_ = 1;
  Loop loop_;
  Spread spread_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/executor.ipp"
#endif
