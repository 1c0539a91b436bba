#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "cistern/market/clp_hindsight.hpp"

namespace cistern {
namespace detail {

/// States the site's least cost as a linear program. Energy is counted in a unit near an interval's
/// flows, and money so that a usual price is 50. The solver's tolerances then mean the same for a
/// home and a power station, in any currency.
class SiteProgram {
 public:
  LinearProgram program;
  int loose_intervals = 0;

  SiteProgram(const Market& market, const Battery& battery, const Site& site)
      : market_(market),
        battery_(battery),
        site_(site),
        hours_(market.price.step_hours()),
        unit_(std::max(
            std::min(std::max(battery.charge_power_mw, battery.discharge_power_mw) * hours_,
                     battery.energy_mwh),
            1e-6 * battery.energy_mwh)) {
    const Corridor corridor(market, battery, site);
    const Retention kept(battery, market.price);
    const int size = market.price.size();
    int before = program.add_column(battery.start_mwh() / unit_, battery.start_mwh() / unit_, 0);
    for (int i = 0, next_month = 0; i < size; ++i) {
      if (site.demand_charge_per_mw > 0 && i >= next_month) {
        next_month = month_end(market.price, i, size);
        peak_ = program.add_column(0, unlimited, site.demand_charge_per_mw / hours_);
      }
      const bool last = i + 1 == size;
      const double lowest =
          std::max(corridor.at(i).first, last ? battery.end_level_mwh.value_or(0) : 0);
      const int level = program.add_column(lowest / unit_, corridor.at(i).second / unit_,
                                           last ? -battery.end_value_per_mwh : 0);
      add_battery(before, level, kept(i));
      add_meter(i);
      before = level;
    }
    add_cycle_limits();
    money_ = usual_size(program.costs) / 50;
    for (double& cost : program.costs) {
      cost /= money_;
    }
  }

  [[nodiscard]] std::vector<ScheduleRow> rows(const double* x) const {
    std::vector<ScheduleRow> found;
    for (const int level : levels_) {
      found.push_back({unit_ * std::max(x[level + 1], 0.0), unit_ * std::max(x[level + 2], 0.0),
                       unit_ * x[level]});
    }
    return found;
  }

  [[nodiscard]] double cash(double objective) const { return -unit_ * money_ * objective; }

 private:
  /// Adds one interval's battery. Its charge and discharge are the two columns after that of its
  /// state of charge.
  void add_battery(int before, int level, double kept) {
    const double most_in = battery_.charge_power_mw * hours_ / unit_;
    const double most_out = battery_.discharge_power_mw * hours_ / unit_;
    const int in = program.add_column(0, most_in, 0);
    const int out = program.add_column(0, most_out, battery_.wear_per_mwh);
    levels_.push_back(level);
    program.add_row({{level, -1},
                     {before, kept},
                     {in, battery_.charge_efficiency},
                     {out, -1 / battery_.discharge_efficiency}},
                    0, 0);
    if (battery_.taper) {
      const auto [from, share] = *battery_.taper;
      const double slope = most_in * (1 - share) / (1 - from);
      program.add_row({{in, 1}, {before, slope * unit_ / battery_.energy_mwh}}, -unlimited,
                      most_in + slope * from);
    }
  }

  void add_meter(int i) {
    const SiteInterval here = site_interval(site_, market_, i);
    const double price = market_.price.values[i];
    const double paid = here.export_price.value_or(price);
    const int in = levels_.back() + 1;
    const int out = in + 1;
    const double load = here.load / unit_;
    const double generation = here.generation / unit_;
    program.highs[in] = std::min(program.highs[in], here.grid_charging ? unlimited : generation);
    program.highs[out] = std::min(program.highs[out], here.battery_export ? unlimited : load);
    const double most_in = battery_.charge_power_mw * hours_ / unit_;
    const double most_out = battery_.discharge_power_mw * hours_ / unit_;
    const bool turns = here.pays_to_turn_round(price);
    if (load == 0 && generation == 0 && peak_ < 0 && !turns && std::min(price, paid) >= 0 &&
        here.export_limit == unlimited && here.battery_export) {
      // The meter then only passes on what the battery does, and needs no columns of its own.
      program.highs[in] = std::min(program.highs[in], here.import_limit / unit_);
      program.costs[in] += price + here.fee;
      program.costs[out] -= paid;
      return;
    }
    // Elsewhere, charging while discharging only loses money.
    if ((std::min(price, paid) < 0 || turns || here.export_limit < unlimited ||
         !here.battery_export) &&
        most_in > 0 && most_out > 0) {
      program.add_row({{in, 1 / most_in}, {out, 1 / most_out}}, -unlimited, 1);
    }
    const double most_bought =
        std::min(here.import_limit / unit_, load + (here.grid_charging ? most_in : 0));
    const double most_sold =
        std::min(here.export_limit / unit_, std::max(generation + program.highs[out] - load, 0.0));
    const int bought = program.add_column(0, most_bought, price + here.fee);
    const int sold = program.add_column(0, most_sold, -paid);
    const int used = generation > 0 ? program.add_column(0, generation, 0) : -1;
    const int lost = here.shortfall() > 0
                         ? program.add_column(0, here.shortfall() / unit_,
                                              std::max(here.lost_load, price + here.fee))
                         : -1;
    program.add_row({{bought, 1}, {sold, -1}, {used, 1}, {lost, 1}, {in, -1}, {out, 1}}, load,
                    load);
    if (!here.grid_charging && used >= 0) {
      program.add_row({{in, 1}, {used, -1}}, -unlimited, 0);
    }
    if (peak_ >= 0) {
      program.add_row({{bought, 1}, {peak_, -1}}, -unlimited, 0);
    }
    if (turns && most_bought > 0 && most_sold > 0) {
      program.add_row({{bought, 1 / most_bought}, {sold, 1 / most_sold}}, -unlimited, 1);
      ++loose_intervals;
    }
  }

  void add_cycle_limits() {
    const double cycle = battery_.usable_mwh() * battery_.discharge_efficiency / unit_;
    const Series& price = market_.price;
    std::vector<LinearTerm> all;
    for (int i = 0, first = 0; i < price.size(); ++i) {
      all.push_back({levels_[i] + 2, 1});
      const bool day_ends =
          i + 1 == price.size() || day_number(price.clock(i + 1)) != day_number(price.clock(i));
      if (day_ends && battery_.daily_cycle_limit < unlimited) {
        program.add_row(std::span(all).subspan(std::exchange(first, i + 1)), -unlimited,
                        battery_.daily_cycle_limit * cycle);
      }
    }
    if (battery_.max_cycles_per_day < unlimited) {
      program.add_row(all, -unlimited, battery_.max_cycles_per_day * market_.days() * cycle);
    }
  }

  const Market& market_;
  const Battery& battery_;
  const Site& site_;
  double hours_;
  double unit_;
  double money_ = 1;
  int peak_ = -1;
  std::vector<int> levels_;
};

}  // namespace detail

CISTERN_INLINE Hindsight clp_hindsight(const Market& market, const Battery& battery,
                                       const Site& site) {
  detail::validate(market, battery, site);
  const detail::Stopwatch watch;
  const detail::SiteProgram built(market, battery, site);
  ClpSimplex solver;
  detail::load_program(built.program, solver);
  solver.setPrimalTolerance(1e-9);
  solver.setDualTolerance(1e-8);
  ClpSolve options;
  options.setSolveType(ClpSolve::useDual);
  options.setSpecialOption(2, 1);  // Leaves the program's handler of Ctrl-C alone.
  solver.initialSolve(options);
  if (solver.isProvenPrimalInfeasible()) {
    throw ArgumentError(
        "the battery's range of charge, end level and limits on cycles cannot all be met on this "
        "site");
  }
  if (!solver.isProvenOptimal()) {
    detail::fail<NumericalError>("CLP found no bound: its status is {}", solver.status());
  }
  Hindsight found{
      detail::settle_rows(built.rows(solver.primalColumnSolution()), market, battery, site), 0,
      watch.summary(Status::converged, 1)};
  found.summary.warnings = market.origin.notes;
  double bound = built.cash(solver.objectiveValue());
  auto idle = detail::idle_biller(market, site, market.price.size());
  for (int i = 0; i < market.price.size(); ++i) {
    const auto [settled, peak_charge] = idle.next(i);
    bound -= settled.cash - peak_charge;
  }
  if (built.loose_intervals > 0 && bound > found.schedule.profit + 1e-7 * std::abs(bound)) {
    found.summary.warnings.push_back(
        fmt::format("the bound is loose: in {} intervals exports are paid more than imports cost, "
                    "and it lets the meter share "
                    "them between the two. Its schedule earns {:.2f} at a real meter",
                    built.loose_intervals, found.schedule.profit));
  }
  found.schedule.profit = bound;
  return found;
}

}  // namespace cistern
