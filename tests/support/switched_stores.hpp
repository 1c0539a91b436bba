#pragma once

// Small random stores with modes, and the same stores written flat, without the Factored machinery.

#include <algorithm>
#include <cmath>

#include "cistern/core/model.hpp"
#include "support/testing.hpp"

namespace cistern::test {

/// Nothing in it is smooth or monotone: every reward and switch is drawn on its own. Its second
/// chain has no memory.
struct Switched {
  int seed;
  int level_count = 3 + seed % 4;
  int mode_count = 1 + (seed + 1) % 4;

  explicit Switched(int number) : seed(number) {}

  [[nodiscard]] int levels() const { return level_count; }
  [[nodiscard]] int modes() const { return mode_count; }
  [[nodiscard]] static double discount() { return 0.85; }
  [[nodiscard]] static IntRange reach() { return {-1, 2}; }
  [[nodiscard]] FactoredState start() const { return {0, 1, {1, 0}, mode_count - 1}; }

  [[nodiscard]] std::vector<Chain> world(int phase) const {
    Random random(seed, phase);
    Matrix chances(3, 3);
    for (int from = 0; from < 3; ++from) {
      const double first = random.uniform(0.1, 0.45);
      const double second = random.uniform(0.1, 0.45);
      chances.row(from) << first, second, 1 - first - second;
    }
    return {{"price", {1, 2, 4}, chances}, independent_chain("demand", {0, 1}, {0.3, 0.7})};
  }

  [[nodiscard]] int mode_after(const FactoredState& state, int move) const {
    return draws(state, move, 0).below(mode_count);
  }

  template <class T>
  [[nodiscard]] T reward(const FactoredState& state, int move, const std::vector<T>& theta) const {
    const double switches = mode_after(state, move) != state.mode ? 1 : 0;
    return draws(state, move, 1).uniform(-1, 1) + 0.4 * state.mode - theta[0] * switches;
  }

  [[nodiscard]] static std::vector<Parameter> parameters() { return {{"switching", 0.5}}; }

 protected:
  [[nodiscard]] Random draws(const FactoredState& state, int move, int use) const {
    Random random(seed, use, state.phase);
    for (const int part : {state.level, state.mode, state.world[0], state.world[1], move + 1}) {
      random = random.child(part);
    }
    return random;
  }
};

/// Forbids some moves, and drifts.
struct Drifting : Switched {
  using Switched::Switched;

  [[nodiscard]] bool allows(const FactoredState& state, int move) const {
    return move == 0 || draws(state, move, 2).uniform() < 0.8;
  }
  [[nodiscard]] static std::vector<Outcome<double>> drift(int phase, int level) {
    return {{0.9 * level, 0.6}, {level + 0.5 * phase, 0.4}};
  }
};

/// Lands between levels as well.
struct Lossy : Drifting {
  using Drifting::Drifting;

  [[nodiscard]] static double landing(const FactoredState& state, int move) {
    return state.level + (move > 0 ? 0.9 - 0.1 * state.mode : 1) * move;
  }
};

/// Its rate limits lie between levels.
struct Throttled : Switched {
  using Switched::Switched;

  [[nodiscard]] static Interval exact_reach(int /*phase*/, const World& now) {
    return {-0.6, 1.3 + 0.2 * now[0]};
  }
};

template <class Store>
struct Cyclic : Store {
  using Store::Store;

  [[nodiscard]] int phases() const { return 1 + this->seed % 3; }
};

/// Must end at level 2 or above, and may not charge in mode 1. To stay put leaves mode 0.
struct Deadlined : Switched {
  using Switched::Switched;

  [[nodiscard]] static int horizon() { return 5; }
  [[nodiscard]] static bool allows(const FactoredState& state, int move) {
    return move <= 0 || state.mode != 1;
  }
  [[nodiscard]] int mode_after(const FactoredState& state, int move) const {
    return move == 0 ? 0 : Switched::mode_after(state, move);
  }
  [[nodiscard]] Terminal terminal() const {
    return {[](const FactoredState& end) { return end.mode * end.world[0] - 2.0 * end.level; },
            IntRange{2, level_count - 1}};
  }
};

/// A store as a general Finite model. Its states are numbered in another order, and a required last
/// level is a penalty.
template <class Store>
class Flat {
 public:
  static constexpr double penalty = 1e9;
  static constexpr bool ends = requires { Store::horizon(); };

  explicit Flat(const Store& store) : store_(store) {
    if constexpr (ends) {
      phases_ = Store::horizon();
    } else {
      phases_ = store.phases();
    }
    for (int phase = 0; phase < phases_; ++phase) {
      chains_.push_back(store.world(phase));
    }
    sizes_ = {store.levels(), chains_[0][0].size(), chains_[0][1].size()};
  }

  [[nodiscard]] int number(const FactoredState& s) const {
    const int rest = (s.level * sizes_[1] + s.world[0]) * sizes_[2] + s.world[1];
    return (s.mode * sizes_[0] * sizes_[1] * sizes_[2] + rest) * (phases_ + 1) + s.phase;
  }

  [[nodiscard]] int start() const { return number(store_.start()); }
  [[nodiscard]] double discount() const { return store_.discount(); }
  [[nodiscard]] auto parameters() const { return store_.parameters(); }

  [[nodiscard]] int states() const {
    if constexpr (requires { store_.modes(); }) {
      return number({.mode = store_.modes()});
    } else {
      return number({.mode = 2});
    }
  }

  [[nodiscard]] std::vector<int> actions(int n) const {
    const FactoredState state = parts(n);
    if (state.phase == phases_) {
      return {0};
    }
    if constexpr (requires { store_.actions(state); }) {
      return store_.actions(state);
    } else {
      std::vector<int> moves;
      for (const int move : store_.reach()) {
        bool allowed = state.level + move >= 0 && state.level + move < sizes_[0];
        if constexpr (requires { store_.allows(state, move); }) {
          allowed = allowed && store_.allows(state, move);
        }
        if (allowed) {
          moves.push_back(move);
        }
      }
      return moves;
    }
  }

  template <class T>
  [[nodiscard]] T reward(int n, int action, const std::vector<T>& theta) const {
    const FactoredState state = parts(n);
    if (state.phase < phases_) {
      return store_.reward(state, action, theta);
    }
    if constexpr (ends) {
      const Terminal end = store_.terminal();
      return T((1 - discount()) * (state.level < end.levels->low ? -penalty : end.value(state)));
    }
    return T(0.0);
  }

  /// The phase after the last is the end, where a state stays and earns its value as an annuity.
  [[nodiscard]] std::vector<Outcome<int>> outcomes(int n, int action) const {
    const FactoredState state = parts(n);
    if (state.phase == phases_) {
      return {{ends ? n : start(), 1}};
    }
    const int phase = ends ? state.phase + 1 : (state.phase + 1) % phases_;
    const int mode = store_.mode_after(state, action);
    const std::vector<Chain>& chains = chains_[state.phase];
    std::vector<Outcome<int>> all;
    for (const auto& [level, chance] : levels_after(state, action)) {
      for (int i = 0; i < sizes_[1]; ++i) {
        for (int j = 0; j < sizes_[2]; ++j) {
          all.push_back(
              {number({phase, level, {i, j}, mode}), chance * chains[0].chances(state.world[0], i) *
                                                         chains[1].chances(state.world[1], j)});
        }
      }
    }
    return all;
  }

 private:
  [[nodiscard]] FactoredState parts(int n) const {
    const auto take = [&n](int size) { return std::exchange(n, n / size) % size; };
    FactoredState state{take(phases_ + 1)};
    state.world[1] = take(sizes_[2]);
    state.world[0] = take(sizes_[1]);
    state.level = take(sizes_[0]);
    state.mode = n;
    return state;
  }

  [[nodiscard]] std::vector<Outcome<int>> lottery(double level) const {
    const double held = std::clamp(level, 0.0, sizes_[0] - 1.0);
    const auto lower = static_cast<int>(held);
    if (held == lower) {
      return {{lower, 1}};
    }
    return {{lower, lower + 1 - held}, {lower + 1, held - lower}};
  }

  [[nodiscard]] std::vector<Outcome<int>> levels_after(const FactoredState& state, int move) const {
    double landed = state.level + move;
    if constexpr (requires { store_.landing(state, move); }) {
      landed = store_.landing(state, move);
    } else if constexpr (requires { store_.exact_reach(0, state.world); }) {
      const Interval limits = store_.exact_reach(state.phase, state.world);
      landed = state.level + std::clamp<double>(move, limits.low, limits.high);
    }
    if constexpr (requires { store_.drift(0, 0); }) {
      std::vector<Outcome<int>> all;
      for (const auto& from : lottery(landed)) {
        for (const auto& drifted : store_.drift(state.phase, from.state)) {
          for (const auto& to : lottery(drifted.state)) {
            all.push_back({to.state, from.chance * drifted.chance * to.chance});
          }
        }
      }
      return all;
    } else {
      return lottery(landed);
    }
  }

  Store store_;
  int phases_ = 1;
  std::array<int, 3> sizes_{};
  std::vector<std::vector<Chain>> chains_;
};

/// A burner that is dear to light, beside a tank that loses a unit a step. A start pays only over a
/// run of steps, so a policy must value the mode.
struct Burner {
  [[nodiscard]] static int levels() { return 9; }
  [[nodiscard]] static double discount() { return 0.9; }
  [[nodiscard]] static IntRange actions(const FactoredState& /*state*/) { return {0, 2}; }
  [[nodiscard]] static std::vector<Chain> world() {
    return {{"price", {1, 2, 5}, Matrix{{0.7, 0.2, 0.1}, {0.2, 0.6, 0.2}, {0.1, 0.2, 0.7}}}};
  }
  [[nodiscard]] static double landing(const FactoredState& state, int output) {
    return std::clamp(state.level + output - 1, 0, levels() - 1);
  }
  [[nodiscard]] static bool mode_after(const FactoredState& /*state*/, int output) {
    return output > 0;
  }
  [[nodiscard]] static double reward(const FactoredState& state, int output) {
    constexpr std::array prices{1, 2, 5};
    return (state.level + output > 0 ? 7 : 0) - output * prices.at(state.world[0]) -
           (output > 0 && state.mode == 0 ? 9 : 0);
  }
  [[nodiscard]] static std::vector<std::string> monotone_in() { return {"level", "mode"}; }
};

}  // namespace cistern::test
