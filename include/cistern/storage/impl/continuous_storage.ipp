#pragma once

#include <utility>

#include "cistern/storage/continuous_storage.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE int steps_that_fit_power(const Battery& battery, double hours, int unit, int fewest,
                                        int most) {
  int best = fewest;
  double least = unlimited;
  for (int steps = fewest; steps <= most && least > 0.003; steps += unit) {
    double excess = 0;
    for (const double mwh : {battery.max_rise_mwh(hours), battery.max_fall_mwh(hours)}) {
      const double move = std::min(mwh / battery.usable_mwh(), 1.0) * steps;
      excess = std::max(excess, move > 0 ? covering_steps(move) / move - 1 : 0);
    }
    if (excess < least) {
      best = steps;
      least = excess;
    }
  }
  return best;
}

}  // namespace detail

CISTERN_INLINE ContinuousStorage::ContinuousStorage(ContinuousStorageParts parts)
    : parts_(std::move(parts)) {
  detail::validate_for_model(parts_.battery);
  detail::require_positive("step_hours", step_hours());
  detail::require_share("discount_per_hour", parts_.discount_per_hour);
  detail::require_at_least("knots", parts_.knots, 2);
  add_factor(0, parts_.price, "price");
  if (parts_.wind) {
    add_factor(1, *parts_.wind, "wind");
  }
  if (parts_.load) {
    add_factor(2, *parts_.load, "load");
  }
}

CISTERN_INLINE std::vector<Coordinate> ContinuousStorage::coordinates() const {
  std::vector<Coordinate> all;
  for (const char* name : {"level", "price", "wind", "load", "phase"}) {
    all.push_back({name, unlimited, -unlimited});
  }
  for (int phase = 0; phase < phases_; ++phase) {
    for (const double u : {-1.0, -0.5, 0.0, 0.5, 1.0}) {
      const auto point = locate(state(phase, u < 0 ? levels().low : levels().high,
                                      {u * usual_[0], u * usual_[1], u * usual_[2]}));
      for (std::size_t i = 0; i < all.size(); ++i) {
        all[i].low = std::min(all[i].low, point[i]);
        all[i].high = std::max(all[i].high, point[i]);
      }
    }
  }
  return all;
}

CISTERN_INLINE Battery ContinuousStorage::with_whole_moves(int levels) const {
  Battery battery = parts_.battery;
  const auto round_up = [&](double& power_mw, double mwh) {
    const double move = mwh / battery.usable_mwh() * (levels - 1);
    if (move > 0) {
      power_mw *= std::max(detail::covering_steps(move) / move, 1.0);
    }
  };
  round_up(battery.charge_power_mw, battery.max_rise_mwh(step_hours()));
  round_up(battery.discharge_power_mw, battery.max_fall_mwh(step_hours()));
  return battery;
}

}  // namespace cistern
