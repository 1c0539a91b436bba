// Draws 1,000 paths of a week's hourly prices around a daily shape, as CSV.

#include <cistern/core/calendar.hpp>
#include <cistern/process/factor_prices.hpp>

int main() {
  std::vector<double> forward(168);
  for (int hour = 0; hour < 168; ++hour) {
    forward[hour] = 50 + 12 * std::cos((hour - 18) * std::numbers::pi / 12);
  }
  const cistern::FactorPrices prices({.forward = forward,
                                      .factors = {{.volatility = 20, .reversion = 2000}},
                                      .step_years = 1.0 / 8760});
  cistern::Random random(1);
  std::vector<cistern::Point> paths(1000, prices.start(random));
  fmt::print("time");
  for (std::size_t k = 0; k < paths.size(); ++k) {
    fmt::print(",path{}", k + 1);
  }
  for (int hour = 0; hour < 168; ++hour) {
    fmt::print("\n{}", cistern::format_time(1'704'067'200 + 3600L * hour, true));  // From 2024.
    for (cistern::Point& path : paths) {
      if (hour > 0) {
        path = prices.next(hour - 1, path, random);
      }
      fmt::print(",{:.2f}", path[0]);
    }
  }
  fmt::print("\n");
}
