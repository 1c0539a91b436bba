#include "cistern/policy/greedy.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

TEST_CASE("The greedy step over an interval finds ends, kinks and inner peaks") {
  Random random(1);
  for (int trial = 0; trial < 300; ++trial) {
    const double kink = random.uniform(-1, 1);
    const double peak = random.uniform(-2, 2);
    const double bend = random.uniform(0, 2);
    const auto worth = [&](double x) {
      return -detail::square(x - peak) - bend * std::abs(x - kink);
    };
    double best = worth(kink);
    for (int i = 0; i <= 2000; ++i) {
      best = std::max(best, worth(i / 1000.0 - 1));
    }
    const Interval range{-1, 1, {kink, unlimited, unlimited, unlimited}};
    CHECK(detail::maximise_over(range, worth).value == near(best, 1e-6));
  }
}

}  // namespace
}  // namespace cistern::test
