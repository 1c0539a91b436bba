// A vector action within linear limits: a battery and a heat tank that share one supply.

#include <cistern/learn/concave.hpp>
#include <cistern/learn/fitted.hpp>
#include <cistern/policy/myopic.hpp>
#include <numbers>

using cistern::Vector;

struct House {
  struct State {
    int hour = 0;
    std::array<double, 2> kwh{};  // In the battery and in the tank.
    int dear = 0;                 // Whether prices are high, which tends to last.
  };

  static constexpr std::array<double, 2> capacity{6, 12};
  static constexpr double load = 1;  // The house takes this much power in each hour,
  static constexpr double heat = 2;  // and this much heat.

  // Charge the battery, discharge it, and run a heat pump that gives 3 kWh for each that it takes.
  using Action = std::array<double, 3>;

  static cistern::Polytope actions(const State& s) {
    return {.low = Vector{{0, 0, 0}},
            .high = Vector{{2, 2, 2}},
            .limits = {{Vector{{0.9, -1, 0}}, -s.kwh[0], capacity[0] - s.kwh[0]},
                       {Vector{{0, 0, 3}}, heat - s.kwh[1], heat + capacity[1] - s.kwh[1]},
                       {Vector{{1, -1, 1}}, -load, 4 - load}}};  // No export, and a fuse of 4 kW.
  }

  static State post(State s, const Action& a) {
    s.kwh[0] += 0.9 * a[0] - a[1];
    s.kwh[1] += 3 * a[2] - heat;
    return s;
  }

  static double reward(const State& s, const Action& a) {
    const double usual = 20 - 8 * std::cos(2 * std::numbers::pi * (s.hour - 3) / 24);
    return -usual * (s.dear == 1 ? 1.5 : 0.7) * (load + a[0] - a[1] + a[2]);
  }

  static State next(const State& s, cistern::Random& random) {
    return {s.hour + 1, s.kwh, random.uniform() < 0.8 ? s.dear : 1 - s.dear};
  }

  static State start() { return {}; }
  static int horizon() { return 24; }
  static int phase(const State& s) { return s.hour; }

  // For FittedIteration.
  static std::vector<cistern::Coordinate> coordinates() {
    return {{"battery", 0, capacity[0]}, {"tank", 0, capacity[1]}, {"dear", 0, 1}};
  }
  static std::array<double, 3> locate(const State& s) { return {s.kwh[0], s.kwh[1], 1.0 * s.dear}; }
  static State random_post(cistern::Random& random) {
    return {random.below(24),
            {random.uniform(0, capacity[0]), random.uniform(0, capacity[1])},
            random.below(2)};
  }

  // For ConcaveAdp.
  static std::vector<cistern::Grid> levels() { return {{0, capacity[0], 7}, {0, capacity[1], 7}}; }
  static double level(const State& s, int store) { return s.kwh[store]; }
  static State with_level(State s, int store, double kwh) {
    s.kwh[store] = kwh;
    return s;
  }
  static int cells() { return 2 * 24; }
  static int cell(const State& s) { return 2 * s.hour + s.dear; }
};

int main() {
  const House house;
  const auto fitted =
      cistern::FittedIteration(cistern::LinearRegression{}, {.samples = 200}).train(house);
  const auto concave = cistern::ConcaveAdp({.samples = 1000}).train(house);
  const auto report = [&](std::string_view name, const auto& policy) {
    fmt::print("{} pays {:.0f}\n", name,
               -cistern::simulate(house, policy, {.paths = 500}).value.mean);
  };
  report("myopic", cistern::myopic_policy(house));
  report("fitted", fitted.policy);
  report("concave", concave.policy);
}
