#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <optional>
#include <vector>

#include "cistern/process/processes.hpp"
#include "cistern/storage/discrete_storage.hpp"

namespace cistern {

/// The inputs of a ContinuousStorage. The processes must have the same time step.
struct ContinuousStorageParts {
  Battery battery{};                  ///< The battery.
  PriceProcess price{};               ///< The grid price, per MWh.
  std::optional<WindProcess> wind{};  ///< The wind generation on site, if any.
  std::optional<LoadProcess> load{};  ///< The load that the site serves, if any.
  double discount_per_hour = 0.999;   ///< The discount factor for one hour.
  /// For ConcaveAdp: the number of breakpoints of its piecewise-linear value function.
  int knots = 33;
  /// For ConcaveAdp: the numbers of equally likely cells that partition price, wind and load.
  std::array<int, 3> cells{32, 2, 1};
};

/// The size of the grid that discretises a ContinuousStorage. Each array has an entry for price,
/// wind and load, in that order.
struct Resolution {
  /// The number of evenly spaced states of charge. 0 selects the fewest, from 33 up, for which one
  /// step at full power is very nearly a whole number of grid steps. The power is then rounded up
  /// to that number.
  int levels = 0;
  std::array<int, 3> points{81, 15, 3};  ///< The number of states of each chain.
  /// Each chain's half-width, in stationary standard deviations.
  std::array<double, 3> width{8, 3.75, 2};
};

namespace detail {

/// Rounds a distance in grid steps up to a whole number, allowing for rounding error.
inline double covering_steps(double steps) { return std::ceil(steps - 1e-9); }

/// Chooses the number of grid steps over the operating range. It is the first multiple of `unit`
/// from `fewest` to `most` for which rounding up overstates the battery's power by at most 0.3%, or
/// failing that, the one that overstates it least.
int steps_that_fit_power(const Battery& battery, double hours, int unit, int fewest, int most);

}  // namespace detail

/// A battery at a LoadServing site, with a continuous state of charge and continuous price, wind
/// and load (Moazeni, Scott and Powell 2019).
///
/// The exogenous state is the phase t of a cycle and a vector y of three independent
/// autoregressions, which determine price, wind and load. The action x is the change in the state
/// of charge s, in MWh. With r the reward of LoadServing, the optimal value satisfies
///
///     V(t, s, y) = max over x of  r(t, y, x) + discount * E[V(t + 1, s + x, y') | y],
///
/// where x respects the rate limits and the operating range. The model satisfies the Sampled and
/// Leveled concepts. GridSolver solves it approximately.
///
/// @code
/// const cistern::Battery battery{.energy_mwh = 4, .charge_power_mw = 1, .discharge_power_mw = 1};
/// const cistern::PriceProcess price{.noise = {0.8, 0.2}, .season = {4.0}};
/// const cistern::ContinuousStorage model({.battery = battery, .price = price});
/// const auto learned = cistern::GridSolver{}.train(model);
/// @endcode
class ContinuousStorage {
 public:
  /// A state, before or after the decision.
  struct State {
    int phase = 0;                  ///< The time step within the cycle, from 0.
    double level_mwh = 0;           ///< The state of charge, in MWh.
    std::array<double, 3> noise{};  ///< The noise y of the price, wind and load.
    LoadServing site{};             ///< The price, wind and load that y gives in this phase.
  };

  /// Builds the model. Its cycle is the least common multiple of the processes' cycles.
  /// @param parts the battery, the processes and the discount factor.
  /// @throws ArgumentError if a field is out of range, the processes differ in their time step, or
  /// the battery uses a field that is only for backtests (see Battery).
  explicit ContinuousStorage(ContinuousStorageParts parts);

  /// The inputs that the model was built from.
  [[nodiscard]] const ContinuousStorageParts& parts() const { return parts_; }
  /// The time between decisions, in hours.
  [[nodiscard]] double step_hours() const { return parts_.price.step_hours; }
  /// The autoregression of the price (`k` = 0), wind (1) or load (2), if the site has that process.
  [[nodiscard]] const std::optional<Autoregression>& noise(int k) const { return noises_.at(k); }

  /// Builds the state with this phase, state of charge and noise y of each process.
  [[nodiscard]] State state(int phase, double level_mwh, const std::array<double, 3>& y) const {
    return {phase,
            level_mwh,
            y,
            {parts_.price.value(phase, y[0]),
             parts_.wind ? step_hours() * parts_.wind->value(phase, y[1]) : 0,
             parts_.load ? step_hours() * parts_.load->value(phase, y[2]) : 0}};
  }

  /// Discretises the state of charge and the processes, for the exact solvers.
  /// @param grid the number of states of charge, and the size of each chain.
  /// @return a DiscreteStorage with the same cycle and discount factor.
  /// @throws ArgumentError if a size or width is out of range, a chain does not fit in memory, or
  /// as the constructor of DiscreteStorage does.
  [[nodiscard]] DiscreteStorage discretised(const Resolution& grid = {}) const {
    const auto chains = [&](int k, const char* name, const auto& process) {
      return discretise(name, process, grid.points.at(k), grid.width.at(k));
    };
    const int levels = grid.levels != 0 ? grid.levels : levels_for_power(grid);
    const Battery battery = grid.levels != 0 ? parts_.battery : with_whole_moves(levels);
    return DiscreteStorage({battery, levels, step_hours(), parts_.discount_per_hour,
                            chains(0, "price", parts_.price),
                            parts_.wind ? chains(1, "wind", *parts_.wind) : std::vector<Chain>{},
                            parts_.load ? chains(2, "load", *parts_.load) : std::vector<Chain>{}});
  }

  /// @name The members of a Simulated model
  /// @{
  /// The discount factor for one step.
  [[nodiscard]] double discount() const { return std::pow(parts_.discount_per_hour, step_hours()); }
  /// The number of steps in the cycle.
  [[nodiscard]] int phases() const { return phases_; }
  /// The state's time step within the cycle.
  [[nodiscard]] static int phase(const State& state) { return state.phase; }
  /// The initial state: phase 0, the battery's initial state of charge, and y = 0.
  [[nodiscard]] State start() const { return state(0, parts_.battery.start_mwh(), {}); }

  /// The feasible changes in the state of charge, in MWh, and the kinks of the reward.
  [[nodiscard]] Interval actions(const State& state) const {
    const Battery& battery = parts_.battery;
    return {std::max(-battery.max_fall_mwh(step_hours()), battery.min_level_mwh - state.level_mwh),
            std::min(battery.max_rise_mwh(step_hours()), battery.highest_mwh() - state.level_mwh),
            {0, battery.charge_efficiency * state.site.surplus_mwh(), unlimited, unlimited}};
  }

  /// The reward of LoadServing for changing the state of charge by `move_mwh`.
  [[nodiscard]] double reward(const State& state, double move_mwh) const {
    return state.site.reward(parts_.battery, move_mwh);
  }

  /// The post-decision state.
  [[nodiscard]] State post(const State& state, double move_mwh) const {
    return with_level(state, state.level_mwh + move_mwh);
  }

  /// Draws the next pre-decision state.
  [[nodiscard]] State next(const State& post, Random& random) const {
    std::array<double, 3> y{};
    for (int k = 0; k < 3; ++k) {
      if (const auto& noise = noises_[k]) {
        y[k] = noise->next(post.noise[k], random);
      }
    }
    return state(post.phase + 1 == phases_ ? 0 : post.phase + 1, post.level_mwh, y);
  }
  /// @}

  /// @name The members of a Sampled model
  /// @{
  /// Draws a post-decision state uniformly. Each y lies within three stationary standard deviations
  /// of zero for the price, and within two for wind and load.
  [[nodiscard]] State random_post(Random& random) const {
    const std::array<double, 3> y{usual_[0] * random.uniform(-1, 1),
                                  usual_[1] * random.uniform(-1, 1),
                                  usual_[2] * random.uniform(-1, 1)};
    const int phase = random.below(phases_);
    return state(phase, random.uniform(levels().low, levels().high), y);
  }

  /// The names and typical ranges of the coordinates: level, price, wind, load and phase.
  [[nodiscard]] std::vector<Coordinate> coordinates() const;

  /// The coordinates of a post-decision state, in the order of `coordinates()`.
  [[nodiscard]] static std::array<double, 5> locate(const State& post) {
    return {post.level_mwh, post.site.price, post.site.wind_mwh, post.site.load_mwh,
            static_cast<double>(post.phase)};
  }
  /// @}

  /// @name The members of a Leveled model
  /// @{
  /// The states of charge, in MWh, at which a concave value function has its breakpoints.
  [[nodiscard]] Grid levels() const {
    return {parts_.battery.min_level_mwh, parts_.battery.highest_mwh(), parts_.knots};
  }

  /// The state of charge, in MWh.
  [[nodiscard]] static double level(const State& post) { return post.level_mwh; }

  /// The same state with another state of charge, clamped to the operating range.
  [[nodiscard]] State with_level(State post, double level_mwh) const {
    post.level_mwh = std::clamp(level_mwh, levels().low, levels().high);
    return post;
  }

  /// The same state, had the decision before it left this state of charge.
  [[nodiscard]] State reached_from(const State& state, double level_mwh) const {
    return with_level(state, level_mwh);
  }

  /// The number of cells that partition the exogenous state.
  [[nodiscard]] int cells() const { return phases_ * cells_per_phase_; }

  /// The index of a state's cell, which combines the phase with the quantile bin of each process.
  [[nodiscard]] int cell(const State& post) const {
    long number = post.phase;
    for (int k = 0; k < 3; ++k) {
      const std::vector<double>& borders = borders_[k];
      number *= detail::count(borders) + 1;
      number += std::count_if(borders.begin(), borders.end(),
                              [y = post.noise[k]](double border) { return border < y; });
    }
    return static_cast<int>(number);
  }
  /// @}

 private:
  [[nodiscard]] int levels_for_power(const Resolution& grid) const {
    double exogenous_states = phases_;
    for (int k = 0; k < 3; ++k) {
      if (noises_.at(k)) {
        exogenous_states *= std::max(grid.points.at(k), 1);
      }
    }
    constexpr double most_states = 2.5e7;
    const auto most = static_cast<int>(std::clamp(most_states / exogenous_states, 32.0, 2048.0));
    return detail::steps_that_fit_power(parts_.battery, step_hours(), 1, 32, most) + 1;
  }

  [[nodiscard]] Battery with_whole_moves(int levels) const;

  template <class Process>
  void add_factor(int k, const Process& process, const std::string& name) {
    detail::validate(process.noise);
    detail::require(process.step_hours == step_hours(), "the " + name + "'s step_hours",
                    process.step_hours, fmt::format("the price's, {}", step_hours()));
    detail::require_at_least("the length of the " + name + "'s season", process.phases(), 1);
    detail::require_at_least("the number of " + name + " cells", parts_.cells[k], 1);
    phases_ = std::lcm(phases_, process.phases());
    noises_[k] = process.noise;
    const double spread = process.noise.stationary_deviation();
    usual_[k] = (k == 0 ? 3 : 2) * spread;
    for (int i = 1; i < parts_.cells[k]; ++i) {
      borders_[k].push_back(spread * detail::normal_quantile(1.0 * i / parts_.cells[k]));
    }
    cells_per_phase_ *= parts_.cells[k];
  }

  ContinuousStorageParts parts_;
  std::array<std::optional<Autoregression>, 3> noises_;
  std::array<double, 3> usual_{};  // How far from zero random_post draws each y.
  std::array<std::vector<double>, 3> borders_;
  int phases_ = 1;
  int cells_per_phase_ = 1;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/continuous_storage.ipp"
#endif
