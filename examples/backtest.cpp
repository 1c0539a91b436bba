// The analyst's commands as library calls. Usage: backtest PRICES.csv OUTPUT_FOLDER

#include <cistern/io/report.hpp>
#include <cistern/io/saved_battery_policy.hpp>
#include <cistern/market/train.hpp>

int main(int argc, char** argv) {
  if (argc != 3) {
    fmt::print(stderr, "usage: backtest PRICES.csv OUTPUT_FOLDER\n");
    return 2;
  }
  const std::filesystem::path folder = argv[2];
  cistern::Reading reading = cistern::read_market({std::filesystem::path(argv[1])});
  const int size = reading.market.price.size();
  const cistern::Battery battery{.energy_mwh = 2, .charge_power_mw = 1, .discharge_power_mw = 1};
  const cistern::BatteryPolicy policy =
      cistern::train_policy(reading.market.slice(0, size / 2), battery);
  cistern::save_policy(folder / "policy.json", policy);

  reading.market = reading.market.slice(size / 2, size);
  const cistern::Backtest result = cistern::backtest(policy, reading.market);
  cistern::backtest_report(result, policy, reading).save(folder / "report.html");
  fmt::print("profit {:.0f} of {:.0f}\n", result.schedule.profit, result.best.profit);

  const cistern::Bid bid =
      cistern::next_bid(cistern::load_battery_policy(folder / "policy.json"), reading.market, 1.0);
  fmt::print("next, a price of 80 clears {} MW\n", bid.curve.cleared_mw(80));
}
