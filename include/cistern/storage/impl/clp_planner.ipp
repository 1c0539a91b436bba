#pragma once

#include "cistern/storage/clp_planner.hpp"

namespace cistern {
namespace detail {

/// A unit for the solver, whose tolerances are absolute. A power of two costs no rounding.
inline double power_of_two_near(std::vector<double> sizes) {
  return std::exp2(std::round(std::log2(usual_size(std::move(sizes)))));
}

}  // namespace detail

CISTERN_INLINE void ClpPlanner::operator()(const FlowSite& site, double level_mwh,
                                           std::span<const Period> periods,
                                           std::span<Flows> plan) const {
  detail::validate(site, level_mwh, periods, plan);
  if (plan.empty()) {
    return;
  }
  const std::scoped_lock lock(shared_->mutex);
  const double unit =
      detail::power_of_two_near({site.capacity_mwh, site.max_charge_mwh, site.max_discharge_mwh}) /
      64;
  const std::array shape{static_cast<double>(periods.size()), site.charge_efficiency,
                         site.discharge_efficiency, unit};
  if (!shared_->solver || shape != shared_->shape) {
    shared_->solver = build(site, detail::count(periods), unit);
    shared_->shape = shape;
  }
  ClpSimplex& solver = *shared_->solver;
  set_data(solver, site, level_mwh, periods, unit);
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
    flows = {unit * x[0], unit * x[1], unit * x[2], unit * x[3], unit * x[4], unit * x[5]};
    x += columns;
  }
}

CISTERN_INLINE std::unique_ptr<ClpSimplex> ClpPlanner::build(const FlowSite& site, int periods,
                                                             double unit) const {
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
      add_row(constraint.weights, 0, 0, detail::clp_upper(constraint.most / unit));
    }
  }
  return solver;
}

CISTERN_INLINE void ClpPlanner::set_data(ClpSimplex& solver, const FlowSite& site, double level_mwh,
                                         std::span<const Period> periods, double unit) const {
  const double served_value = site.penalty + site.market_price;
  const double money = detail::power_of_two_near(
                           {served_value, periods.front().grid_price, periods.back().grid_price}) /
                       32;
  const auto limit = [&](double mwh) { return detail::clp_upper(mwh / unit); };
  const double out = site.discharge_efficiency;
  double weight = 1;
  for (int t = 0; t < detail::count(periods); ++t, weight *= detail::tie_weight) {
    const int row = t * (own + detail::count(constraints_));
    const auto terms = detail::terms_of(site, periods[t]);
    solver.setRowUpper(row + demand, limit(terms.demand));
    solver.setRowUpper(row + wind, limit(terms.wind));
    solver.setRowUpper(row + charge, limit(terms.charge));
    solver.setRowUpper(row + discharge, limit(terms.discharge));
    solver.setRowUpper(row + imports, limit(terms.imports));
    solver.setColumnBounds((t + 1) * columns + level_column, 0, limit(terms.capacity));
    const double price = periods[t].grid_price;
    const std::array costs{-served_value, -served_value * out, price - served_value, 0.0,
                           price,         -price * out};
    for (int k = 0; k < level_column; ++k) {
      solver.setObjectiveCoefficient(t * columns + k,
                                     detail::clp_number(weight * costs[k] / money));
    }
  }
  solver.setColumnBounds(level_column, detail::clp_lower(level_mwh / unit), limit(level_mwh));
}

}  // namespace cistern
