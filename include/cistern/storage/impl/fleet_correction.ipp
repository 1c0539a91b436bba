#pragma once

#include <Eigen/Cholesky>

#include "cistern/storage/fleet_correction.hpp"

namespace cistern::detail {

CISTERN_INLINE FleetValues separate_values(const Fleet& fleet, const LagrangianFleet& relaxed) {
  validate(relaxed, fleet);
  FleetValues values{.relaxed = relaxed};
  for (const StoreValues& store : relaxed.stores) {
    values.states.stores.push_back({store.levels, store.states});
    values.posts.stores.push_back({store.levels, store.posts});
  }
  const Connection connection(fleet.parts());
  const Matrix later = later_income(fleet, relaxed.multipliers);
  for (int cell = 0; cell < later.size(); ++cell) {
    values.posts.stores[0].values.col(cell).array() += later(cell);
    values.states.stores[0].values.col(cell).array() +=
        connection.income(relaxed.multipliers(cell)) + fleet.discount() * later(cell);
  }
  return values;
}

CISTERN_INLINE QuadraticCorrection::QuadraticCorrection(const Fleet& fleet,
                                                        const LagrangianFleet& relaxed,
                                                        const FleetCorrectionSettings& settings)
    : fleet_(fleet),
      settings_(settings),
      size_(fleet.size()),
      prices_(fleet.parts().price[0].size()),
      terms_((size_ + 1) * (size_ + 2) / 2),
      values_(separate_values(fleet, relaxed)),
      separate_(values_.states) {
  values_.states.cross = values_.posts.cross =
      Matrix::Zero(long{size_} * size_, long{fleet.phases()} * prices_);
}

CISTERN_INLINE std::vector<std::vector<Point>> QuadraticCorrection::sample_levels(
    const Random& stream) const {
  const int each = this->samples();
  std::vector<std::vector<Point>> samples(fleet_.phases());
  Random scatter = stream.child(stream_id::fleet_scatter);
  const auto policy = [&](const Fleet::State& state) {
    return greedy_moves(fleet_, values_.posts, state).action;
  };
  const auto keep = [&](int /*t*/, const Fleet::State& state, const auto&...) {
    Point& levels = samples[state.phase].emplace_back(state.levels_mwh);
    for (int i = 0; i < size_; ++i) {
      const Grid& grid = separate_.stores[i].levels;
      levels[i] = std::clamp(levels[i] + 0.2 * (grid.high - grid.low) * scatter.normal(), grid.low,
                             grid.high);
    }
  };
  run_path(fleet_, policy, stream.child(stream_id::fleet_path), each * fleet_.phases(), keep);
  return samples;
}

CISTERN_INLINE Vector QuadraticCorrection::terms_at(const Point& levels) const {
  Vector terms = Vector::Ones(terms_);
  for (int i = 0, term = 1; i < size_; ++i) {
    terms[term++] = levels[i] * unit(i);
    for (int k = 0; k <= i; ++k) {
      terms[term++] = levels[i] * unit(i) * levels[k] * unit(k);
    }
  }
  return terms;
}

CISTERN_INLINE double QuadraticCorrection::fit(int phase, const std::vector<Point>& samples) {
  Matrix design(count(samples), terms_);
  for (int s = 0; s < count(samples); ++s) {
    design.row(s) = terms_at(samples[s]);
  }
  Matrix targets(count(samples), prices_);
  settings_.executor.for_each(prices_, [&](int price) {
    for (int s = 0; s < count(samples); ++s) {
      targets(s, price) = greedy_moves(fleet_, values_.posts, {phase, price, samples[s]}).value -
                          separate_.at(phase * prices_ + price, samples[s]);
    }
  });
  // Without the ridge penalty, terms that barely vary over the samples make the iteration
  // diverge.
  Matrix products = design.transpose().lazyProduct(design);
  products.diagonal().tail(terms_ - 1).array() += 5e-5 * count(samples);
  const Eigen::LLT<Matrix> factors(products);
  double error = 0;
  for (int price = 0; price < prices_; ++price) {
    const Vector weights =
        factors.solve(Vector(design.transpose().lazyProduct(targets.col(price))));
    error += (design.lazyProduct(weights) - targets.col(price)).squaredNorm();
    set_correction(phase * prices_ + price, weights);
  }
  return error / static_cast<double>(targets.size());
}

CISTERN_INLINE void QuadraticCorrection::set_correction(int cell, const Vector& weights) {
  auto cross = values_.states.cross.col(cell).reshaped(size_, size_);
  for (int i = 0, term = 1; i < size_; term += i + 2, ++i) {
    const ConcaveValue& base = separate_.stores[i];
    for (int k = 0; k < base.levels.points; ++k) {
      const double fill = base.levels.at(k) * unit(i);
      values_.states.stores[i].values(k, cell) =
          base.values(k, cell) + (i == 0 ? weights[0] : 0) +
          fill * (weights[term] + fill * weights[term + i + 1]);
    }
    for (int k = 0; k < i; ++k) {
      cross(i, k) = cross(k, i) = weights[term + 1 + k] * unit(i) * unit(k);
    }
  }
}

CISTERN_INLINE void QuadraticCorrection::expect(int phase) {
  const int before = (phase + fleet_.phases() - 1) % fleet_.phases();
  const auto average = [&](const Matrix& states, Matrix& posts) {
    posts.middleCols(long{before} * prices_, prices_) =
        states.middleCols(long{phase} * prices_, prices_)
            .lazyProduct(fleet_.parts().price[before].chances.transpose());
  };
  average(values_.states.cross, values_.posts.cross);
  for (int i = 0; i < size_; ++i) {
    average(values_.states.stores[i].values, values_.posts.stores[i].values);
  }
}

}  // namespace cistern::detail

CISTERN_INLINE cistern::CorrectedFleet cistern::FleetCorrection::train(
    const Fleet& fleet, const Monitor& observer) const {
  return train(fleet, FleetDecomposition{}.train(fleet).relaxed, observer);
}
