// Whole models of each kind, and helpers that must do no harm. headers.py adds each slip of the
// table at the end to its model, and looks for the right form in what the compiler says.

#include <cistern/exact/solve.hpp>
#include <cistern/paths/model.hpp>

using namespace cistern;

struct Cask {
  static int levels() { return 2; }
  static std::vector<Chain> world() { return {independent_chain("a", {1}, {1})}; }
  static IntRange reach() { return {-1, 1}; }
  static double move_reward(int /*phase*/, const World& /*now*/, int move) { return -move; }
};

struct Endless : Cask {
  static double discount() { return 0.9; }
};

struct Dated : Cask {
  static int horizon() { return 3; }
};

struct Barrel : Dated {
  double gamma = 2;

  static double discount_factor() { return 0.9; }
  static double discount() { return discount_factor(); }
  static double terminal_value(const FactoredState& end) { return end.level; }
  static Terminal terminal() { return {.value = terminal_value}; }
  static double kept(int /*phase*/) { return 0.5; }
  static auto drift(int phase, int level) {
    return std::array{cistern::Outcome<double>{kept(phase) * level, 1}};
  }
  static double reward(double price, double amount, double fee) { return price * amount - fee; }
  static bool valid() { return true; }

 private:
  static bool feasible(const FactoredState& /*state*/, int /*move*/) { return true; }
};

struct Flat {
  static int start() { return 0; }
  static int horizon() { return 3; }
  static int phase(int time) { return time; }
  static IntRange actions(int /*time*/) { return {0, 1}; }
  static double reward(int /*time*/, int action) { return action; }
  static double drift(int time, double price) { return time * price; }
  static int next(int time, int /*action*/, Random& /*random*/) { return time + 1; }
};

struct Pumps {
  static int start() { return 0; }
  static double discount() { return 0.9; }
  static Polytope actions(int /*state*/) { return {Vector::Zero(2), Vector::Ones(2)}; }
  static double reward(int /*state*/, const auto& action) { return action[0]; }
  static int post(int state, const auto& /*action*/) { return state; }
  static int next(int post, Random& /*random*/) { return post; }
};

struct Cavern {
  static int horizon() { return 3; }
  static Grid levels() { return {0, 1, 2}; }
  static double start_level() { return 0; }
  static Interval reach() { return {-1, 1}; }
  static Interval moves(int /*t*/, double /*level*/) { return reach(); }
  static Quote quote(int /*t*/, const Point& seen) { return {seen[0], seen[0]}; }
};

struct Walk {
  int steps = 3;

  static double drift(int /*t*/, double price) { return price; }
  static Point start(Random& /*random*/) { return Point::Ones(1); }
  static Point next(int /*t*/, const Point& seen, Random& /*random*/) { return seen; }
};

/// Constant, so that the compiler checks each model where it stands.
template <class M>
constexpr void use(const M& /*model*/) {
  if constexpr (std::derived_from<M, Cavern>) {
    detail::check_store_members<M, true>();
  } else if constexpr (std::derived_from<M, Walk>) {
    detail::check_simulator_members<M>();
  } else {
    detail::check_model_members<M>();
  }
}

int main() {
  use(Endless{});
  use(Dated{});
  use(Pumps{});
  static_cast<void>(view(Flat{}));
  static_cast<void>(on_paths(Cavern{}, Walk{}));
  return value_iteration(Barrel{}).summary.ok() ? 0 : 1;
}

// clang-format off
// Endless | int horizon(); | int horizon() const
// Endless | int horizon = 3; | int horizon() const
// Endless | int horizen() const; | int horizon() const
// Endless | int num_steps() const; | int horizon() const
// Endless | int phases = 24; | int phases() const
// Endless | int seasons() const; | int phases() const
// Endless | Terminal terminal() const; | horizon() const
// Dated | double discount(); | double discount() const
// Dated | double discount(int t) const; | double discount() const
// Dated | double discount_factor = 0.9; | double discount() const
// Dated | static double beta(); | double discount() const
// Dated | double terminal(const FactoredState&) const; | Terminal terminal() const
// Dated | template <class T> Terminal terminal(const std::vector<T>&) const; | Terminal terminal()
// Dated | double terminal_value(double, const Point&) const; | Terminal terminal() const
// Dated | double salvage_value(auto end) const; | Terminal terminal() const
// Dated | bool allows(const FactoredState&, int); | bool allows(State, Action) const
// Dated | bool allows(FactoredState&, int) const; | bool allows(State, Action) const
// Dated | bool allows(int) const; bool allows(int, int, int) const; | bool allows(State, Action)
// Dated | bool is_valid(const FactoredState&, int) const; | bool allows(State, Action) const
// Dated | Interval limits(int t) const; | bool allows(FactoredState, int action) const
// Dated | double kept(int t) const; | drift(int phase, int level) const
// Dated | std::vector<Outcome<double>> drift(int level) const; | drift(int phase, int level) const
// Dated | double landing(const FactoredState&, int); | double landing(FactoredState, int action)
// Dated | Interval reach_in(int, const World&) const; | IntRange reach_in(int phase, World) const
// Dated | Interval moves(int t, double level) const; | IntRange reach_in(int phase, World) const
// Dated | Interval exact_reach() const; | Interval exact_reach(int phase, World) const
// Dated | IntRange actions(const FactoredState&); | actions(FactoredState) const
// Dated | int start() const; | FactoredState start() const
// Dated | double start_level() const; | FactoredState start() const
// Dated | double reward(const FactoredState&, int); | double reward(FactoredState, int) const
// Dated | double reward(FactoredState, int, const auto& theta) const; | parameters() const
// Dated | double shock_scale = 2; | double shock_scale() const
// Dated | int mode_after(const FactoredState&, int); | int mode_after(FactoredState, int action)
// Dated | double mode_after(const FactoredState&, int) const; | int mode_after(FactoredState, int
// Dated | bool next_mode(const FactoredState&, int) const; | int mode_after(FactoredState, int
// Dated | int modes() const; | int mode_after(FactoredState, int action) const
// Dated | int mode_after(const FactoredState&, int) const; | int modes() const
// Dated | bool mode_after(FactoredState, int) const; int modes = 3; | int modes() const
// Dated | bool mode_after(FactoredState, int) const; int num_modes() const; | int modes() const
// Dated | int start_mode() const; | FactoredState start() const
// Flat | int mode_after(const FactoredState&, int) const; | a Factored model
// Cavern | int modes() const; | a Factored model
// Flat | bool feasible(int, int) const; | bool allows(State, Action) const
// Flat | double final_reward(int) const; | TerminalValue<State> terminal() const
// Flat | Terminal terminal() const; | TerminalValue<State> terminal() const
// Flat | int post(int, int); | Post post(State, Action) const
// Flat | int index(int); | int index(State) const
// Flat | std::vector<Outcome<int>> starts(); | starts() const
// Flat | std::vector<Outcome<double>> drift(int, int) const; | a Factored model
// Cavern | Interval limits(int); | Interval limits(int t) const
// Cavern | Interval level_bounds(int) const; | Interval limits(int t) const
// Cavern | double end_level() const; | Interval limits(int t) const
// Cavern | double kept = 0.9; | double kept(int t) const
// Cavern | double self_discharge() const; | double kept(int t) const
// Cavern | std::vector<Outcome<double>> drift(int, int) const; | double kept(int t) const
// Cavern | double discount(int t) const; | double discount() const
// Cavern | Terminal terminal() const; | double terminal_value(double level, Point) const
// Cavern | double terminal_value(double) const; | double terminal_value(double level, Point) const
// Cavern | Interval moves(double level, int t) const; | Interval moves(int t, double level) const
// Cavern | bool allows(int, double, double) const; | Interval moves(int t, double level) const
// Cavern | std::vector<double> bends(); | std::vector<double> bends() const
// Pumps | bool allows(int, const Vector&) const; | write its rule into the Polytope
// Pumps | using Action = std::array<int, 2>; | must be a Vector
// Walk | Point features(const Point&); | Point features(const Point& observed) const
// Walk | Point features(int t, const Point&) const; | Point features(const Point& observed) const
// Walk | void next_many(int, Matrix&) const; | void next_many(int t, Matrix& observed
// clang-format on
