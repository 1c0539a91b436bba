#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/market/hindsight.hpp"
#include "cistern/market/move_curve.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE Corridor::Corridor(const Market& market, const Battery& battery, const Site& site)
    : battery_(battery) {
  double lowest = battery.start_mwh();
  double highest = lowest;
  const Retention kept(battery, market.price);
  const bool always_within = lowest >= battery.min_level_mwh && lowest <= battery.highest_mwh() &&
                             (battery.self_discharge_per_hour == 0 || battery.min_level_mwh == 0);
  for (int i = 0; i < market.price.size() && (!always_within || battery.end_level_mwh); ++i) {
    const auto step = [&](double level, double target) {
      const DrawRange draws(battery, site_interval(site, market, i), market.price.step_hours(),
                            level);
      return kept(i) * level + move_of(battery, draws.toward(battery, kept(i) * level, target));
    };
    lowest = step(lowest, battery.min_level_mwh);
    highest = step(highest, battery.highest_mwh());
    ranges_.emplace_back(std::min(battery.min_level_mwh, lowest),
                         std::max(battery.highest_mwh(), lowest));
  }
  require(battery.end_level_mwh.value_or(0) <= highest + 1e-9 * battery.energy_mwh, "end_level_mwh",
          battery.end_level_mwh.value_or(0), fmt::format("within reach, at most {:.6g}", highest));
}

/// Returns the name of a term that slope merging cannot take, or an empty string.
inline std::string_view term_for_a_program(const Market& market, const Battery& battery,
                                           const Site& site) {
  for (int i = 0;
       i < market.price.size() && (site.export_price_per_mwh || !market.export_price.empty());
       ++i) {
    if (site_interval(site, market, i).pays_to_turn_round(market.price.values[i])) {
      return "an export price above the cost of imports";
    }
  }
  return site.demand_charge_per_mw > 0            ? "demand_charge_per_mw"
         : !site.grid_charging                    ? "grid_charging = false"
         : !site.battery_export                   ? "battery_export = false"
         : battery.taper                          ? "taper"
         : battery.daily_cycle_limit != unlimited ? "daily_cycle_limit"
                                                  : "";
}

/// Solves the perfect-foresight problem by backward induction on a concave, piecewise linear value
/// of the state of charge, which is held as a sorted list of slopes.
class SlopeSolver {
 public:
  SlopeSolver(const Market& market, const Battery& battery, const Site& site)
      : market_(market),
        battery_(battery),
        site_(site),
        kept_(battery, market.price),
        plain_(battery, SiteInterval(site, market.price.step_hours(), 0, 0),
               market.price.step_hours()),
        rise_(move_of(battery, plain_.most)),
        fall_(-move_of(battery, plain_.least)),
        corridor_(market, battery, site),
        one_price_(!site.export_price_per_mwh && market.export_price.empty()) {}

  /// Returns the optimal schedule if each MWh delivered cost `multiplier` more. That is the
  /// Lagrange multiplier of the limit on cycles, and the schedule's profit leaves it out.
  Schedule solve(double multiplier) {
    const int size = market_.price.size();
    Slopes value;
    value.reset(std::max(range(size - 1).first, battery_.end_level_mwh.value_or(0)),
                range(size - 1).second, battery_.end_value_per_mwh);
    auto rows = large_zeros<std::vector<ScheduleRow>>(size);
    for (int i = size - 1; i >= 0; --i) {
      if (is_plain(i)) {
        rows[i] = plain_targets(i, multiplier, value);
      } else {
        add_offers(curve_at(i, multiplier), value);
      }
      if (const double kept = kept_(i); kept < 1) {
        value.decay(kept);
      }
      if (i > 0) {
        value.restrict(range(i - 1).first, range(i - 1).second);
      }
    }
    follow_offers(multiplier, rows);
    return settle_rows(std::move(rows), market_, battery_, site_);
  }

 private:
  /// An offer moves the state of charge toward `level` by no more than `amount`, which is negative
  /// for selling.
  struct Offer {
    double level;
    double amount;
  };

  [[nodiscard]] MoveCurve curve_at(int i, double multiplier) const {
    return {battery_, site_interval(site_, market_, i), market_.price.step_hours(),
            market_.price.values[i], battery_.wear_per_mwh + multiplier};
  }

  [[nodiscard]] std::pair<double, double> range(int i) const { return corridor_.at(i); }

  /// Whether interval `i` has one price to buy at and one to sell at, as most do, and so needs no
  /// MoveCurve. Under an export limit it can pay to waste energy, which needs one.
  [[nodiscard]] bool is_plain(int i) const {
    return one_price_ && market_.price.values[i] >= 0 && market_.generation(i) == 0 &&
           market_.load(i) == 0 && rise_ > 0 && fall_ > 0 &&
           site_.export_limit_mw >= battery_.discharge_power_mw;
  }

  /// Until the forward pass, the row holds the states of charge to charge up to and to discharge
  /// down to.
  ScheduleRow plain_targets(int i, double multiplier, Slopes& value) const {
    const double price = market_.price.values[i];
    const double down_to = value.allow_selling(
        (price - battery_.wear_per_mwh - multiplier) * battery_.discharge_efficiency, fall_);
    return {
        value.allow_buying((price + site_.import_fee_per_mwh) / battery_.charge_efficiency, rise_),
        down_to};
  }

  /// Each piece of the curve is an offer to sell or to buy, so that a tie leaves the state of
  /// charge unchanged.
  void add_offers(const MoveCurve& curve, Slopes& value) {
    const std::size_t before = offers_.size();
    for (int k = 0; k + 1 < curve.size(); ++k) {
      const double low = curve[k].move;
      const double high = curve[k + 1].move;
      const double price = (curve[k].cash - curve[k + 1].cash) / (high - low);
      if (const double amount = std::min(high, 0.0) - low; amount > 0) {
        offers_.push_back({value.allow_selling(price, amount), -amount});
      }
      if (const double amount = high - std::max(low, 0.0); amount > 0) {
        offers_.push_back({value.allow_buying(price, amount), amount});
      }
    }
    offer_counts_.push_back(static_cast<char>(offers_.size() - before));
  }

  /// This has no branches, because prices would make them impossible to predict.
  [[nodiscard]] ScheduleRow plain_row(double level, double up_to, double down_to) const {
    const double wanted = std::min(std::max(level, up_to), down_to);
    const double reached = std::min(std::max(wanted, level - fall_), level + rise_);
    return {(std::max(reached, level) - level) / battery_.charge_efficiency,
            (level - std::min(reached, level)) * battery_.discharge_efficiency, reached};
  }

  void follow_offers(double multiplier, std::vector<ScheduleRow>& rows) {
    double level = battery_.start_mwh();
    for (int i = 0; i < count(rows); ++i) {
      level *= kept_(i);
      if (is_plain(i)) {
        rows[i] = plain_row(level, rows[i].charge_mwh, rows[i].discharge_mwh);
        level = rows[i].level_mwh;
      } else {
        const double move = next_move(level);
        const MoveCurve::Corner best = curve_at(i, multiplier).at(move);
        level += move;
        rows[i] = {best.charge, best.discharge, level};
      }
    }
  }

  /// Takes the next interval's offers off the stack.
  double next_move(double level) {
    double move = 0;
    for (int k = 0; k < offer_counts_.back(); ++k, offers_.pop_back()) {
      const auto [target, amount] = offers_.back();
      move += std::clamp(target - level - move, std::min(amount, 0.0), std::max(amount, 0.0));
    }
    offer_counts_.pop_back();
    return move;
  }

  const Market& market_;
  const Battery& battery_;
  const Site& site_;
  Retention kept_;
  DrawRange plain_;  // These are the draws allowed with no generation or load.
  double rise_;
  double fall_;
  Corridor corridor_;
  bool one_price_;
  std::vector<Offer> offers_;
  std::vector<char> offer_counts_;
};

inline std::vector<ScheduleRow> blend(const Schedule& a, const Schedule& b, double share_of_b) {
  std::vector<ScheduleRow> rows = a.rows;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (const auto field :
         {&ScheduleRow::charge_mwh, &ScheduleRow::discharge_mwh, &ScheduleRow::level_mwh}) {
      rows[i].*field += share_of_b * (b.rows[i].*field - rows[i].*field);
    }
  }
  return rows;
}

CISTERN_INLINE Hindsight rough_plan(Market market, Battery battery, Site site) {
  battery.max_cycles_per_day =
      std::min(battery.max_cycles_per_day, std::exchange(battery.daily_cycle_limit, unlimited));
  battery.taper = std::nullopt;
  battery.end_level_mwh = std::nullopt;
  battery.end_value_per_mwh = 0;
  battery.start_level_mwh =
      std::clamp(battery.start_mwh(), battery.min_level_mwh, battery.highest_mwh());
  site.demand_charge_per_mw = 0;
  site.grid_charging = site.battery_export = true;
  if (site.export_price_per_mwh || !market.export_price.empty()) {
    market.export_price.resize(market.price.size(), site.export_price_per_mwh.value_or(0));
    for (int i = 0; i < market.price.size(); ++i) {
      market.export_price[i] =
          std::min(market.export_price[i], market.price.values[i] + site.import_fee_per_mwh);
    }
  }
  return hindsight(market, battery, site);
}

}  // namespace detail

CISTERN_INLINE Hindsight hindsight(const Market& market, const Battery& battery, const Site& site,
                                   const HindsightSolver& general) {
  detail::validate(market, battery, site);
  if (const std::string_view term = detail::term_for_a_program(market, battery, site);
      !term.empty()) {
    if (!general) {
      detail::fail<ArgumentError>(
          "the bound under {} needs a linear program: pass clp_hindsight, from cistern::clp", term);
    }
    return general(market, battery, site);
  }
  const detail::Stopwatch watch;
  const auto summary = [&](Status status, int passes) {
    Summary found = watch.summary(status, passes);
    found.warnings = market.origin.notes;
    return found;
  };
  detail::SlopeSolver solver(market, battery, site);
  const double allowed = battery.max_cycles_per_day * market.days();
  Schedule busy = solver.solve(0);
  if (busy.cycles <= allowed) {
    return {std::move(busy), 0, summary(Status::converged, 1)};
  }
  const double dearest = detail::to_eigen(market.price.values).cwiseAbs().maxCoeff() +
                         site.import_fee_per_mwh + site.lost_load_per_mwh +
                         std::abs(battery.end_value_per_mwh);
  Schedule calm = solver.solve(1e3 * (1 + dearest));
  detail::require(calm.cycles <= allowed + 1e-9, "max_cycles_per_day", battery.max_cycles_per_day,
                  "enough to bring the start level into the range of charge");
  constexpr int most_passes = 200;
  // Profit is concave in cycles. The slope between two schedules is the Lagrange multiplier to try
  // next, until that finds no schedule above the line through them.
  for (int passes = 3;; ++passes) {
    const double per_cycle = (busy.profit - calm.profit) / (busy.cycles - calm.cycles);
    const double multiplier =
        std::max(per_cycle, 0.0) / (battery.usable_mwh() * battery.discharge_efficiency);
    Schedule tried = solver.solve(multiplier);
    const double above = tried.profit - calm.profit - per_cycle * (tried.cycles - calm.cycles);
    if (above <= 1e-11 * (std::abs(busy.profit) + std::abs(calm.profit)) || passes == most_passes) {
      const double share = std::max(allowed - calm.cycles, 0.0) / (busy.cycles - calm.cycles);
      return {detail::settle_rows(detail::blend(calm, busy, share), market, battery, site),
              multiplier,
              summary(passes < most_passes ? Status::converged : Status::iteration_limit, passes)};
    }
    if (tried.cycles > allowed) {
      busy = std::move(tried);
    } else {
      calm = std::move(tried);
    }
  }
}

}  // namespace cistern
