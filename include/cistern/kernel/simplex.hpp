#pragma once

// A dense dual simplex, for programs of up to a few hundred rows and columns that are solved many
// times over. It needs no library, and a change to a solved program costs only a few pivots.

#include <vector>

#include "cistern/core/types.hpp"

namespace cistern::detail {

/// Maximises gains' x, with x in `columns` and weights x in `rows`. Any bound may be infinite.
struct DenseProgram {
  Vector gains{};
  Box columns{};
  Matrix weights{};
  Box rows{};
};

/// The usual size of each variable, of each row's sum and of the objective. Tolerances are shares
/// of these.
struct DenseUnits {
  Vector columns{};
  Vector rows{};
  double objective = 1;
};

/// Units that change with those in which the program is written. They are medians, so that a bound
/// which was made up, such as 1e9, seldom sets them.
DenseUnits natural_units(const DenseProgram& program);

enum class SimplexStatus { optimal, infeasible, unbounded };

/// The bounded dual simplex method on a condensed tableau, with bound flipping and Harris's ratio
/// test. Each solve begins from the basis of the last, whatever was changed in between, and a copy
/// keeps that basis.
class Simplex {
 public:
  /// @throws ArgumentError if the sizes disagree, a gain or weight is not finite, or a bound is
  /// NaN.
  explicit Simplex(const DenseProgram& program) : Simplex(program, natural_units(program)) {}

  /// For a caller who knows the units, which is quicker.
  Simplex(const DenseProgram& program, const DenseUnits& units);

  [[nodiscard]] int rows() const { return count(basic_); }

  void set_bounds(int column, double low, double high);
  void set_row_bounds(int row, double low, double high) { set_bounds(columns_ + row, low, high); }
  void set_gain(int column, double gain);

  /// Adds a row with a weight for each column, and returns its number. `unit` is the usual size of
  /// its sum.
  int add_row(const Vector& weights, double low, double high, double unit);

  /// Removes a row unless the basis rests on it, and says whether it did. The last row then takes
  /// its number.
  bool remove_row_if_slack(int row);

  /// @throws NumericalError if rounding keeps it from any of the three answers.
  SimplexStatus solve();

  // The rest is the solution, if the last solve was optimal.

  [[nodiscard]] double objective() const;
  [[nodiscard]] double value(int column) const {
    return scaled_value(variables_[column]) * variables_[column].unit;
  }
  /// The objective's rate of change with the bound at which a column rests, or 0.
  [[nodiscard]] double reduced_gain(int column) const;
  /// The same for a row.
  [[nodiscard]] double dual(int row) const { return reduced_gain(columns_ + row); }
  /// The pivots of all solves so far.
  [[nodiscard]] long pivots() const { return pivots_; }

 private:
  /// A column, or after those the sum of a row. Its numbers are counted in its unit.
  struct Variable {
    double low;
    double high;
    double gain;
    double unit;
    int place;  // Its row of the tableau if it is basic, and otherwise its column.
    bool basic;
  };

  /// A nonbasic variable that could enter, and the dual step at which it would.
  struct Candidate {
    double step;
    double pivot;
    int place;
  };

  [[nodiscard]] double* line(int row) { return tableau_.data() + long{row} * columns_; }
  [[nodiscard]] const double* line(int row) const { return tableau_.data() + long{row} * columns_; }

  [[nodiscard]] double scaled_value(const Variable& x) const {
    return (x.basic ? basic_values_ : nonbasic_values_)[x.place];
  }

  void append_row(double low, double high, double unit);
  void price();
  bool rest_on_bounds();
  bool find_dual_feasible_basis();
  bool has_feasible_point();
  bool iterate();
  [[nodiscard]] int leaving_row(bool lowest_number);
  void list_candidates(int row, double direction);
  [[nodiscard]] int entering_column(int row, bool lowest_number);
  void pivot(int row, int column);
  void exchange(int row, int column);
  [[nodiscard]] bool has_drifted(double tolerance);
  void refactor();

  int columns_;
  double objective_unit_;
  std::vector<Variable> variables_;
  std::vector<double> weights_;  // By row, in units.
  std::vector<double> tableau_;  // By row: each basic variable, as a sum of the nonbasic ones.
  std::vector<int> basic_;
  std::vector<int> nonbasic_;
  std::vector<double> basic_values_;
  std::vector<double> nonbasic_values_;
  std::vector<double> reduced_;  // The gain from raising each nonbasic variable.
  std::vector<Candidate> candidates_;
  std::vector<double> work_;
  long pivots_ = 0;
  long refactored_at_ = 0;  // The number of pivots when the tableau was last built.
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/simplex.ipp"
#endif
