#pragma once

#include <cmath>

#include "cistern/market/site_model.hpp"

namespace cistern::detail {

CISTERN_INLINE SiteModel::SiteModel(int slots, bool fine)
    : generation(slots),
      load(slots),
      weekday_load(slots),
      weekend_load(slots),
      generation_error(slots),
      load_error(slots),
      net_error(slots),
      export_price(slots),
      price(slots),
      borders(fine ? std::vector{-1.6, -0.8, -0.25, 0.25, 0.8, 1.6} : std::vector{-0.6, 0.6}),
      moves(Matrix::Zero(states(), states())),
      errors(Matrix::Zero(states(), 2)),
      state(states() / 2) {
  publish();
}

CISTERN_INLINE bool SiteModel::varies() const { return to_eigen(net_error.means).maxCoeff() > 0; }

CISTERN_INLINE void SiteModel::observe(const MarketInterval& seen) {
  const int at = slot(seen.clock);
  if (days > 0) {
    const SiteReading usual = expected(seen.clock, seen.forecasts);
    const double error = error_of(seen.clock, seen.forecasts, {seen.generation_mw, seen.load_mw});
    const int next = bin_of(borders, error);
    moves(std::exchange(state, next), next) += 1;
    errors.row(next) += Eigen::RowVector2d(error, 1);
    const auto size_of = [&](double x) {
      return std::abs(x) > 1e-9 * (seen.load_mw + seen.generation_mw) ? std::abs(x) : 0;
    };
    generation_error.add(at, size_of(seen.generation_mw - usual.generation_mw));
    load_error.add(at, size_of(seen.load_mw - usual.load_mw));
    net_error.add(at,
                  size_of(seen.load_mw - usual.load_mw - seen.generation_mw + usual.generation_mw));
    (time_of_week(seen.clock) >= 5 * day ? weekend_load : weekday_load)
        .add(at, seen.load_mw - load.means[at]);
  }
  generation.add(at, seen.generation_mw);
  load.add(at, seen.load_mw);
  most_generation = std::max(most_generation, seen.generation_mw);
  if (seen.export_price) {
    export_moments[0] += has_export_price ? (*seen.export_price - export_price.means[at]) *
                                                (seen.price - price.means[at])
                                          : 0;
    export_moments[1] += has_export_price ? square(seen.price - price.means[at]) : 0;
    export_price.add(at, *seen.export_price);
    price.add(at, seen.price);
  }
}

CISTERN_INLINE void SiteModel::close_day() {
  for (DailyProfile* profile : {&generation, &load, &export_price, &price}) {
    profile->close_day(std::exp2(-1 / profile_half_life_days));
  }
  const double kept = std::exp2(-1 / slow_half_life_days);
  for (DailyProfile* profile :
       {&weekday_load, &weekend_load, &generation_error, &load_error, &net_error}) {
    profile->close_day(kept);
  }
  moves *= kept;
  errors *= kept;
  has_export_price = to_eigen(price.weights).sum() > 0;
  export_slope = export_moments[1] > 1e-9 ? export_moments[0] / export_moments[1] : 0;
  export_moments = {kept * export_moments[0], kept * export_moments[1]};
  capacity = most_generation;
  ++days;
  publish();
}

CISTERN_INLINE void SiteModel::publish() {
  chances = moves;
  chances.col(states() / 2).array() += 0.5;
  chances.array().colwise() /= Vector(chances.rowwise().sum()).array();
  // Weather lasts for days, which counts from one interval to the next do not show. So states are
  // made to last twice as long, and to lie further apart.
  chances = (chances + Matrix::Identity(states(), states())) / 2;
  means = 1.3 * errors.col(0).array() / (errors.col(1).array() + 1e-9);
}

}  // namespace cistern::detail
