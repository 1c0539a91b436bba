// A bidder of one's own, and a value of one's own, on a generated market.

#include <cistern/market/backtest.hpp>

struct Thresholds {
  static cistern::BidCurve bid(const cistern::BidRequest& /*request*/) {
    return {.prices = {30, 55}, .power_mw = {-1, 0, 1}};
  }
  static void observe(const cistern::MarketInterval& /*seen*/) {}
};

int main() {
  cistern::Random random(1);
  std::vector<double> prices(720);
  std::generate(prices.begin(), prices.end(), [&] { return 40 + 15 * random.normal(); });
  const cistern::Market market{cistern::regular_series("price", 0, 3600, prices)};
  const cistern::Battery battery{.energy_mwh = 2, .charge_power_mw = 1, .discharge_power_mw = 1};

  const auto value = [](const cistern::BidRequest&, double mwh) { return (50 - 5 * mwh) * mwh; };
  const cistern::ValueBidder bidder(battery, {}, market.price.step, value);
  fmt::print("the thresholds capture {:.0f}%, and the value {:.0f}%\n",
             *cistern::backtest(Thresholds{}, market, battery).capture,
             *cistern::backtest(bidder, market, battery).capture);
}
