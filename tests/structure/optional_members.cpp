// A whole model. headers.py spoils one optional member at a time, and reads what the compiler says.

#include <cistern/exact/solve.hpp>

struct Barrel {
  int size = 2;

  [[nodiscard]] int levels() const { return size; }
  static std::vector<cistern::Chain> world() { return {cistern::independent_chain("a", {1}, {1})}; }
  static cistern::IntRange reach() { return {-1, 1}; }
  static double move_reward(int /*phase*/, const cistern::World& /*now*/, int move) {
    return -move;
  }
  static double discount() { return 0.9; }
  static int horizon() { return 3; }
  static double landing(const cistern::FactoredState& state, int move) {
    return state.level + move;
  }
  static auto drift(int /*phase*/, int level) {
    return std::array{cistern::Outcome<double>{0.5 * level, 1}};
  }
};

int main() { return cistern::value_iteration(Barrel{}).summary.ok() ? 0 : 1; }
