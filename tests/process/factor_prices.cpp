#include "cistern/process/factor_prices.hpp"

#include "cistern/core/statistics.hpp"
#include "cistern/paths/recorded.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

FactorPriceParts two_factors() {
  return {{10, 20, 30}, {{0.5, 2}, {0.3, 0, {1, 1, -2}}}, 0.25, Matrix{{1, 0.6}, {0.6, 1}}};
}

TEST_CASE("Factor prices have the forward curve's mean and the closed form's variance") {
  const FactorPrices prices(two_factors());
  // At half a year: 0.25 (1 - e^-2) / 4, 4 * 0.09 / 2, and twice -2 * 0.6 * 0.15 (1 - e^-1) / 2.
  const double variance = 0.0625 * (1 - std::exp(-2)) + 0.18 - 0.18 * (1 - std::exp(-1));
  CHECK(prices.log_variance(2) == Approx(variance));
  const Vector last = RecordedPaths(prices, 100'000, 3, Random(1)).series().row(2);
  CHECK(last.mean() == Approx(30).epsilon(0.004));
  CHECK(detail::central_moment(detail::to_std(last.array().log()), 2) ==
        Approx(variance).epsilon(0.015));
}

TEST_CASE("Antithetic streams mirror the factors, and bulk steps equal single ones") {
  const FactorPrices prices(two_factors());
  std::vector<Random> streams;
  for (int i = 0; i < 200; ++i) {
    streams.push_back(i % 2 == 0 ? Random(i).child(3) : Random(i - 1).antithetic().child(3));
  }
  CHECK(Random(streams[0]).normal() == -Random(streams[1]).normal());
  Matrix observed = Matrix::Zero(200, 3);
  std::vector copies = streams;
  prices.next_many(1, observed, copies);
  for (int i = 0; i < 200; ++i) {
    CHECK(prices.next(1, Point::Zero(3), streams[i]).isApprox(observed.row(i).transpose(), 1e-12));
    CHECK(observed(i, 2) == Approx(-observed(i ^ 1, 2)));
  }
  for (const double u : {1e-12, 0.01, 0.0243, 0.3, 0.98}) {
    CHECK(detail::normal_of_uniform(u) == Approx(detail::normal_quantile(u)).epsilon(1e-8));
  }
}

TEST_CASE("A correlation that cannot be is refused, and a perfect one is not") {
  FactorPriceParts parts = two_factors();
  parts.correlation.setOnes();
  CHECK(FactorPrices(parts).log_variance(1) > 0);
  parts.correlation = Matrix{{1, 1.1}, {1.1, 1}};
  CHECK_THROWS_WITH(FactorPrices(parts), Contains("semidefinite"));
}

}  // namespace
}  // namespace cistern::test
