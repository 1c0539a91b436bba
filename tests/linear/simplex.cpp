#include <map>

#include "cistern/kernel/simplex.hpp"
#include "support/linear_program.hpp"

namespace cistern::test {
namespace {

using detail::DenseProgram;
using detail::Simplex;
using detail::SimplexStatus;

/// Whole numbers make ties, and so degenerate vertices.
double draw_number(Random& random, bool whole) {
  return whole ? random.below(5) - 2 : random.uniform(-2, 2);
}

/// Bounds about `inside`, each of which is absent with the probability `open`.
std::pair<double, double> draw_bounds(double inside, double open, bool whole, Random& random) {
  if (random.below(8) == 0) {
    return {inside, inside};
  }
  const auto room = [&] {
    return random.uniform() < open ? unlimited : std::abs(draw_number(random, whole));
  };
  return {inside - room(), inside + room()};
}

DenseProgram random_program(int rows, int columns, Random& random) {
  const bool whole = random.below(2) == 0;
  const double open = 0.2 * random.below(4);
  const double density = random.uniform(0.2, 1);
  const double misplaced = random.below(4) == 0 ? 2 : 0;
  DenseProgram program{Vector(columns),
                       {Vector(columns), Vector(columns)},
                       Matrix(rows, columns),
                       {Vector(rows), Vector(rows)}};
  Vector point(columns);
  for (int j = 0; j < columns; ++j) {
    point[j] = draw_number(random, whole);
    program.gains[j] = draw_number(random, whole);
    std::tie(program.columns.low[j], program.columns.high[j]) =
        draw_bounds(point[j], open, whole, random);
  }
  for (int i = 0; i < rows; ++i) {
    double sum = misplaced * draw_number(random, whole);
    for (int j = 0; j < columns; ++j) {
      program.weights(i, j) = random.uniform() < density ? draw_number(random, whole) : 0;
      sum += program.weights(i, j) * point[j];
    }
    std::tie(program.rows.low[i], program.rows.high[i]) = draw_bounds(sum, open, whole, random);
  }
  return program;
}

std::optional<double> maximum_by_clp(const DenseProgram& program, double gain_factor) {
  LinearProgram clp;
  for (int j = 0; j < program.gains.size(); ++j) {
    clp.variable(std::max(program.columns.low[j], -COIN_DBL_MAX), program.columns.high[j],
                 gain_factor * program.gains[j]);
  }
  for (int i = 0; i < program.weights.rows(); ++i) {
    std::vector<std::pair<int, double>> terms;
    for (int j = 0; j < program.gains.size(); ++j) {
      if (program.weights(i, j) != 0) {
        terms.emplace_back(j, program.weights(i, j));
      }
    }
    clp.constrain(terms, program.rows.low[i], program.rows.high[i]);
  }
  return clp.maximum();
}

/// The solution is feasible, and the duals prove that nothing is better.
void check_certificate(const DenseProgram& program, const Simplex& simplex) {
  double worst = 0;
  double dual_bound = 0;
  const auto account = [&](double value, double dual, const Box& box, int k) {
    worst = std::max({worst, box.low[k] - value, value - box.high[k]});
    dual_bound += std::abs(dual) < 1e-8 ? 0 : dual * (dual > 0 ? box.high[k] : box.low[k]);
  };
  Vector unexplained = program.gains;
  for (int i = 0; i < program.weights.rows(); ++i) {
    double sum = 0;
    for (int j = 0; j < program.gains.size(); ++j) {
      sum += program.weights(i, j) * simplex.value(j);
      unexplained[j] -= simplex.dual(i) * program.weights(i, j);
    }
    account(sum, simplex.dual(i), program.rows, i);
  }
  for (int j = 0; j < program.gains.size(); ++j) {
    account(simplex.value(j), simplex.reduced_gain(j), program.columns, j);
    worst = std::max(worst, std::abs(unexplained[j] - simplex.reduced_gain(j)));
  }
  CHECK(worst < 1e-7);
  CHECK(dual_bound == near(simplex.objective(), 1e-6 * (1 + std::abs(dual_bound))));
}

SimplexStatus check_against_clp(const DenseProgram& program, Simplex& simplex) {
  const SimplexStatus status = simplex.solve();
  if (const std::optional<double> best = maximum_by_clp(program, 1)) {
    REQUIRE(status == SimplexStatus::optimal);
    CHECK(simplex.objective() == near(*best, 1e-6 * (1 + std::abs(*best))));
    check_certificate(program, simplex);
  } else {
    CHECK(status ==
          (maximum_by_clp(program, 0) ? SimplexStatus::unbounded : SimplexStatus::infeasible));
  }
  return status;
}

TEST_CASE("The dense simplex agrees with CLP, and its duals prove it") {
  std::map<SimplexStatus, int> seen;
  for (int trial = 0; trial < 1500; ++trial) {
    CAPTURE(trial);
    Random random(1, trial);
    const bool large = trial % 50 == 0;
    const int rows = large ? 26 : 1 + random.below(12);
    const DenseProgram program = random_program(rows, large ? 138 : 1 + random.below(12), random);
    Simplex simplex(program);
    ++seen[check_against_clp(program, simplex)];
  }
  CHECK(seen[SimplexStatus::optimal] > 700);
  CHECK(seen[SimplexStatus::infeasible] > 100);
  CHECK(seen[SimplexStatus::unbounded] > 50);
}

TEST_CASE("The dense simplex gives the same answer in any units, and with made-up bounds") {
  for (int trial = 0; trial < 1500; ++trial) {
    CAPTURE(trial);
    Random random(2, trial);
    const int rows = 1 + random.below(12);
    DenseProgram program = random_program(rows, 1 + random.below(12), random);
    Simplex plain(program);
    const SimplexStatus status = plain.solve();
    const auto unit = [&] { return std::pow(10, random.uniform(-6, 9)); };
    const double money = unit();
    for (int j = 0; j < program.gains.size(); ++j) {
      if (status == SimplexStatus::optimal && trial % 2 == 0 && j % 3 == 0) {
        const double made_up = std::isfinite(program.columns.low[j]) ? 1e6 : 1e30;
        program.columns.high[j] = std::min(program.columns.high[j], made_up);
      }
      const double factor = unit();
      program.columns.low[j] *= factor;
      program.columns.high[j] *= factor;
      program.gains[j] *= money / factor;
      program.weights.col(j) /= factor;
    }
    for (int i = 0; i < rows; ++i) {
      const double factor = unit();
      program.rows.low[i] *= factor;
      program.rows.high[i] *= factor;
      program.weights.row(i) *= factor;
    }
    Simplex scaled(program);
    REQUIRE(scaled.solve() == status);
    if (status == SimplexStatus::optimal) {
      CHECK(scaled.objective() / money ==
            near(plain.objective(), 1e-7 * (1 + std::abs(plain.objective()))));
    }
  }
}

/// Makes one change of a random kind, to both.
void change(DenseProgram& program, Simplex& simplex, Random& random) {
  const int columns = detail::count(program.gains);
  const int last = simplex.rows() - 1;
  const int i = random.below(simplex.rows());
  const int j = random.below(columns);
  const auto resize = [&](int rows) {
    program.weights.conservativeResize(rows, columns);
    program.rows.low.conservativeResize(rows);
    program.rows.high.conservativeResize(rows);
  };
  const auto set_row = [&](int row, const Vector& weights, double low, double high) {
    program.weights.row(row) = weights.transpose();
    program.rows.low[row] = low;
    program.rows.high[row] = high;
  };
  const double shift = random.uniform(-0.5, 0.5);
  const int kind = random.below(5);
  if (kind == 0) {
    simplex.set_gain(j, program.gains[j] += shift);
  } else if (kind == 1) {
    simplex.set_bounds(j, program.columns.low[j] += shift, program.columns.high[j] += shift);
  } else if (kind == 2) {
    simplex.set_row_bounds(i, program.rows.low[i] += shift, program.rows.high[i] += shift);
  } else if (kind == 3) {
    const Vector weights = random_matrix(columns, 1, random);
    resize(last + 2);
    set_row(simplex.add_row(weights, -unlimited, 1, 1), weights, -unlimited, 1);
  } else if (last > 0 && simplex.remove_row_if_slack(i)) {
    set_row(i, program.weights.row(last).transpose(), program.rows.low[last],
            program.rows.high[last]);
    resize(last);
  }
}

TEST_CASE("The dense simplex goes on from its basis after any change, in few pivots") {
  long warm = 0;
  long cold = 0;
  for (int trial = 0; trial < 30; ++trial) {
    Random random(3, trial);
    DenseProgram program = random_program(trial < 3 ? 26 : 8, trial < 3 ? 138 : 20, random);
    Simplex simplex(program);
    simplex.solve();
    warm -= simplex.pivots();
    for (int step = 0; step < 30; ++step) {
      CAPTURE(trial, step);
      change(program, simplex, random);
      check_against_clp(program, simplex);
      Simplex fresh(program);
      fresh.solve();
      cold += fresh.pivots();
    }
    warm += simplex.pivots();
  }
  CHECK(4 * warm < cold);
}

TEST_CASE("The dense simplex solves Beale's cycling example and its dual") {
  const Matrix weights{{0.25, -60, -0.04, 9}, {0.5, -90, -0.02, 3}, {0, 0, 1, 0}};
  const Vector gains{{0.75, -150, 0.02, -6}};
  const Vector limits{{0, 0, 1}};
  const auto all = [](int size, double x) { return Vector::Constant(size, x); };
  Simplex primal({gains, {all(4, 0), all(4, unlimited)}, weights, {all(3, -unlimited), limits}});
  Simplex dual(
      {-limits, {all(3, 0), all(3, unlimited)}, weights.transpose(), {gains, all(4, unlimited)}});
  REQUIRE(primal.solve() == SimplexStatus::optimal);
  REQUIRE(dual.solve() == SimplexStatus::optimal);
  CHECK(primal.objective() == near(0.05, 1e-12));
  CHECK(dual.objective() == near(-0.05, 1e-12));
}

TEST_CASE("The dense simplex takes a program without rows, and refuses a malformed one") {
  DenseProgram program{Vector{{1, -1}}, {Vector{{0, -2}}, Vector{{3, 0}}}};
  Simplex simplex(program);
  REQUIRE(simplex.solve() == SimplexStatus::optimal);
  CHECK(simplex.objective() == near(5, 1e-12));
  simplex.set_bounds(0, 1, 0);
  CHECK(simplex.solve() == SimplexStatus::infeasible);
  CHECK_REFUSES(ArgumentError, "no number can meet", simplex.set_bounds(0, NAN, 1));
  CHECK_REFUSES(ArgumentError, "gain", simplex.set_gain(0, unlimited));
  program.gains = Vector::Ones(3);
  CHECK_REFUSES(ArgumentError, "sizes", Simplex(program));
}

}  // namespace
}  // namespace cistern::test
