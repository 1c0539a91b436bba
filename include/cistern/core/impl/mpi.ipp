#pragma once

#include <algorithm>
#include <numeric>
#include <string>

#include "cistern/core/mpi.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE std::vector<double> gather_lists(const std::vector<double>& mine, MPI_Comm ranks,
                                                std::int64_t piece) {
  int rank = 0;
  int size = 1;
  MPI_Comm_rank(ranks, &rank);
  MPI_Comm_size(ranks, &size);
  const auto length = static_cast<std::int64_t>(mine.size());
  std::vector<std::int64_t> starts(size + 1);
  MPI_Allgather(&length, 1, MPI_INT64_T, &starts[1], 1, MPI_INT64_T, ranks);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<double> all(starts.back());
  std::copy(mine.begin(), mine.end(), all.begin() + starts[rank]);
  for (int from = 0; from < size; ++from) {
    for (std::int64_t at = starts[from]; at < starts[from + 1]; at += piece) {
      const auto numbers = static_cast<int>(std::min(piece, starts[from + 1] - at));
      MPI_Bcast(&all[at], numbers, MPI_DOUBLE, from, ranks);
    }
  }
  return all;
}

/// Throws on every rank if any has failed, so that none is left waiting for the others.
inline void agree_on_failure(std::string complaint, int kind, MPI_Comm ranks, int rank, int size) {
  int first = complaint.empty() ? size : rank;
  MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, ranks);
  if (first == size) {
    return;
  }
  constexpr int longest = 2000;
  complaint.resize(longest);
  MPI_Bcast(complaint.data(), longest, MPI_CHAR, first, ranks);
  MPI_Bcast(&kind, 1, MPI_INT, first, ranks);
  const std::string text = fmt::format("on rank {}: {}", first, complaint.c_str());
  if (kind == 1) {
    throw ArgumentError(text);
  }
  throw Error(text);
}

inline Executor::Results spread_over_ranks(int jobs, const Executor::Job& job,
                                           const Executor& local, MPI_Comm ranks) {
  int rank = 0;
  int size = 1;
  MPI_Comm_rank(ranks, &rank);
  MPI_Comm_size(ranks, &size);
  // Jobs are assigned round-robin, so that neighbours of similar cost go to different ranks.
  std::vector<double> packed;
  std::string complaint;
  int kind = 0;
  try {
    const int mine = jobs / size + (rank < jobs % size ? 1 : 0);
    for (const auto& result : local.gather(mine, [&](int i) { return job(rank + i * size); })) {
      packed.push_back(static_cast<double>(result.size()));
      packed.insert(packed.end(), result.begin(), result.end());
    }
  } catch (const std::exception& error) {
    complaint = std::string(error.what()) + '\0';
    kind = dynamic_cast<const ArgumentError*>(&error) != nullptr ? 1 : 0;
  } catch (...) {
    complaint = "a job threw something that is no std::exception";
  }
  agree_on_failure(complaint, kind, ranks, rank, size);

  const std::vector<double> all = gather_lists(packed, ranks);
  Executor::Results results(jobs);
  auto next = all.begin();
  for (int from = 0; from < size; ++from) {
    for (std::int64_t i = from; i < jobs; i += size) {
      const auto length = static_cast<std::int64_t>(*next++);
      results[i].assign(next, next + length);
      next += length;
    }
  }
  return results;
}

}  // namespace detail

CISTERN_INLINE Executor mpi_executor(const Executor& local, MPI_Comm ranks) {
  int initialised = 0;
  MPI_Initialized(&initialised);
  if (initialised == 0) {
    throw ArgumentError("mpi_executor needs MPI_Init to have been called");
  }
  return {local.threads(),
          [local](int tasks, const Executor::Task& task) { local.for_each(tasks, task); },
          [local, ranks](int jobs, const Executor::Job& job) {
            return detail::spread_over_ranks(jobs, job, local, ranks);
          }};
}

}  // namespace cistern
