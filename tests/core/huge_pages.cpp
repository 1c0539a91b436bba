#include "cistern/core/huge_pages.hpp"

#include <numeric>

#include "support/testing.hpp"

namespace cistern::test {
namespace {

TEST_CASE("A table keeps its numbers as it grows onto huge pages") {
  constexpr long size = 700'000;
  std::vector<long> table{0, 1, 2};
  detail::reserve_large(table, size);
  const long* start = table.data();
  for (long i = 3; i < size; ++i) {
    table.push_back(i);
  }
  CHECK(table.data() == start);
  CHECK(std::accumulate(table.begin(), table.end(), 0L) == size * (size - 1) / 2);
  CHECK(detail::large_zeros<Vector>(size) == Vector::Zero(size));
  CHECK(detail::large_zeros<std::vector<long>>(size) == std::vector<long>(size));
}

}  // namespace
}  // namespace cistern::test
