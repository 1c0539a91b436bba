#pragma once

#include <array>
#include <cmath>
#include <numbers>

#include "cistern/problems/finite.hpp"

namespace cistern::detail {

/// The pseudonormal distribution of Jiang et al. (2014) on -bound, ..., bound, whose probabilities
/// are proportional to a normal density. An infinite deviation makes it uniform.
inline Steps pseudonormal(double deviation, double bound, double spacing) {
  Steps steps;
  double total = 0;
  for (int i = 0; i <= std::lround(2 * bound / spacing); ++i) {
    const double x = i * spacing - bound;
    steps.push_back({x, std::exp(-0.5 * square(x / deviation))});
    total += steps.back().chance;
  }
  for (auto& step : steps) {
    step.chance /= total;
  }
  return steps;
}

inline Steps with_jumps(const Steps& ordinary, double probability, const Steps& jumps) {
  Steps steps;
  for (const auto& step : ordinary) {
    steps.push_back({step.state, step.chance * (1 - probability)});
    for (const auto& jump : jumps) {
      steps.push_back({step.state + jump.state, step.chance * probability * jump.chance});
    }
  }
  return steps;
}

/// A random walk that is clipped to its grid.
inline Chain clipped_walk(std::string name, const Grid& grid, const Steps& steps) {
  Chain chain{std::move(name), {}, Matrix::Zero(grid.points, grid.points)};
  for (int i = 0; i < grid.points; ++i) {
    chain.values.push_back(grid.at(i));
    for (const auto& [size, probability] : steps) {
      const double landing = std::clamp(grid.at(i) + size, grid.low, grid.high);
      chain.chances(i, std::lround(grid.index(landing))) += probability;
    }
  }
  return chain;
}

}  // namespace cistern::detail

namespace cistern::problems {

CISTERN_INLINE FiniteStorage::FiniteStorage(int number, const StoreVariant& store)
    : seasonal_(number <= 4), step_(seasonal_ ? 0.5 : 1) {
  detail::require_between("the finite problem's number", number, 1, 17);
  constexpr std::array wind_deviations{0.0, 0.5, 1.0, 1.5, 0.0, 0.0, 0.0, 0.0, 0.5,
                                       1.0, 1.5, 2.0, 0.5, 1.0, 1.5, 0.5, 1.0};
  constexpr std::array price_deviations{25.0, 25.0, 25.0, 25.0, 0.5, 1.0, 2.5, 5.0, 5.0,
                                        5.0,  5.0,  5.0,  1.0,  1.0, 1.0, 1.0, 1.0};
  order_.resize(number == 9 ? 2 : 3);
  resize(store);
  const double gusts = wind_deviations.at(number - 1);
  wind_ = detail::clipped_walk("wind", {1, 7, in_steps(6) + 1},
                               gusts > 0 ? detail::pseudonormal(gusts, 3, step_)
                                         : detail::pseudonormal(unlimited, 1, step_));
  make_prices(detail::pseudonormal(price_deviations.at(number - 1), 8, 1), number <= 15);
  for (int t = 0; t < horizon(); ++t) {
    const double season = std::sin(2 * std::numbers::pi * t / horizon());
    demand_.push_back(std::floor(std::max(0.0, 3 - 4 * season) + 1e-9));
  }
}

CISTERN_INLINE void FiniteStorage::resize(const StoreVariant& store) {
  constexpr double largest = 1e6;
  detail::validate(store);
  detail::require(store.efficiency.value_or(1) == 1, "efficiency", store.efficiency.value_or(1),
                  "1, as losses would take this store off its grid");
  const auto on_grid = [&](std::string_view field, double amount) {
    detail::require(std::fmod(amount, step_) == 0 && amount <= largest, field, amount,
                    fmt::format("a multiple of the grid's step, {}, up to {}", step_, largest));
    return amount;
  };
  const double capacity = on_grid("capacity", store.capacity_mwh.value_or(capacity_));
  const double rate = on_grid("power", store.power_mw.value_or(rate_));
  if (capacity != capacity_ || rate != rate_) {
    std::erase(order_, "price");
  }
  capacity_ = capacity;
  rate_ = std::min(rate, capacity);
}

CISTERN_INLINE void FiniteStorage::make_prices(const detail::Steps& steps, bool jumps) {
  if (!seasonal_) {
    const auto all = detail::with_jumps(steps, jumps ? 0.03 : 0, detail::pseudonormal(50, 40, 1));
    price_.assign(horizon(), detail::clipped_walk("price", {30, 70, 41}, all));
    return;
  }
  for (int t = 0; t < horizon(); ++t) {
    std::vector<double> values;
    std::vector<double> probabilities;
    const double mean = 40 - 10 * std::sin(5 * std::numbers::pi * t / 200);
    for (const auto& [size, probability] : steps) {
      values.push_back(std::clamp(mean + size, 30.0, 70.0));
      probabilities.push_back(probability);
    }
    price_.push_back(independent_chain("price", values, probabilities));
  }
}

}  // namespace cistern::problems
