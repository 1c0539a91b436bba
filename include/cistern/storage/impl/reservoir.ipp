#pragma once

#include <algorithm>
#include <numeric>
#include <utility>

#include "cistern/storage/reservoir.hpp"

namespace cistern {

CISTERN_INLINE Reservoir::Reservoir(HydroPlant plant) : plant_(std::move(plant)) {
  detail::require_positive("capacity_mwh", plant_.capacity_mwh);
  detail::require_at_least("levels", plant_.levels, 2);
  detail::require_at_least("the number of weeks", phases(), 1);
  detail::require_room("states", 1.0 * phases() * plant_.levels * plant_.weeks[0].price.size(),
                       400);
  for (int week = 0; week < phases(); ++week) {
    const double inflow = mean_inflow_mwh(week);
    for (int level = 0; level < plant_.levels; ++level) {
      runs_.push_back(feasible_runs(plant_.weeks[week], levels().at(level), inflow));
    }
  }
}

CISTERN_INLINE Split Reservoir::around(const std::vector<double>& prices, double price) {
  std::vector<int> order(prices.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](int a, int b) { return prices[a] < prices[b]; });
  int k = 0;
  while (k + 2 < detail::count(order) && prices[order[k + 1]] <= price) {
    ++k;
  }
  const int lower = order[k];
  const int upper = order[std::min(k + 1, detail::count(order) - 1)];
  const double step = prices[upper] - prices[lower];
  return {lower, upper, step > 0 ? std::clamp((price - prices[lower]) / step, -2.0, 3.0) : 0};
}

CISTERN_INLINE double Reservoir::mean_inflow_mwh(int week) const {
  double mean = 0;
  detail::ProbabilitySum sum;
  for (const auto& [inflow, probability] : plant_.weeks[week].inflow_mwh) {
    detail::require_non_negative("an inflow", inflow);
    mean += probability * inflow;
    sum.add(probability);
  }
  sum.verify([&] { return fmt::format("the inflow of week {}", week + 1); });
  return mean;
}

CISTERN_INLINE std::vector<Reservoir::Run> Reservoir::feasible_runs(const HydroWeek& week,
                                                                    double level_mwh,
                                                                    double inflow_mwh) const {
  std::vector<Run> all(1);
  double hours = 0;
  double weighted_hours = 0;
  for (const ProductionBlock& block : week.blocks) {
    detail::require_positive("a block's hours", block.hours);
    hours += block.hours;
    weighted_hours += block.hours * block.price_factor;
    const double power = plant_.head.power_mw((level_mwh + inflow_mwh / 2) / plant_.capacity_mwh,
                                              hours / 2 / plant_.capacity_mwh);
    detail::require_positive("the power that the head curve gives", power);
    if (power * hours > level_mwh) {
      break;
    }
    all.push_back({power * hours, power * weighted_hours});
  }
  return all;
}

CISTERN_INLINE Matrix water_values(const Reservoir& reservoir, const Vector& values) {
  const int levels = reservoir.plant().levels;
  const long prices = reservoir.plant().weeks[0].price.size();
  detail::require(values.size() == reservoir.phases() * prices * levels, "the number of values",
                  values.size(), "the number of states");
  Matrix result = Matrix::Zero(reservoir.phases(), levels - 1);
  for (int week = 0; week < reservoir.phases(); ++week) {
    const Vector probabilities = stationary_distribution(reservoir.plant().weeks[week].price);
    for (int price = 0; price < prices; ++price) {
      const auto row = values.segment((week * prices + price) * levels, levels);
      result.row(week) +=
          probabilities[price] * (row.tail(levels - 1) - row.head(levels - 1)).transpose();
    }
  }
  return result / reservoir.levels().step();
}

}  // namespace cistern
