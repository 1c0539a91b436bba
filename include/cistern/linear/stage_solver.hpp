#pragma once

// Optional component: link cistern::clp. Solves one node's program under its cuts.

#include <algorithm>
#include <numeric>
#include <string>
#include <vector>

#include "cistern/linear/cuts.hpp"
#include "cistern/linear/diagnosis.hpp"

namespace cistern::detail {

/// A solver begins from the slack basis, so its results depend only on the calls made to it. Each
/// solve starts from the basis of the one before. Few cuts bind at once, so the program holds only
/// those that are low near a guess, and takes in others when a solution breaks them.
class StageSolver {
 public:
  /// `guess` is roughly the levels that the stage will leave.
  StageSolver(const LinearStages& model, int stage, int chain, const Matrix& planes,
              const Vector& guess)
      : model_(model),
        node_(model.node(stage, chain)),
        planes_(planes),
        stage_(stage),
        chain_(chain),
        stores_(model.stores()),
        future_(count(node_.columns())),
        scale_(model.reward_scale()) {
    if (planes.rows() > 0) {
      const Vector all = heights(planes, guess);
      base_ = all.minCoeff();
      held_ = lowest_of(all, unlimited, first_cuts);
    }
  }

  /// The best reward from `levels`, with the discounted future. With no levels, from the best ones.
  /// @throws ModelError if the stage is infeasible or unbounded.
  double solve(int outcome, const Vector& levels) {
    if (outcome_ < 0 || node_.weights_vary()) {
      outcome_ = outcome;
      levels_ = levels;
      load_program(program(), solver_);
      solver_.scaling(0);  // It would be redone for every new cut. A failed solve falls back on it.
      optimise(keep_work);
    } else {
      change_to(outcome, levels);
      optimise(keep_work | reuse_work);
    }
    while (add_broken_cuts()) {
      optimise(keep_work);
    }
    return node_.constant(outcome) + model_.discount() * base_ - solver_.objectiveValue() / scale_;
  }

  /// The gradient of the last solve's value in the levels before the stage.
  [[nodiscard]] Vector slopes() const {
    return -Eigen::Map<const Vector>(solver_.getReducedCost(), stores_) / scale_;
  }

  [[nodiscard]] Vector decision() const {
    return Eigen::Map<const Vector>(solver_.getColSolution(), future_);
  }

 private:
  static constexpr int first_cuts = 8;
  static constexpr int further_cuts = 4;
  // CLP's options for its work areas and factorisation.
  static constexpr int keep_work = 1;
  static constexpr int reuse_work = 2 | 4;

  /// The cuts that are not held, lowest first, among those below `limit`.
  [[nodiscard]] std::vector<int> lowest_of(const Vector& all, double limit, int most) const {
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

  /// The future is measured from `base_`, which keeps the rows' limits small.
  void add_cut_rows(const std::vector<int>& cuts, LinearProgram& program) const {
    std::vector<LinearTerm> terms(stores_ + 1);
    for (const int cut : cuts) {
      const double steepest = planes_.row(cut).tail(stores_).cwiseAbs().maxCoeff();
      const double scale = 1 / std::max(1 / scale_, steepest);
      for (int i = 0; i < stores_; ++i) {
        terms[i] = {stores_ + i, -scale * planes_(cut, i + 1)};
      }
      terms.back() = {future_, scale / scale_};
      program.add_row(terms, -unlimited, scale * (planes_(cut, 0) - base_));
    }
  }

  /// A limit that the first cut implies. It makes the slack basis dual feasible.
  [[nodiscard]] double highest_future() const {
    double highest = planes_(held_[0], 0) - base_;
    for (int i = 0; i < stores_; ++i) {
      const LinearStore& store = model_.parts().stores[i];
      const double slope = planes_(held_[0], i + 1);
      highest += slope == 0 ? 0 : slope * (slope > 0 ? store.high : store.low);
    }
    return highest * scale_ + 1;
  }

  [[nodiscard]] LinearProgram program() const {
    LinearProgram program = node_.program(outcome_);
    for (int i = 0; i < levels_.size(); ++i) {
      program.lows[i] = program.highs[i] = levels_[i];
    }
    std::for_each(program.costs.begin(), program.costs.end(),
                  [&](double& cost) { cost *= scale_; });
    if (!held_.empty()) {
      program.add_column(-unlimited, highest_future(), -model_.discount());
      add_cut_rows(held_, program);
    }
    return program;
  }

  void change_to(int outcome, const Vector& levels) {
    outcome_ = outcome;
    levels_ = levels;
    for (int i = 0; i < levels.size(); ++i) {
      solver_.setColumnBounds(i, levels[i], levels[i]);
    }
    for (const auto& [field, index, by_outcome] : node_.varying()) {
      const double value = std::clamp(by_outcome[outcome], -COIN_DBL_MAX, COIN_DBL_MAX);
      if (field == StageNode::low) {
        solver_.setColumnLower(index, value);
      } else if (field == StageNode::high) {
        solver_.setColumnUpper(index, value);
      } else if (field == StageNode::cost) {
        solver_.setObjectiveCoefficient(index, value * scale_);
      } else if (field == StageNode::row_low) {
        solver_.setRowLower(index, value);
      } else {
        solver_.setRowUpper(index, value);
      }
    }
  }

  bool add_broken_cuts() {
    if (held_.empty()) {
      return false;
    }
    const Eigen::Map<const Vector> x(solver_.getColSolution(), future_ + 1);
    const double future = base_ + x[future_] / scale_;
    const std::vector<int> broken = lowest_of(heights(planes_, x.segment(stores_, stores_)),
                                              future - 1e-9 * std::abs(future), further_cuts);
    if (broken.empty()) {
      return false;
    }
    LinearProgram rows;
    add_cut_rows(broken, rows);
    solver_.addRows(count(broken), rows.row_lows.data(), rows.row_highs.data(),
                    rows.row_starts.data(), rows.columns.data(), rows.weights.data());
    held_.insert(held_.end(), broken.begin(), broken.end());
    return true;
  }

  [[nodiscard]] bool is_solved() const {
    return solver_.isProvenOptimal() && solver_.secondaryStatus() == 0;
  }

  void optimise(int options) {
    solver_.dual(0, options);
    for (int scaling = 0; scaling < 3 && !is_solved(); ++scaling) {
      solver_ = ClpSimplex();
      load_program(program(), solver_);
      solver_.scaling(2 - scaling);
      solver_.primal();
    }
    if (!solver_.isProvenOptimal()) {
      std::vector<std::string> levels;
      for (int i = 0; i < levels_.size(); ++i) {
        levels.push_back(fmt::format("{} = {:g}", model_.parts().stores[i].name, levels_[i]));
      }
      refuse_stage(node_, program(),
                   fmt::format("{} from {}", place_of_stage(stage_, chain_, outcome_),
                               levels.empty() ? "any levels" : joined(levels)));
    }
  }

  const LinearStages& model_;
  const StageNode& node_;
  const Matrix& planes_;
  int stage_;
  int chain_;
  int stores_;
  int future_;    // The column of the later stages' value.
  double scale_;  // The factor that scales the rewards and that column.
  double base_ = 0;
  std::vector<int> held_;
  int outcome_ = -1;
  Vector levels_;
  ClpSimplex solver_;
};

}  // namespace cistern::detail
