// From a file of hourly prices to a model of one's own. Usage: price_model PRICES.csv

#include <cistern/exact/average.hpp>
#include <cistern/io/read_series.hpp>
#include <cistern/process/counted_chain.hpp>

// A store of 4 MWh that moves 1 MWh an hour. It may not charge before 6:00, while the vans do.
struct Depot {
  std::vector<cistern::Chain> price;  // One transition matrix for each hour of the day.
  bool barred = true;

  static int levels() { return 5; }
  static int phases() { return 24; }
  [[nodiscard]] std::vector<cistern::Chain> world(int hour) const { return {price[hour]}; }
  [[nodiscard]] cistern::IntRange actions(const cistern::FactoredState& now) const {
    const bool may_charge = now.level < 4 && !(barred && now.phase < 6);
    return {now.level > 0 ? -1 : 0, may_charge ? 1 : 0};
  }
  [[nodiscard]] double reward(const cistern::FactoredState& now, int move) const {
    return -price[now.phase].values[now.world[0]] * (move > 0 ? move / 0.9 : move * 0.9);
  }
};

int main(int argc, char** argv) {
  if (argc != 2) {
    fmt::print(stderr, "usage: price_model PRICES.csv\n");
    return 2;
  }
  const cistern::Reading reading = cistern::read_market({std::filesystem::path(argv[1])});
  const std::vector<cistern::Chain> price = cistern::count_chain(reading.market.price, 12);
  fmt::print("a day earns {:.1f} with the rule, and {:.1f} without\n",
             24 * cistern::average_reward(Depot{price}).gain,
             24 * cistern::average_reward(Depot{price, false}).gain);
}
