#include "cistern/core/lanes.hpp"

#include "support/testing.hpp"

namespace cistern::test {
namespace {

TEST_CASE("The passes over arrays agree with Eigen at every length") {
  Random random(1);
  for (int size = 1; size < 80; ++size) {
    const Vector x = random_matrix(size, 1, random);
    const Vector y = random_matrix(size, 1, random);
    CHECK(detail::dot(x, y) == near(x.dot(y), 1e-12));
    CHECK(detail::sum_of(x.data(), size) == near(x.sum(), 1e-12));
    const detail::Extent extent = detail::extent_of(x.data(), size, 0.25);
    CHECK(extent.low == x.minCoeff() + 0.25);
    CHECK(extent.high == x.maxCoeff() + 0.25);
    CHECK(extent.sum_of_sizes == near((x.array() + 0.25).abs().sum(), 1e-12));
    Vector mixed = x;
    detail::combine(mixed.data(), 2, mixed.data(), -3, y.data(), 1, size);
    CHECK(distance(mixed, Vector((2 * x - 3 * y).array() + 1)) < 1e-12);
    mixed[random.below(size)] = NAN;
    CHECK(std::isnan(detail::extent_of(mixed).sum));
  }
}

}  // namespace
}  // namespace cistern::test
