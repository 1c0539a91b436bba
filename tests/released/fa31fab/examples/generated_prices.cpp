// Draws three years of hourly prices from a process with a daily season and jumps, as CSV.

#include <cistern/core/calendar.hpp>
#include <cistern/process/processes.hpp>

int main() {
  cistern::PriceProcess price{.noise = {0.85, 0.08, 0.03, 0.4}, .season = {}, .shift = 25};
  for (int hour = 0; hour < 24; ++hour) {
    const double angle = (hour - 18) * std::numbers::pi / 12;
    price.season.push_back(4.2 + 0.2 * std::cos(angle) + 0.12 * std::cos(2 * angle));
  }
  cistern::Seconds time = 1'609'459'200;  // The start of 2021.
  fmt::print("time,price\n");
  for (const double value : cistern::sample_path(price, 3 * 8760, cistern::Random(1))) {
    fmt::print("{},{:.2f}\n", cistern::format_time(time, true), value);
    time += 3600;
  }
}
