#include "cistern/kernel/anderson.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

TEST_CASE("Anderson solves a linear map with three slow rates in five rounds") {
  // Each rate acts on an even number of values that cancel, so the mean stays at zero.
  const int size = 6 * 700;
  Vector rates(size);
  Vector truth(size);
  for (int i = 0; i < size; ++i) {
    rates[i] = std::array{0.99, 0.9, 0.5}[i % 3];
    truth[i] = i % 2 == 0 ? 1 : -1;
  }
  const Executor serial;
  detail::Anderson anderson(size, serial);
  Vector x = Vector::Zero(size);
  for (int round = 0; round < 5; ++round) {
    anderson.start_from(x.data());
    x = truth + rates.cwiseProduct(x - truth);
    anderson.extrapolate(x.data());
  }
  CHECK(distance(x, truth) < 1e-7);
}

}  // namespace
}  // namespace cistern::test
