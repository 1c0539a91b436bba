// From a simulator of thirty factors to a policy, and its distance from the best possible.

#include <cistern/evaluate/gap.hpp>
#include <cistern/learn/least_squares.hpp>
#include <cistern/paths/model.hpp>

/// The price, and the wind at thirty farms. Those further along the coast feel a gust later.
struct Weather {
  static constexpr int farms = 30;

  static cistern::Vector priced(int hour, cistern::Vector seen) {
    seen[0] = 50 + 10 * std::sin(hour / 2.0) - 12 * seen.tail(3).mean();
    return seen;
  }
  static cistern::Vector start(cistern::Random& /*random*/) {
    return priced(0, cistern::Vector::Zero(1 + farms));
  }
  static cistern::Vector next(int hour, cistern::Vector seen, cistern::Random& random) {
    for (int farm = farms; farm >= 1; --farm) {
      seen[farm] = (farm > 3 ? 0.9 * seen[farm - 3] : 0) + 0.6 * random.normal();
    }
    return priced(hour + 1, seen);
  }
};

struct GridBattery {
  static int horizon() { return 12; }
  static cistern::Grid levels() { return {0, 3, 4}; }
  static double start_level() { return 0; }
  static cistern::Interval moves(int /*hour*/, double /*level*/) { return {-1, 1}; }
  static cistern::Quote quote(int /*hour*/, const cistern::Vector& seen) {
    return {.buy = seen[0] / 0.95, .sell = seen[0] * 0.95};
  }
};

int main() {
  const auto model = cistern::on_paths(GridBattery{}, Weather{});
  const auto learned = cistern::Ivapi{}.train(model);
  const auto found = cistern::optimality_gap(model, learned.policy, {.paths = 500});
  fmt::print("{}\nearns {:.1f}, and at most {:.2f} is left\n", learned.summary, found.value,
             found.gap);
}
