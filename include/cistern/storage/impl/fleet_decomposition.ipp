#pragma once

#include <cmath>

#include "cistern/storage/fleet_decomposition.hpp"

namespace cistern::detail {

CISTERN_INLINE std::vector<double> fingerprint(const FleetParts& parts) {
  std::vector<double> all{parts.import_limit_mw, parts.export_limit_mw, parts.step_hours,
                          parts.discount_per_hour};
  for (const Battery& b : parts.stores) {
    all.insert(all.end(),
               {b.min_level_mwh, b.highest_mwh(), b.start_mwh(), b.charge_power_mw,
                b.discharge_power_mw, b.charge_efficiency, b.discharge_efficiency, b.wear_per_mwh});
  }
  for (const Chain& chain : parts.price) {
    all.insert(all.end(), chain.values.begin(), chain.values.end());
    all.insert(all.end(), chain.chances.data(), chain.chances.data() + chain.chances.size());
  }
  return all;
}

CISTERN_INLINE LagrangianStore::LagrangianStore(const FleetParts& fleet, Battery store, int levels,
                                                const Matrix& multipliers)
    : model_(view(DiscreteStorage(parts(fleet, store, levels, multipliers)))),
      optimum_(value_iteration(model_, {.tolerance = 1e-8})) {
  optimum_.summary.require_ok("solving one store");
}

CISTERN_INLINE StoreValues LagrangianStore::values() const {
  const int points = levels().points;
  return {levels(), model_.model().source().reach(),
          optimum_.values.reshaped(points, Eigen::AutoSize),
          expected_values(read_factors(model_), optimum_.values).reshaped(points, Eigen::AutoSize)};
}

CISTERN_INLINE Matrix LagrangianStore::mean_draws() const {
  const DiscreteStorageParts& parts = model_.model().source().parts();
  const int points = levels().points;
  const int prices = parts.price[0].size();
  Matrix draws(prices, model_.phases());
  Matrix probabilities = Matrix::Ones(points, prices);
  Matrix moved(points, prices);
  for (int t = 0; t < std::max(4 * model_.phases(), 96); ++t) {
    const int phase = t % model_.phases();
    const int* moves = &optimum_.policy.actions()[model_.index({phase, 0, {}})];
    moved.setZero();
    for (int price = 0; price < prices; ++price) {
      double sum = 0;
      for (int level = 0; level < points; ++level, ++moves) {
        moved(level + *moves, price) += probabilities(level, price);
        sum += probabilities(level, price) * draw_of(parts.battery, *moves * levels().step());
      }
      draws(price, phase) = sum / std::max(probabilities.col(price).sum(), 1e-300);
    }
    probabilities.noalias() = moved.lazyProduct(parts.price[phase].chances);
  }
  return draws;
}

CISTERN_INLINE DiscreteStorageParts LagrangianStore::parts(const FleetParts& fleet, Battery store,
                                                           int levels, const Matrix& multipliers) {
  const double step = store.usable_mwh() / (levels - 1);
  const auto rounding = [&](double mwh) {
    return mwh > 0 ? std::ceil(mwh / step - 1e-9) * step / mwh : 1;
  };
  store.charge_power_mw *= rounding(store.max_rise_mwh(fleet.step_hours));
  store.discharge_power_mw *= rounding(store.max_fall_mwh(fleet.step_hours));
  DiscreteStorageParts result{store, levels, fleet.step_hours, fleet.discount_per_hour,
                              fleet.price};
  for (int phase = 0; phase < count(result.price); ++phase) {
    result.price[phase].values =
        to_std(to_eigen(result.price[phase].values) + multipliers.col(phase));
  }
  return result;
}

CISTERN_INLINE FleetPolicy greedy_on(const Fleet& fleet, const LagrangianFleet& relaxed) {
  std::vector<ConcaveValue> values;
  std::vector<int> pools;
  for (const StoreValues& store : relaxed.stores) {
    const Eigen::Index pieces = store.posts.rows() - 1;
    ConcaveValue& value = values.emplace_back(
        ConcaveValue{store.levels, Matrix::Zero(pieces + 1, store.posts.cols())});
    for (Eigen::Index cell = 0; cell < store.posts.cols(); ++cell) {
      Vector rises = store.posts.col(cell).tail(pieces) - store.posts.col(cell).head(pieces);
      make_falling(rises, pools);
      std::partial_sum(rises.begin(), rises.end(), &value.values(1, cell));
    }
  }
  return {fleet, std::move(values)};
}

CISTERN_INLINE Connection::Connection(const FleetParts& parts) {
  double power = 1e-9;  // The batteries' combined power, in MWh a step.
  for (const Battery& store : parts.stores) {
    power += std::max(store.charge_power_mw, store.discharge_power_mw) * parts.step_hours;
  }
  most_in = std::min(parts.import_limit_mw * parts.step_hours, 2 * power);
  most_out = std::min(parts.export_limit_mw * parts.step_hours, 2 * power);
  std::vector<double> prices;
  for (const Chain& chain : parts.price) {
    prices.insert(prices.end(), chain.values.begin(), chain.values.end());
  }
  stride = deviation(prices) / power;
}

CISTERN_INLINE Matrix later_income(const Fleet& fleet, const Matrix& multipliers) {
  const Connection connection(fleet.parts());
  const Matrix income =
      multipliers.unaryExpr([&](double multiplier) { return connection.income(multiplier); });
  Matrix later = Matrix::Zero(multipliers.rows(), multipliers.cols());
  for (double weight = 1; weight > 1e-14;) {
    for (int phase = fleet.phases() - 1; phase >= 0; --phase, weight *= fleet.discount()) {
      const int next = (phase + 1) % fleet.phases();
      const Vector total = income.col(next) + fleet.discount() * later.col(next);
      later.col(phase) = fleet.parts().price[phase].chances.lazyProduct(total);
    }
  }
  return later;
}

}  // namespace cistern::detail
