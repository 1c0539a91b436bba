#pragma once

#include "cistern/core/model.hpp"
#include "cistern/core/polytope.hpp"
#include "cistern/core/random.hpp"

namespace cistern::test {

/// Two dams in cascade, with a vector action. Its levels are kept by limits, its spills have no
/// bounds of their own, and its water is counted in any unit.
struct Valley {
  struct State {
    int week = 0;
    std::array<double, 2> water{};
    int dear = 0;
  };

  static constexpr int weeks = 10;
  static constexpr std::array<double, 2> capacity{60, 20};
  static constexpr std::array<double, 2> turbine{14, 11};
  static constexpr std::array<double, 2> yield{0.3, 0.7};
  static constexpr std::array<double, 3> inflows{0, 6, 15};
  static constexpr double persistence = 0.7;

  double unit = 1;

  static double price(int week, int dear) { return (dear == 1 ? 60 : 25) + 15 * std::sin(week); }

  static int horizon() { return weeks; }
  static int phase(const State& s) { return s.week; }
  [[nodiscard]] State start() const { return {0, {20 * unit, 0}, 0}; }

  /// The flow through each turbine, and then each spill.
  [[nodiscard]] Polytope actions(const State& s) const {
    return {Vector::Zero(4),
            Vector{{turbine[0] * unit, turbine[1] * unit, unlimited, unlimited}},
            {{Vector{{-1, 0, -1, 0}}, -s.water[0], capacity[0] * unit - s.water[0]},
             {Vector{{1, -1, 1, -1}}, -s.water[1], capacity[1] * unit - s.water[1]}}};
  }

  [[nodiscard]] double reward(const State& s, const Vector& a) const {
    return price(s.week, s.dear) * (yield[0] * a[0] + yield[1] * a[1]) / unit;
  }

  static State post(State s, const Vector& a) {
    s.water[0] -= a[0] + a[2];
    s.water[1] += a[0] + a[2] - a[1] - a[3];
    return s;
  }

  [[nodiscard]] State next(State s, Random& random) const {
    s.water[0] += unit * inflows[random.below(3)];
    return {s.week + 1, s.water, random.uniform() < persistence ? s.dear : 1 - s.dear};
  }

  [[nodiscard]] std::vector<Coordinate> coordinates() const {
    return {{"upper", 0, capacity[0] * unit}, {"lower", 0, capacity[1] * unit}, {"dear", 0, 1}};
  }
  static std::array<double, 3> locate(const State& s) {
    return {s.water[0], s.water[1], 1.0 * s.dear};
  }
  [[nodiscard]] State random_post(Random& random) const {
    return {random.below(weeks),
            {random.uniform(0, capacity[0] * unit), random.uniform(0, capacity[1] * unit)},
            random.below(2)};
  }

  [[nodiscard]] std::vector<Grid> levels() const {
    return {{0, capacity[0] * unit, 13}, {0, capacity[1] * unit, 6}};
  }
  static double level(const State& s, int dam) { return s.water[dam]; }
  static State with_level(State s, int dam, double water) {
    s.water[dam] = water;
    return s;
  }
  static int cells() { return 2 * weeks; }
  static int cell(const State& s) { return 2 * s.week + s.dear; }
};

}  // namespace cistern::test
