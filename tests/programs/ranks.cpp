// Run on several ranks: lists of unequal length arrive whole when they travel in small pieces.

#include <numeric>

#include "cistern/core/mpi.hpp"

int main() {
  MPI_Init(nullptr, nullptr);
  int rank = 0;
  int size = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  // Rank r holds the 7 r numbers after those of the ranks before it.
  const auto before = [](int r) { return 7 * r * (r - 1) / 2; };
  std::vector<double> mine(before(rank + 1) - before(rank));
  std::iota(mine.begin(), mine.end(), before(rank));
  std::vector<double> expected(before(size));
  std::iota(expected.begin(), expected.end(), 0);
  const bool whole = cistern::detail::gather_lists(mine, MPI_COMM_WORLD, 3) == expected;
  MPI_Finalize();
  return whole && size > 2 ? 0 : 1;
}
