#pragma once

#include <utility>

#include "cistern/storage/discrete_storage.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE DiscreteStorageParts with_levels(DiscreteStorageParts parts,
                                                double most_delivered_mw) {
  constexpr double usual_steps = 32;
  constexpr double steps_a_move = 4;  // Landing between levels then costs under 1% of the value.
  constexpr double most_steps = 1e5;
  validate_for_model(parts.battery);
  require_positive("step_hours", parts.step_hours);
  if (parts.levels != 0) {
    require_at_least("levels", parts.levels, 2);
    return parts;
  }
  Battery battery = parts.battery;
  battery.discharge_power_mw = std::min(battery.discharge_power_mw, most_delivered_mw);
  double slowest = unlimited;
  bool whole = true;
  for (const double mwh :
       {battery.max_rise_mwh(parts.step_hours), battery.max_fall_mwh(parts.step_hours)}) {
    if (mwh > 0) {
      const double move = in_grid_steps(mwh, battery.usable_mwh() / usual_steps);
      slowest = std::min(slowest, move);
      whole = whole && move > 0 && (move == std::floor(move) || move > usual_steps);
    }
  }
  const double steps = whole ? usual_steps : std::ceil(usual_steps * steps_a_move / slowest);
  if (steps > most_steps) {
    fail<ArgumentError>(
        "the battery moves so little in a step that it would need {:.3g} levels: give longer "
        "`step_hours`, or `levels`",
        steps);
  }
  parts.levels = 1 + static_cast<int>(std::max(steps, usual_steps));
  return parts;
}

}  // namespace detail

CISTERN_INLINE DiscreteStorage::DiscreteStorage(DiscreteStorageParts parts)
    : parts_(detail::with_levels(std::move(parts))) {
  detail::require_share("discount_per_hour", parts_.discount_per_hour);
  detail::require_at_least("the number of price chains", detail::count(parts_.price), 1);
  add_factor(parts_.price, "price", 1);
  add_factor(parts_.wind_mw, "wind", parts_.step_hours);
  add_factor(parts_.load_mw, "load", parts_.step_hours);
  step_mwh_ = levels().step();
  lowest_price_ = *std::min_element(values_[0].begin(), values_[0].end());
  const auto in_levels = [&](double mwh) {
    return std::min(detail::in_grid_steps(mwh, step_mwh_), parts_.levels - 1.0);
  };
  rates_ = {-in_levels(parts_.battery.max_fall_mwh(parts_.step_hours)),
            in_levels(parts_.battery.max_rise_mwh(parts_.step_hours))};
}

CISTERN_INLINE void DiscreteStorage::add_factor(std::vector<Chain>& chains, const std::string& name,
                                                double scale) {
  if (chains.empty()) {
    chains.push_back(independent_chain(name, {0}, {1}));
  }
  const int cycle = detail::count(chains);
  detail::require(phases_ % cycle == 0 || cycle % phases_ == 0, "the " + name + "'s cycle", cycle,
                  fmt::format("a multiple or a divisor of the others', {}", phases_));
  phases_ = std::max(phases_, cycle);
  const int k = detail::count(values_);
  sizes_[k] = chains[0].size();
  detail::require_at_least("the size of the " + name + " chain", sizes_[k], 1);
  strides_[k] = cycle > 1 ? sizes_[k] : 0;
  std::vector<double>& values = values_.emplace_back();
  for (const Chain& chain : chains) {
    detail::require(chain.size() == sizes_[k], "the size of a " + name + " chain", chain.size(),
                    "the same in every phase");
    for (const double value : chain.values) {
      values.push_back(scale * value);
    }
  }
  // A shorter cycle repeats, so that no lookup needs a division.
  for (int j = 0; j <= k; ++j) {
    for (std::size_t i = 0; detail::count(values_[j]) < phases_ * strides_[j]; ++i) {
      values_[j].push_back(double{values_[j][i]});
    }
  }
}

}  // namespace cistern
