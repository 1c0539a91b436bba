#pragma once

#include "cistern/storage/clp_planner.hpp"

namespace cistern {

CISTERN_INLINE void ClpPlanner::operator()(const FlowSite& site, double level_mwh,
                                           std::span<const Period> periods,
                                           std::span<Flows> plan) const {
  detail::validate(site, level_mwh, periods, plan);
  if (plan.empty()) {
    return;
  }
  const std::scoped_lock lock(shared_->mutex);
  const std::array shape{static_cast<double>(periods.size()), site.charge_efficiency,
                         site.discharge_efficiency};
  if (!shared_->solver || shape != shared_->shape) {
    shared_->solver = build(site, detail::count(periods));
    shared_->shape = shape;
  }
  ClpSimplex& solver = *shared_->solver;
  set_data(solver, site, level_mwh, periods);
  // The options keep the work areas and the factorisation from one solve to the next.
  solver.dual(0, 1 | 2 | 4);
  if (!solver.isProvenOptimal()) {
    const int status = solver.status();
    shared_->solver.reset();
    detail::fail<NumericalError>("CLP found no plan: {}",
                                 status == 1 ? "the constraints cannot all be met"
                                             : fmt::format("its status is {}", status));
  }
  const double* x = solver.primalColumnSolution();
  for (Flows& flows : plan) {
    flows = {x[0], x[1], x[2], x[3], x[4], x[5]};
    x += columns;
  }
}

CISTERN_INLINE std::unique_ptr<ClpSimplex> ClpPlanner::build(const FlowSite& site,
                                                             int periods) const {
  auto solver = std::make_unique<ClpSimplex>();
  solver->setLogLevel(0);
  // The tie weights differ by 1e-7 of a price, which the default tolerance would not see.
  solver->setDualTolerance(1e-9);
  solver->resize(0, columns * (periods + 1));
  const double in = site.charge_efficiency;
  for (int t = 0; t < periods; ++t) {
    const auto add_row = [&](const Flows& f, double level, double next_level, double most) {
      const std::array weights{f.wind_to_demand,
                               f.store_to_demand,
                               f.grid_to_demand,
                               f.wind_to_store,
                               f.grid_to_store,
                               f.store_to_grid,
                               level};
      std::vector<int> indices;
      std::vector<double> entries;
      for (int k = 0; k <= columns; ++k) {
        if (const double weight = k < columns ? weights[k] : next_level; weight != 0) {
          indices.push_back(t * columns + (k < columns ? k : columns + level_column));
          entries.push_back(weight);
        }
      }
      solver->addRow(detail::count(indices), indices.data(), entries.data(),
                     next_level != 0 ? 0 : -COIN_DBL_MAX, most);
    };
    add_row({1, site.discharge_efficiency, 1, 0, 0, 0}, 0, 0, 0);
    add_row({1, 0, 0, 1, 0, 0}, 0, 0, 0);
    add_row({0, 0, 0, 1, 1, 0}, 0, 0, 0);
    add_row({0, 1, 0, 0, 0, 1}, 0, 0, 0);
    add_row({0, 0, 1, 0, 1, 0}, 0, 0, 0);
    add_row({0, 1, 0, 0, 0, 1}, -1, 0, 0);
    add_row({0, -1, 0, in, in, -1}, 1, -1, 0);
    for (const FlowConstraint& constraint : constraints_) {
      add_row(constraint.weights, 0, 0, constraint.most);
    }
  }
  return solver;
}

CISTERN_INLINE void ClpPlanner::set_data(ClpSimplex& solver, const FlowSite& site, double level_mwh,
                                         std::span<const Period> periods) const {
  const double served_value = site.penalty + site.market_price;
  const double out = site.discharge_efficiency;
  double weight = 1;
  for (int t = 0; t < detail::count(periods); ++t, weight *= detail::tie_weight) {
    const int row = t * (own + detail::count(constraints_));
    const auto terms = detail::terms_of(site, periods[t]);
    solver.setRowUpper(row + demand, terms.demand);
    solver.setRowUpper(row + wind, terms.wind);
    solver.setRowUpper(row + charge, terms.charge);
    solver.setRowUpper(row + discharge, terms.discharge);
    solver.setRowUpper(row + imports, std::min(terms.imports, COIN_DBL_MAX));
    solver.setColumnBounds((t + 1) * columns + level_column, 0, terms.capacity);
    const double price = periods[t].grid_price;
    const std::array costs{-served_value, -served_value * out, price - served_value, 0.0,
                           price,         -price * out};
    for (int k = 0; k < level_column; ++k) {
      solver.setObjectiveCoefficient(t * columns + k, weight * costs[k]);
    }
  }
  solver.setColumnBounds(level_column, level_mwh, level_mwh);
}

}  // namespace cistern
