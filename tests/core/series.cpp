#include "cistern/core/series.hpp"
#include "support/testing.hpp"

namespace cistern::test {
namespace {

TEST_CASE("ISO weeks belong to the year of their Thursday") {
  CHECK(format_time(1'609'459'200, true) == "2021-01-01T00:00:00Z");
  CHECK(detail::iso_week(1'609'459'200).year == 2020);
  CHECK(detail::iso_week(1'609'459'200).week == 53);
  CHECK(detail::iso_week(1'735'516'800).year == 2025);  // 30 December 2024.
  CHECK(format_time(-1) == "1969-12-31T23:59:59");
}

TEST_CASE("A series reports its gaps, and must rise by whole steps") {
  Series series{"x", 60, {0, 60, 240}, {1, 2, 3}};
  REQUIRE(series.gaps().size() == 1);
  CHECK(series.gaps()[0].start == 120);
  CHECK(series.gaps()[0].intervals == 2);
  series.starts[2] = 250;
  CHECK_REFUSES(DataError, "whole steps", detail::validate(series));
}

}  // namespace
}  // namespace cistern::test
