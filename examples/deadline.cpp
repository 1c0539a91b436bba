// A car that must be charged by a deadline, at a price that reverts slowly.

#include <cistern/evaluate/simulate.hpp>
#include <cistern/exact/solve.hpp>
#include <cistern/process/lattices.hpp>

struct Car {
  cistern::Chain price = transformed(cistern::rouwenhorst("price", {0.95, 0.1}, 15),
                                     [](double y) { return 40 * std::exp(y); });

  static int horizon() { return 24; }
  static int levels() { return 21; }
  static cistern::IntRange reach() { return {0, 3}; }
  [[nodiscard]] std::vector<cistern::Chain> world() const { return {price}; }
  [[nodiscard]] double move_reward(int /*hour*/, const cistern::World& now, int move) const {
    return -price.values[now[0]] * move;
  }

  // It must leave with 16 units or more, and each one beyond those is worth 35.
  static cistern::Terminal terminal() {
    return {.value = [](const cistern::FactoredState& end) { return 35.0 * (end.level - 16); },
            .levels = cistern::IntRange{16, 20}};
  }
};

int main() {
  const Car car;
  const auto optimum = cistern::backward_induction(car);
  fmt::print("{}\ncharging costs {:.1f}\n", optimum.summary, -optimum.value);
  const auto run = cistern::simulate(car, optimum.policy, {.paths = 500, .record = 500});
  const cistern::Vector level = run.mean_trajectory.column("level");
  fmt::print("by hour 23 the mean level is {:.1f}\n", level[23]);
}
