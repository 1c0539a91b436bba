#include "cistern/io/chart.hpp"

#include "support/testing.hpp"

namespace cistern::test {
namespace {

TEST_CASE("A line has a whisker at each point that has an error") {
  const Chart chart{.series = {{"line", {0, 1}, {2, 3}, {2, 1}}}};
  // The first runs from the bottom of the plot to its top, and the second over its upper half.
  CHECK_THAT(to_svg(chart),
             Contains("M80.0 318.0L80.0 56.0") && Contains("M865.0 187.0L865.0 56.0"));
}

TEST_CASE("A logarithmic axis spaces powers of ten evenly") {
  Chart chart{.series = {{"line", {0.01, 0.1, 1}, {0, 0, 1}}}, .x_is_logarithmic = true};
  CHECK_THAT(to_svg(chart), Contains("80.0,318.0 472.5,318.0 865.0,56.0") && Contains(">0.01<"));
  chart.series[0].x[0] = 0;
  CHECK_REFUSES(ArgumentError, "logarithmic", to_svg(chart));
}

}  // namespace
}  // namespace cistern::test
