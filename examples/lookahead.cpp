// A battery plans on a vendor's price forecasts, which run low in the evening and high at night.

#include <cistern/learn/lookahead.hpp>
#include <cistern/learn/lsmc.hpp>
#include <cmath>
#include <numbers>

using cistern::Point;

double daily_wave(int hour) { return std::cos(2 * std::numbers::pi * (hour - 18) / 24); }

struct Battery {
  static int horizon() { return 24; }
  static cistern::Grid levels() { return {0, 4, 5}; }
  static double start_level() { return 0; }
  static cistern::Interval moves(int /*t*/, double /*level*/) { return {-1, 1}; }
  static cistern::Quote quote(int /*t*/, const Point& seen) {
    return {seen[0] / 0.92, seen[0] * 0.92};
  }
};

/// The price, and its expectations for the next 11 hours. Nearer ones are revised more.
struct Prices {
  static double usual(int hour) { return 50 + 12 * daily_wave(hour); }

  static Point start(cistern::Random& /*random*/) {
    return Point::NullaryExpr(12, [](Eigen::Index k) { return usual(static_cast<int>(k)); });
  }

  static Point next(int t, const Point& seen, cistern::Random& random) {
    Point later = Point::Constant(12, usual(t + 12));
    for (int k = 0; k < 11; ++k) {
      later[k] = seen[k + 1] + 5 * random.normal() / (1 + k);
    }
    return later;
  }
};

cistern::Vector vendor_forecast(int t, const Point& seen) {
  cistern::Vector prices(11);
  for (int lead = 1; lead <= 11; ++lead) {
    prices[lead - 1] = seen[lead] * (1 - 0.15 * daily_wave(t + lead));
  }
  return prices;
}

int main() {
  const auto model = cistern::on_paths(Battery{}, Prices{});
  const cistern::PathLookahead planner(model, vendor_forecast);
  const cistern::LookaheadPolicy plain(planner);
  const auto tuned = cistern::tune_lookahead(model, planner, cistern::cyclic_parameterisation(24));
  fmt::print("tuning gains {:.1f}\n", cistern::compare(model, tuned.policy, plain).difference);

  const cistern::OptimalityGap found = cistern::optimality_gap(model, tuned.policy);
  fmt::print("it earns {:.1f}, and at most {:.1f} is left\n", found.value, found.gap);

  const auto informed = cistern::with_plan_features(model, tuned.policy, 2);
  const auto learned = cistern::Lsmc().train(informed);
  fmt::print("a regression earns {:.1f}\n", cistern::simulate(informed, learned.policy).value);
}
