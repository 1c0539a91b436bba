#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "cistern/kernel/simplex.hpp"
#include "cistern/kernel/usual_size.hpp"

namespace cistern::detail {
namespace simplex {

inline constexpr double primal_tolerance = 1e-10;
inline constexpr double dual_tolerance = 1e-10;
inline constexpr double smallest_pivot = 1e-10;
/// The error that calls for a fresh tableau, and the error that is accepted after one.
inline constexpr double strict_drift = 1e-11;
inline constexpr double most_drift = 1e-8;
inline constexpr double infinite = 1e20;  // As in other solvers, a bound this large is none.

/// Rows are too short for `core/lanes.hpp` to repay its calls.
inline double inner(const double* x, const double* y, int size) {
  double even = 0;
  double odd = 0;
  int k = 0;
  for (; k + 1 < size; k += 2) {
    even += x[k] * y[k];
    odd += x[k + 1] * y[k + 1];
  }
  return even + odd + (k < size ? x[k] * y[k] : 0);
}

inline void add_multiple(double* x, double factor, const double* y, int size) {
  for (int k = 0; k < size && factor != 0; ++k) {
    x[k] += factor * y[k];
  }
}

/// Puts the nonbasic variable of `column` in terms of the others, by the row that has just pivoted.
inline void substitute(double* x, int column, const double* pivot_row, int size) {
  add_multiple(x, std::exchange(x[column], 0), pivot_row, size);
}

inline double as_bound(double bound) {
  return std::abs(bound) < infinite ? bound : std::copysign(unlimited, bound);
}

inline void check_bounds(double low, double high) {
  if (!(low < infinite && high > -infinite)) {
    fail<ArgumentError>("a linear program has the bounds {} and {}, which no number can meet", low,
                        high);
  }
}

inline void check_sizes(const DenseProgram& program) {
  const Eigen::Index columns = program.gains.size();
  const Eigen::Index rows = program.weights.rows();
  if (program.columns.low.size() != columns || program.columns.high.size() != columns ||
      program.rows.low.size() != rows || program.rows.high.size() != rows ||
      (rows > 0 && program.weights.cols() != columns)) {
    throw ArgumentError("a linear program's gains, bounds and weights differ in their sizes");
  }
}

/// Gives each line of `weights`, a row or a column, the median of its own bounds and of what the
/// units of the lines across it suggest. A unit of 0 is not yet known.
template <class Suggest>
void update_units(Vector& units, const Box& bounds, Eigen::Index across, const Suggest& suggest) {
  std::vector<double> sizes;
  for (Eigen::Index k = 0; k < units.size(); ++k) {
    sizes.assign({as_bound(bounds.low[k]), as_bound(bounds.high[k])});
    for (Eigen::Index other = 0; other < across; ++other) {
      sizes.push_back(suggest(k, other));
    }
    units[k] = usual_size(sizes, units[k]);
  }
}

inline double objective_unit(const Vector& gains, const Vector& units) {
  std::vector<double> sizes = to_std(gains);
  for (int j = 0; j < count(sizes); ++j) {
    sizes[j] *= units[j];
  }
  return usual_size(sizes);
}

/// For columns to which no bound gives a size. One gets that at which its gain is a usual one.
inline void guess_unit(const Vector& gains, Vector& units) {
  for (Eigen::Index j = 0; j < units.size(); ++j) {
    if (units[j] == 0 && std::isnormal(gains[j])) {
      units[j] = objective_unit(gains, units) / std::abs(gains[j]);
      return;
    }
  }
  *std::find(units.begin(), units.end(), 0.0) = 1;
}

}  // namespace simplex

CISTERN_INLINE DenseUnits natural_units(const DenseProgram& program) {
  simplex::check_sizes(program);
  const Matrix& weights = program.weights;
  DenseUnits units{Vector::Zero(program.gains.size()), Vector::Zero(weights.rows())};
  const auto unknown = [&] { return std::count(units.columns.begin(), units.columns.end(), 0.0); };
  const auto sweep = [&] {
    simplex::update_units(units.columns, program.columns, weights.rows(),
                          [&](auto j, auto i) { return units.rows[i] / weights(i, j); });
    simplex::update_units(units.rows, program.rows, units.columns.size(),
                          [&](auto i, auto j) { return units.columns[j] * weights(i, j); });
  };
  sweep();
  for (auto before = unknown(); before > 0; before = unknown()) {
    sweep();
    if (unknown() == before) {
      simplex::guess_unit(program.gains, units.columns);
    }
  }
  sweep();
  sweep();
  std::replace(units.rows.begin(), units.rows.end(), 0.0, 1.0);
  units.objective = simplex::objective_unit(program.gains, units.columns);
  return units;
}

CISTERN_INLINE Simplex::Simplex(const DenseProgram& program, const DenseUnits& units)
    : columns_(count(program.gains)),
      objective_unit_(units.objective),
      nonbasic_(columns_),
      nonbasic_values_(columns_),
      reduced_(columns_) {
  simplex::check_sizes(program);
  constexpr long spare_rows = 8;
  const long room = program.weights.rows() + spare_rows;
  variables_.reserve(columns_ + room);
  weights_.reserve(columns_ * room);
  tableau_.reserve(columns_ * room);
  basic_.reserve(room);
  basic_values_.reserve(room);
  candidates_.reserve(columns_);
  for (int j = 0; j < columns_; ++j) {
    nonbasic_[j] = j;
    variables_.push_back({0, 0, 0, units.columns[j], j, false});
    set_bounds(j, program.columns.low[j], program.columns.high[j]);
    set_gain(j, program.gains[j]);
  }
  for (int i = 0; i < program.weights.rows(); ++i) {
    for (int j = 0; j < columns_; ++j) {
      weights_.push_back(program.weights(i, j));
    }
    append_row(program.rows.low[i], program.rows.high[i], units.rows[i]);
  }
}

CISTERN_INLINE void Simplex::set_bounds(int column, double low, double high) {
  simplex::check_bounds(low, high);
  Variable& variable = variables_[column];
  variable.low = simplex::as_bound(low) / variable.unit;
  variable.high = simplex::as_bound(high) / variable.unit;
}

CISTERN_INLINE void Simplex::set_gain(int column, double gain) {
  require_finite("a linear program's gain", gain);
  variables_[column].gain = gain * variables_[column].unit / objective_unit_;
}

CISTERN_INLINE int Simplex::add_row(const Vector& weights, double low, double high, double unit) {
  require_between("the number of a row's weights", weights.size(), columns_, columns_);
  weights_.insert(weights_.end(), weights.data(), weights.data() + columns_);
  append_row(low, high, unit);
  return rows() - 1;
}

/// Makes a basic variable of the sum whose weights have just been appended.
CISTERN_INLINE void Simplex::append_row(double low, double high, double unit) {
  const int row = rows();
  basic_.push_back(columns_ + row);
  basic_values_.push_back(0);
  variables_.push_back({0, 0, 0, unit, row, true});
  tableau_.resize(weights_.size());
  set_row_bounds(row, low, high);
  for (int j = 0; j < columns_; ++j) {
    double& weight = weights_[long{row} * columns_ + j];
    weight *= variables_[j].unit / unit;
    require_finite("a linear program's weight", weight);
    if (variables_[j].basic) {
      simplex::add_multiple(line(row), weight, line(variables_[j].place), columns_);
    } else {
      line(row)[variables_[j].place] += weight;
    }
  }
}

CISTERN_INLINE bool Simplex::remove_row_if_slack(int row) {
  const int number = columns_ + row;
  if (!variables_[number].basic) {
    return false;
  }
  const int last = rows() - 1;
  if (const int place = variables_[number].place; place != last) {
    std::copy_n(line(last), columns_, line(place));
    basic_[place] = basic_[last];
    basic_values_[place] = basic_values_[last];
    variables_[basic_[place]].place = place;
  }
  if (row != last) {
    std::copy_n(&weights_[long{last} * columns_], columns_, &weights_[long{row} * columns_]);
    const Variable& moved = variables_[number] = variables_.back();
    (moved.basic ? basic_ : nonbasic_)[moved.place] = number;
  }
  variables_.pop_back();
  basic_.pop_back();
  basic_values_.pop_back();
  weights_.resize(long{last} * columns_);
  tableau_.resize(weights_.size());
  return true;
}

CISTERN_INLINE SimplexStatus Simplex::solve() {
  const auto is_empty = [](const Variable& x) { return x.low > x.high; };
  if (std::any_of(variables_.begin(), variables_.end(), is_empty)) {
    return SimplexStatus::infeasible;
  }
  constexpr int most_attempts = 5;
  for (int attempt = 0; attempt < most_attempts; ++attempt) {
    price();
    const bool bounded = rest_on_bounds() || find_dual_feasible_basis();
    const bool feasible = bounded ? iterate() : has_feasible_point();
    if (feasible && bounded &&
        !has_drifted(attempt == 0 ? simplex::strict_drift : simplex::most_drift)) {
      return SimplexStatus::optimal;
    }
    // A verdict without a solution to check is given only when a fresh tableau repeats it.
    if (!(feasible && bounded) && (attempt > 0 || pivots_ == refactored_at_)) {
      return feasible ? SimplexStatus::unbounded : SimplexStatus::infeasible;
    }
    refactor();
  }
  throw NumericalError("a linear program is too ill-conditioned for the simplex method");
}

CISTERN_INLINE void Simplex::price() {
  for (int j = 0; j < columns_; ++j) {
    reduced_[j] = variables_[nonbasic_[j]].gain;
  }
  for (int i = 0; i < rows(); ++i) {
    simplex::add_multiple(reduced_.data(), variables_[basic_[i]].gain, line(i), columns_);
  }
}

/// Puts each nonbasic variable at the bound that its reduced gain favours. False if one has none.
CISTERN_INLINE bool Simplex::rest_on_bounds() {
  constexpr double negligible = 10 * simplex::dual_tolerance;
  bool all = true;
  for (int j = 0; j < columns_; ++j) {
    const Variable& x = variables_[nonbasic_[j]];
    double& value = nonbasic_values_[j];
    if (std::abs(reduced_[j]) > negligible) {
      value = reduced_[j] > 0 ? x.high : x.low;
      all = all && std::isfinite(value);
    } else if (value != x.low && value != x.high) {
      value = std::abs(x.low) <= std::abs(x.high) ? x.low : x.high;
    }
    if (!std::isfinite(value)) {
      value = std::clamp(0.0, x.low, x.high);
    }
  }
  return all;
}

/// Finds the best direction in which no bound is ever met, within a unit box. If that gains
/// nothing, its basis is dual feasible. So no bound has to be made up.
CISTERN_INLINE bool Simplex::find_dual_feasible_basis() {
  const std::vector<Variable> given = variables_;
  for (Variable& x : variables_) {
    x.low = std::isfinite(x.low) ? 0 : -1;
    x.high = std::isfinite(x.high) ? 0 : 1;
  }
  rest_on_bounds();
  iterate();
  for (int k = 0; k < count(given); ++k) {
    variables_[k].low = given[k].low;
    variables_[k].high = given[k].high;
  }
  return rest_on_bounds();
}

/// Solves for other gains, which the present basis suits. They differ, as ties would stall.
CISTERN_INLINE bool Simplex::has_feasible_point() {
  for (int j = 0; j < columns_; ++j) {
    const Variable& x = variables_[nonbasic_[j]];
    const double size = std::sqrt(j + 2.0);
    reduced_[j] = std::isfinite(x.low) ? -size : std::isfinite(x.high) ? size : 0;
  }
  rest_on_bounds();
  return iterate();
}

/// Pivots from a dual feasible basis to an optimal one. False if the program is infeasible.
CISTERN_INLINE bool Simplex::iterate() {
  // Bland's rule cannot cycle, but is slow, so it serves only while the objective stands still.
  const int patience = 10 + rows();
  const long most_pivots = 1000 + 200L * count(variables_);
  int stalled = 0;
  for (long n = 0; n < most_pivots; ++n) {
    const int row = leaving_row(stalled > patience);
    if (row < 0) {
      return true;
    }
    const int column = entering_column(row, stalled > patience);
    if (column < 0) {
      return false;
    }
    stalled = std::abs(reduced_[column]) > simplex::dual_tolerance ? 0 : stalled + 1;
    pivot(row, column);
  }
  fail<NumericalError>("the simplex method has not ended after {} pivots", most_pivots);
}

/// Computes the basic variables afresh, so that no error builds up in them, and picks the one that
/// is farthest beyond a bound for the length of its row. It is -1 if there is none.
CISTERN_INLINE int Simplex::leaving_row(bool lowest_number) {
  int chosen = -1;
  double worst = -unlimited;
  for (int i = 0; i < rows(); ++i) {
    const Variable& x = variables_[basic_[i]];
    const double value = simplex::inner(line(i), nonbasic_values_.data(), columns_);
    basic_values_[i] = value;
    const double excess = std::max(x.low - value, value - x.high);
    if (excess > simplex::primal_tolerance * (1 + std::abs(value))) {
      const double score = lowest_number
                               ? -basic_[i]
                               : square(excess) / (1 + simplex::inner(line(i), line(i), columns_));
      if (score > worst) {
        worst = score;
        chosen = i;
      }
    }
  }
  return chosen;
}

/// The nonbasic variables that can move the basic one of `row` in this direction.
CISTERN_INLINE void Simplex::list_candidates(int row, double direction) {
  candidates_.clear();
  for (int j = 0; j < columns_; ++j) {
    const Variable& x = variables_[nonbasic_[j]];
    const double entry = direction * line(row)[j];
    const bool has_room = entry > 0 ? nonbasic_values_[j] < x.high : nonbasic_values_[j] > x.low;
    if (has_room && std::abs(entry) > simplex::smallest_pivot) {
      candidates_.push_back({std::max(-reduced_[j] / entry, 0.0), std::abs(entry), j});
    }
  }
}

/// The ratio test. A candidate whose whole range is not enough only moves to its other bound. It is
/// -1 if all of them together are not enough.
CISTERN_INLINE int Simplex::entering_column(int row, bool lowest_number) {
  const Variable& leaving = variables_[basic_[row]];
  const double value = basic_values_[row];
  double excess = std::max(leaving.low - value, value - leaving.high);
  list_candidates(row, value < leaving.low ? 1 : -1);
  while (!candidates_.empty()) {
    double longest = unlimited;
    for (const Candidate& c : candidates_) {
      longest = std::min(longest, c.step + simplex::dual_tolerance / c.pivot);
    }
    const auto merit = [&](const Candidate& c) {
      return c.step > longest ? -unlimited : lowest_number ? -nonbasic_[c.place] : c.pivot;
    };
    Candidate& best = *std::max_element(candidates_.begin(), candidates_.end(),
                                        [&](auto& a, auto& b) { return merit(a) < merit(b); });
    const Variable& x = variables_[nonbasic_[best.place]];
    excess -= best.pivot * (x.high - x.low);
    const double reached = std::clamp(value, leaving.low, leaving.high);
    if (lowest_number || excess <= simplex::primal_tolerance * (1 + std::abs(reached))) {
      return best.place;
    }
    double& rest = nonbasic_values_[best.place];
    rest = rest == x.low ? x.high : x.low;
    best = candidates_.back();
    candidates_.pop_back();
  }
  return -1;
}

CISTERN_INLINE void Simplex::pivot(int row, int column) {
  const Variable& leaving = variables_[basic_[row]];
  const bool rises = basic_values_[row] < leaving.low;
  // Harris's test lets a reduced gain have the wrong sign, and the step must not go backward.
  if (reduced_[column] * line(row)[column] * (rises ? 1 : -1) > 0) {
    reduced_[column] = 0;
  }
  nonbasic_values_[column] = rises ? leaving.low : leaving.high;
  exchange(row, column);
  simplex::substitute(reduced_.data(), column, line(row), columns_);
  ++pivots_;
}

CISTERN_INLINE void Simplex::exchange(int row, int column) {
  double* pivot_row = line(row);
  const double factor = -1 / std::exchange(pivot_row[column], -1);
  std::for_each(pivot_row, pivot_row + columns_, [&](double& entry) { entry *= factor; });
  for (int i = 0; i < rows(); ++i) {
    if (i != row) {
      simplex::substitute(line(i), column, pivot_row, columns_);
    }
  }
  std::swap(basic_[row], nonbasic_[column]);
  variables_[basic_[row]].basic = true;
  variables_[basic_[row]].place = row;
  variables_[nonbasic_[column]].basic = false;
  variables_[nonbasic_[column]].place = column;
}

/// Whether the solution fails the program's own rows, or its duals fail the gains.
CISTERN_INLINE bool Simplex::has_drifted(double tolerance) {
  const auto reduced = [&](const Variable& x) { return x.basic ? 0 : reduced_[x.place]; };
  work_.resize(2L * columns_);
  double* solution = work_.data();
  double* unexplained = solution + columns_;
  double gains = 1;
  for (int j = 0; j < columns_; ++j) {
    solution[j] = scaled_value(variables_[j]);
    unexplained[j] = variables_[j].gain - reduced(variables_[j]);
    gains = std::max({gains, std::abs(variables_[j].gain), std::abs(unexplained[j])});
  }
  for (int i = 0; i < rows(); ++i) {
    const Variable& sum = variables_[columns_ + i];
    const double* weights = weights_.data() + long{i} * columns_;
    double miss = -scaled_value(sum);
    double size = 1;
    for (int j = 0; j < columns_; ++j) {
      miss += weights[j] * solution[j];
      size += std::abs(weights[j] * solution[j]);
    }
    if (!(std::abs(miss) <= tolerance * size)) {
      return true;
    }
    simplex::add_multiple(unexplained, -reduced(sum), weights, columns_);
    gains = std::max(gains, std::abs(reduced(sum)));
  }
  return std::any_of(unexplained, unexplained + columns_,
                     [&](double miss) { return !(std::abs(miss) <= tolerance * gains); });
}

/// Builds the tableau of the present basis anew, with complete pivoting. A variable that would make
/// the basis singular is left out of it.
CISTERN_INLINE void Simplex::refactor() {
  const std::vector<Variable> wanted = variables_;
  const std::vector<double> values = nonbasic_values_;
  tableau_ = weights_;
  std::iota(nonbasic_.begin(), nonbasic_.end(), 0);
  std::iota(basic_.begin(), basic_.end(), columns_);
  for (int k = 0; k < count(variables_); ++k) {
    variables_[k].basic = k >= columns_;
    variables_[k].place = k >= columns_ ? k - columns_ : k;
  }
  while (true) {
    Candidate best{0, simplex::smallest_pivot, -1};
    int row = -1;
    for (int i = 0; i < rows(); ++i) {
      for (int j = 0; j < columns_ && !wanted[basic_[i]].basic; ++j) {
        if (wanted[nonbasic_[j]].basic && std::abs(line(i)[j]) > best.pivot) {
          best = {0, std::abs(line(i)[j]), j};
          row = i;
        }
      }
    }
    if (row < 0) {
      break;
    }
    exchange(row, best.place);
  }
  for (int j = 0; j < columns_; ++j) {
    const Variable& before = wanted[nonbasic_[j]];
    nonbasic_values_[j] = before.basic ? 0 : values[before.place];
  }
  refactored_at_ = pivots_;
}

CISTERN_INLINE double Simplex::objective() const {
  double sum = 0;
  for (int j = 0; j < columns_; ++j) {
    sum += variables_[j].gain * scaled_value(variables_[j]);
  }
  return sum * objective_unit_;
}

CISTERN_INLINE double Simplex::reduced_gain(int column) const {
  const Variable& x = variables_[column];
  return x.basic ? 0 : reduced_[x.place] * objective_unit_ / x.unit;
}

}  // namespace cistern::detail
