#pragma once

// Optional component: link cistern::clp. Solves one node's program under its cuts.

#include <string>
#include <vector>

#include "cistern/linear/clp.hpp"
#include "cistern/linear/cuts.hpp"

namespace cistern::detail {

/// A solver begins from the slack basis, so its results depend only on the calls made to it. Each
/// solve starts from the basis of the one before. Few cuts bind at once, so the program holds only
/// those that are low near a guess, and takes in others when a solution breaks them. CLP sees the
/// model's chosen units, and the caller the user's.
class StageSolver {
 public:
  /// `guess` is roughly the levels that the stage will leave.
  StageSolver(const LinearStages& model, const Cuts& cuts, int stage, int chain,
              const Vector& guess);

  /// Solves from `levels`, or with no levels from the best ones. No store without a limit ends
  /// further than `radius` of its units from where it began.
  /// @throws ModelError if the stage is unbounded whatever the cuts.
  /// @throws NumericalError if CLP fails.
  StageStatus solve(int outcome, const Vector& levels, double radius = unlimited);

  /// The best reward with the discounted future, and then its gradient in the levels before. Where
  /// the stage is infeasible it is minus the shortfall, which must not be negative.
  [[nodiscard]] const Vector& tangent() const { return tangent_; }

  [[nodiscard]] Vector decision() const;

  /// Where the last solve was, and from which levels.
  [[nodiscard]] std::string place() const;

  /// The model's own constraints that the last solve could not meet, if any, and by how much.
  [[nodiscard]] std::string missed_constraints() const;

  [[noreturn]] void refuse_unbounded() const;

 private:
  static constexpr int first_cuts = 8;
  static constexpr int further_cuts = 4;
  // CLP's options for its work areas and factorisation.
  static constexpr int keep_work = 1;
  static constexpr int reuse_work = 2 | 4;

  /// The cuts that are not held, lowest first, among those below `limit`.
  [[nodiscard]] std::vector<int> lowest_of(const Vector& all, double limit, int most) const;

  void add_cut_rows(const std::vector<int>& cuts, LinearProgram& program) const;
  [[nodiscard]] double highest_future() const;

  /// The node's program, from `levels_`.
  [[nodiscard]] LinearProgram own_program() const;
  [[nodiscard]] LinearProgram with_feasibility_cuts(LinearProgram program) const;
  [[nodiscard]] LinearProgram whole_program() const;

  void load();
  void change_numbers();
  bool add_broken_cuts();
  StageStatus optimise(int options);
  StageStatus solve_afresh();
  void set_tangent(double value, const double* gradient, double scale);

  const LinearStages& model_;
  const StageNode& node_;
  const NodeUnits& units_;
  const Matrix& planes_;
  const Matrix* feasibility_;  // Null if the model has needed none.
  int stage_;
  int chain_;
  int stores_;
  int future_;  // The column of the later stages' value.
  double money_;
  double future_unit_;
  double base_ = 0;  // The future is measured from this, which keeps the rows' limits small.
  std::vector<int> held_;
  int outcome_ = 0;
  Vector levels_;
  double radius_ = unlimited;
  bool is_warm_ = false;
  Vector tangent_;
  ClpSimplex solver_;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/linear/impl/stage_solver.ipp"
#endif
