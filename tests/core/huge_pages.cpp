#include "cistern/core/huge_pages.hpp"

#include <numeric>

#include "support/testing.hpp"

namespace cistern::test {
namespace {

TEST_CASE("A table keeps its numbers as it grows onto huge pages, and back") {
  constexpr long size = 200'000;
  detail::LargeVector<long> table;
  for (long i = 0; i < size; ++i) {
    table.push_back(i);
  }
  CHECK(reinterpret_cast<std::uintptr_t>(table.data()) % detail::huge_page == 0);
  CHECK(std::accumulate(table.begin(), table.end(), 0L) == size * (size - 1) / 2);
  table.resize(3);
  table.shrink_to_fit();
  CHECK(table == detail::LargeVector<long>{0, 1, 2});
}

}  // namespace
}  // namespace cistern::test
