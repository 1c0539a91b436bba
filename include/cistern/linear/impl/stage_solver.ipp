#pragma once

#include <algorithm>
#include <numeric>

#include "cistern/linear/diagnosis.hpp"
#include "cistern/linear/stage_solver.hpp"

namespace cistern::detail {

/// A shortfall up to this, in the solver's units, is the tolerance of the stage before.
inline constexpr double negligible_shortfall = 1e-5;

CISTERN_INLINE StageSolver::StageSolver(const LinearStages& model, const Cuts& cuts, int stage,
                                        int chain, const Vector& guess)
    : model_(model),
      node_(model.node(stage, chain)),
      units_(model.units_of(stage, chain)),
      planes_(planes_of(model, cuts, stage, chain)),
      feasibility_(cuts.feasibility.empty()
                       ? nullptr
                       : &cuts.feasibility[stage * model.chain_states() + chain]),
      stage_(stage),
      chain_(chain),
      stores_(model.stores()),
      future_(count(node_.columns())),
      money_(model.money_unit()),
      future_unit_(money_),
      tangent_(Vector::Zero(stores_ + 1)) {
  if (planes_.rows() > 0) {
    const Vector all = heights(planes_, guess);
    base_ = all.minCoeff();
    held_ = lowest_of(all, unlimited, first_cuts);
    // Under a huge penalty the future would weigh too little in a steep cut for CLP to pivot on.
    constexpr double least_weight = 1e-6;
    for (int i = 0; i < stores_; ++i) {
      const double steepest = planes_.col(i + 1).cwiseAbs().maxCoeff() * units_.columns[i];
      future_unit_ = std::max(future_unit_, least_weight * steepest);
    }
  }
}

CISTERN_INLINE StageStatus StageSolver::solve(int outcome, const Vector& levels, double radius) {
  const bool reuses =
      is_warm_ && !node_.weights_vary() && radius == unlimited && radius_ == unlimited;
  outcome_ = outcome;
  levels_ = levels;
  radius_ = radius;
  if (reuses) {
    change_numbers();
  } else {
    load();
  }
  StageStatus status = optimise(reuses ? keep_work | reuse_work : keep_work);
  if (status == StageStatus::open && count(held_) < planes_.rows()) {
    held_.resize(planes_.rows());
    std::iota(held_.begin(), held_.end(), 0);
    load();
    status = optimise(keep_work);
  }
  while (status == StageStatus::solved && add_broken_cuts()) {
    status = optimise(keep_work);
  }
  is_warm_ = status == StageStatus::solved;
  if (is_warm_) {
    set_tangent(
        node_.constant(outcome) + model_.discount() * base_ - money_ * solver_.objectiveValue(),
        solver_.getReducedCost(), money_);
  }
  return status;
}

CISTERN_INLINE void StageSolver::set_tangent(double value, const double* gradient, double scale) {
  tangent_ << value,
      -scale *
          Eigen::Map<const Vector>(gradient, stores_).cwiseQuotient(units_.columns.head(stores_));
  if (!tangent_.allFinite()) {
    fail<NumericalError>("{} has a value that is too large", place());
  }
}

/// A variable on a limit gets that very number back.
CISTERN_INLINE Vector StageSolver::decision() const {
  const LinearProgram program = node_.program(outcome_);
  Vector x =
      Eigen::Map<const Vector>(solver_.getColSolution(), future_).cwiseProduct(units_.columns);
  for (int j = 0; j < future_; ++j) {
    const double slack = 1e-9 * units_.columns[j];
    if (j < stores_) {
      x[j] = levels_[j];
    } else if (x[j] < program.lows[j] + slack) {
      x[j] = program.lows[j];
    } else if (x[j] > program.highs[j] - slack) {
      x[j] = program.highs[j];
    }
  }
  return x;
}

CISTERN_INLINE std::vector<int> StageSolver::lowest_of(const Vector& all, double limit,
                                                       int most) const {
  std::vector<int> cuts;
  for (int cut = 0; cut < all.size(); ++cut) {
    if (all[cut] < limit && std::find(held_.begin(), held_.end(), cut) == held_.end()) {
      cuts.push_back(cut);
    }
  }
  most = std::min(most, count(cuts));
  std::partial_sort(cuts.begin(), cuts.begin() + most, cuts.end(),
                    [&](int a, int b) { return std::pair(all[a], a) < std::pair(all[b], b); });
  cuts.resize(most);
  return cuts;
}

CISTERN_INLINE void StageSolver::add_cut_rows(const std::vector<int>& cuts,
                                              LinearProgram& program) const {
  std::vector<LinearTerm> terms(stores_ + 1);
  for (const int cut : cuts) {
    const auto slopes =
        planes_.row(cut).tail(stores_).transpose().cwiseProduct(units_.columns.head(stores_));
    const double unit = std::max(future_unit_, slopes.cwiseAbs().maxCoeff());
    for (int i = 0; i < stores_; ++i) {
      terms[i] = {stores_ + i, -slopes[i] / unit};
    }
    terms.back() = {future_, future_unit_ / unit};
    program.add_row(terms, -unlimited, (planes_(cut, 0) - base_) / unit);
  }
}

/// A limit that the first cut implies. It makes the slack basis dual feasible.
CISTERN_INLINE double StageSolver::highest_future() const {
  double highest = planes_(held_[0], 0) - base_;
  for (int i = 0; i < stores_; ++i) {
    const LinearStore& store = model_.parts().stores[i];
    const double slope = planes_(held_[0], i + 1);
    highest += slope == 0 ? 0 : slope * (slope > 0 ? store.high : store.low);
  }
  return (highest + 1e-9 * std::abs(highest)) / future_unit_ + 1;
}

CISTERN_INLINE LinearProgram StageSolver::own_program() const {
  LinearProgram program = node_.program(outcome_);
  for (int i = 0; i < levels_.size(); ++i) {
    program.lows[i] = program.highs[i] = levels_[i];
  }
  program.change_units(units_.columns, units_.rows, money_);
  for (int i = 0; i < levels_.size() && radius_ < unlimited; ++i) {
    if (double& low = program.lows[stores_ + i]; low <= -largest_for_clp) {
      low = program.lows[i] - radius_;
    }
    if (double& high = program.highs[stores_ + i]; high >= largest_for_clp) {
      high = program.highs[i] + radius_;
    }
  }
  return program;
}

CISTERN_INLINE LinearProgram StageSolver::with_feasibility_cuts(LinearProgram program) const {
  std::vector<LinearTerm> terms(stores_);
  for (int cut = 0; feasibility_ != nullptr && cut < feasibility_->rows(); ++cut) {
    double unit = 0;
    for (int i = 0; i < stores_; ++i) {
      terms[i] = {stores_ + i, (*feasibility_)(cut, i + 1) * units_.columns[i]};
      unit = std::max(unit, std::abs(terms[i].weight));
    }
    // A flat cut says that no levels will do. It must not grow as it is handed back.
    if (unit < 1e-9) {
      program.add_row({}, 1, unlimited);
      continue;
    }
    for (LinearTerm& term : terms) {
      term.weight /= unit;
    }
    program.add_row(terms, -(*feasibility_)(cut, 0) / unit, unlimited);
  }
  return program;
}

CISTERN_INLINE LinearProgram StageSolver::whole_program() const {
  LinearProgram program = with_feasibility_cuts(own_program());
  if (!held_.empty()) {
    program.add_column(-unlimited, highest_future(), -model_.discount() * future_unit_ / money_);
    add_cut_rows(held_, program);
  }
  return program;
}

CISTERN_INLINE void StageSolver::load() {
  load_program(whole_program(), solver_);
  solver_.scaling(0);  // It would be redone for every new cut. A failed solve falls back on it.
}

CISTERN_INLINE void StageSolver::change_numbers() {
  for (int i = 0; i < levels_.size(); ++i) {
    const double level = clp_lower(levels_[i] / units_.columns[i]);
    solver_.setColumnBounds(i, level, clp_upper(level));
  }
  for (const auto& [field, index, by_outcome] : node_.varying()) {
    const double value = by_outcome[outcome_];
    if (field == StageNode::low) {
      solver_.setColumnLower(index, clp_lower(value / units_.columns[index]));
    } else if (field == StageNode::high) {
      solver_.setColumnUpper(index, clp_upper(value / units_.columns[index]));
    } else if (field == StageNode::cost) {
      solver_.setObjectiveCoefficient(index, value * units_.columns[index] / money_);
    } else if (field == StageNode::row_low) {
      solver_.setRowLower(index, clp_lower(value / units_.rows[index]));
    } else {
      solver_.setRowUpper(index, clp_upper(value / units_.rows[index]));
    }
  }
}

CISTERN_INLINE bool StageSolver::add_broken_cuts() {
  if (held_.empty()) {
    return false;
  }
  const Eigen::Map<const Vector> x(solver_.getColSolution(), future_ + 1);
  const double future = base_ + future_unit_ * x[future_];
  const Vector left = x.segment(stores_, stores_).cwiseProduct(units_.columns.head(stores_));
  const std::vector<int> broken =
      lowest_of(heights(planes_, left), future - 1e-9 * std::abs(future), further_cuts);
  if (broken.empty()) {
    return false;
  }
  LinearProgram rows;
  add_cut_rows(broken, rows);
  make_safe_for_clp(rows);
  solver_.addRows(count(broken), rows.row_lows.data(), rows.row_highs.data(),
                  rows.row_starts.data(), rows.columns.data(), rows.weights.data());
  held_.insert(held_.end(), broken.begin(), broken.end());
  return true;
}

CISTERN_INLINE StageStatus StageSolver::optimise(int options) {
  solver_.dual(0, options);
  return solver_.isProvenOptimal() && is_optimum(solver_) ? StageStatus::solved : solve_afresh();
}

/// CLP's own word that a program is infeasible or unbounded is not relied on.
CISTERN_INLINE StageStatus StageSolver::solve_afresh() {
  const LinearProgram bare = with_feasibility_cuts(own_program());
  const Shortfall shortfall = least_shortfall(bare, Vector::Ones(count(bare.row_lows)));
  if (shortfall.total > negligible_shortfall) {
    set_tangent(-shortfall.total, shortfall.slopes.data(), 1);
    return StageStatus::infeasible;
  }
  LinearProgram program = whole_program();
  for (int row = 0; row < shortfall.by_row.size(); ++row) {
    program.row_lows[row] -= 2 * shortfall.by_row[row];
    program.row_highs[row] += 2 * shortfall.by_row[row];
  }
  for (const int scaling : {0, 2, 1}) {
    solver_ = ClpSimplex();
    load_program(program, solver_);
    solver_.scaling(scaling);
    solver_.primal();
    if (solver_.isProvenOptimal() && is_optimum(solver_)) {
      return StageStatus::solved;
    }
  }
  if (!runaway_columns(program).empty()) {
    std::fill_n(program.lows.begin(), 2 * stores_, 0);
    std::fill_n(program.highs.begin(), 2 * stores_, 0);
    if (!runaway_columns(program).empty()) {
      refuse_unbounded();
    }
    return StageStatus::open;
  }
  fail<NumericalError>(
      "{} is too poorly scaled for CLP. Look first at constraint '{}'", place(),
      node_.rows().empty() ? "" : node_.rows()[widest_row(program, count(node_.rows()))]);
}

CISTERN_INLINE std::string StageSolver::place() const {
  std::vector<std::string> levels;
  for (int i = 0; i < levels_.size(); ++i) {
    levels.push_back(fmt::format("{} = {:g}", model_.parts().stores[i].name, levels_[i]));
  }
  return fmt::format("{} from {}", place_of_stage(stage_, chain_, outcome_),
                     levels.empty() ? "any levels" : joined(levels));
}

/// It blames what the user's own units make the smallest miss.
CISTERN_INLINE std::string StageSolver::missed_constraints() const {
  std::vector<std::string> missed;
  if (units_.rows.size() > 0) {
    const Vector weights = (units_.rows / units_.rows.minCoeff()).cwiseMin(1e6);
    const Vector by_row = least_shortfall(own_program(), weights).by_row;
    for (int row = 0; row < by_row.size(); ++row) {
      if (by_row[row] > negligible_shortfall / 10) {
        missed.push_back(
            fmt::format("'{}' by {:.6g}", node_.rows()[row], by_row[row] * units_.rows[row]));
      }
    }
  }
  return joined(missed);
}

CISTERN_INLINE void StageSolver::refuse_unbounded() const {
  std::vector<std::string> names;
  for (const int column : runaway_columns(whole_program())) {
    if (column < future_) {
      names.push_back(fmt::format("'{}'", node_.columns()[column]));
    }
  }
  fail<ModelError>("{} is unbounded: no limit or constraint stops {}{}", place(), joined(names),
                   levels_.size() == 0
                       ? ". In a cycle, a stage's reward must have a limit from any levels"
                       : "");
}

}  // namespace cistern::detail
