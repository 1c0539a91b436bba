#include "cistern/policy/polytope_search.hpp"
#include "support/linear_program.hpp"

namespace cistern::test {
namespace {

using detail::PolytopeSearch;

std::vector<std::pair<int, double>> terms_of(const Vector& weights) {
  std::vector<std::pair<int, double>> terms;
  for (int j = 0; j < weights.size(); ++j) {
    terms.emplace_back(j, weights[j]);
  }
  return terms;
}

/// Some entries are pinned, and some limits are equations.
Polytope random_polytope(int size, Random& random) {
  const Vector inside = random_matrix(size, 1, random);
  Polytope actions{inside, inside};
  for (int j = 0; j < size; ++j) {
    if (random.below(8) > 0) {
      actions.low[j] -= random.uniform();
      actions.high[j] += random.uniform();
    }
  }
  for (int i = random.below(5); i > 0; --i) {
    const Vector weights = random_matrix(size, 1, random);
    const double sum = weights.dot(inside);
    const double room = random.below(6) == 0 ? 0 : random.uniform(0, 0.5);
    actions.limits.push_back({weights, random.below(2) == 0 ? -unlimited : sum - room, sum + room});
  }
  return actions;
}

LinearProgram program_over(const Polytope& actions, const Vector& gains) {
  LinearProgram clp;
  for (int j = 0; j < gains.size(); ++j) {
    clp.variable(actions.low[j], actions.high[j], gains[j]);
  }
  for (const auto& [weights, low, high] : actions.limits) {
    clp.constrain(terms_of(weights), low, high);
  }
  return clp;
}

double violation(const Polytope& actions, const Vector& action) {
  double worst = std::max((actions.low - action).maxCoeff(), (action - actions.high).maxCoeff());
  for (const auto& [weights, low, high] : actions.limits) {
    worst = std::max({worst, low - weights.dot(action), weights.dot(action) - high});
  }
  return worst;
}

Polytope in_units(Polytope actions, const Vector& units) {
  actions.low.array() *= units.array();
  actions.high.array() *= units.array();
  for (LinearLimit& limit : actions.limits) {
    limit.weights.array() /= units.array();
  }
  return actions;
}

TEST_CASE("Over a polytope, the greedy step finds CLP's maximum of the least of some planes") {
  for (int trial = 0; trial < 1500; ++trial) {
    CAPTURE(trial);
    Random random(1, trial);
    const int size = 1 + random.below(trial % 10 == 0 ? 20 : 8);
    Polytope actions = random_polytope(size, random);
    if (trial % 7 == 0) {  // An equation, in two halves.
      const Vector weights = random_matrix(size, 1, random);
      const double sum = weights.dot(PolytopeSearch(actions).draw(random));
      actions.limits.push_back({.weights = weights, .low = sum});
      actions.limits.push_back({.weights = weights, .high = sum});
    }
    const Matrix slopes = random_matrix(size, 1 + random.below(30), random);
    const Vector heights = random_matrix(static_cast<int>(slopes.cols()), 1, random);
    LinearProgram clp = program_over(actions, Vector::Zero(size));
    const int least = clp.variable(-1e3, 1e3, 1);
    for (int k = 0; k < heights.size(); ++k) {
      auto terms = terms_of(-slopes.col(k));
      terms.emplace_back(least, 1);
      clp.constrain(terms, -unlimited, heights[k]);
    }
    const auto worth = [&](const Vector& x) {
      return (heights + slopes.transpose().lazyProduct(x)).minCoeff();
    };
    Vector units(size);
    for (double& unit : units) {
      unit = std::pow(10, random.uniform(-6, 9));
    }
    const double money = std::pow(10, random.uniform(-6, 9));
    const double offset = trial % 3 == 0 ? 1000 : 0;
    const Vector found = PolytopeSearch(in_units(actions, units))
                             .maximise([&](const Vector& x) {
                               return money * (offset + worth(x.cwiseQuotient(units)));
                             })
                             .cwiseQuotient(units);
    CHECK(violation(actions, found) < 1e-9);
    CHECK(worth(found) == near(*clp.maximum(), 2e-5));
  }
}

TEST_CASE("It finds the peak of a smooth function, and calls it only where the limits allow") {
  for (int trial = 0; trial < 300; ++trial) {
    CAPTURE(trial);
    Random random(2, trial);
    const int size = 1 + random.below(8);
    Polytope actions = random_polytope(size, random);
    std::erase_if(actions.limits, [](const auto& limit) { return limit.low == limit.high; });
    const PolytopeSearch search(actions);
    // The peak is a feasible point, or a vertex at which the slope is that of CLP's objective.
    const Vector tilt = random_matrix(size, 1, random) * (trial % 2);
    const Vector peak = trial % 2 == 0
                            ? search.draw(random)
                            : search.maximise([&](const Vector& x) { return tilt.dot(x); });
    const Matrix root = random_matrix(size, size, random);
    const auto worth = [&](const Vector& x) {
      return 5 + tilt.dot(x) - root.lazyProduct(x - peak).squaredNorm();
    };
    double worst = 0;
    const Vector found = search.maximise([&](const Vector& x) {
      worst = std::max(worst, violation(actions, x));
      return worth(x);
    });
    const double best = 5 + *program_over(actions, tilt).maximum();
    CHECK(worth(found) == near(best, 3e-5));
    CHECK(worst < 1e-6);
    const auto coarse = [&](const Vector& x) { return double{static_cast<float>(worth(x))}; };
    CHECK(worth(search.maximise(coarse)) == near(best, 0.02));
  }
}

TEST_CASE("A steep penalty does not hide the small gains beside it") {
  const PolytopeSearch search({Vector::Zero(3), Vector::Ones(3)});
  const auto worth = [](const Vector& x) {
    return x[0] + 2 * x[1] - detail::square(x[2] - 0.1) - 1e5 * std::max(x.sum() - 0.6, 0.0);
  };
  CHECK(worth(search.maximise(worth)) == near(1.19, 1e-3));
}

TEST_CASE("Where the function is not concave, it ends at a local peak") {
  int peaks = 0;
  constexpr int trials = 200;
  for (int trial = 0; trial < trials; ++trial) {
    Random random(3, trial);
    const int size = 2 + random.below(5);
    const Polytope actions = random_polytope(size, random);
    const Matrix bend = random_matrix(size, size, random);
    const Vector tilt = random_matrix(size, 1, random);
    const auto worth = [&](const Vector& x) { return tilt.dot(x) + x.dot(bend.lazyProduct(x)); };
    const Vector found = PolytopeSearch(actions).maximise(worth);
    CHECK(violation(actions, found) < 1e-9);
    const Vector slope = differences(worth, found);
    peaks += *program_over(actions, slope).maximum() - slope.dot(found) < 0.02 ? 1 : 0;
  }
  CHECK(peaks >= 0.95 * trials);
}

TEST_CASE("One linear program maximises a sum of curves, and declines a reward that bends") {
  int declined = 0;
  for (int trial = 0; trial < 300; ++trial) {
    CAPTURE(trial);
    Random random(4, trial);
    const int size = 1 + random.below(8);
    const int stores = 1 + random.below(4);
    const Polytope actions = random_polytope(size, random);
    const Vector gains = random_matrix(size, 1, random);
    const Matrix flows = random_matrix(size, stores, random);
    const Grid grid{-16, 16, 33};
    LinearProgram clp = program_over(actions, gains);
    Matrix values = Matrix::Zero(grid.points, stores);
    detail::SeparableObjective objective{.discount = 0.9};
    for (int k = 0; k < stores; ++k) {
      const int later = clp.variable(-1e4, 1e4, 0.9);
      double slope = 8;
      for (int i = 1; i < grid.points; ++i) {
        slope -= random.uniform();
        values(i, k) = values(i - 1, k) + slope;
        auto terms = terms_of(-slope * flows.col(k));
        terms.emplace_back(later, 1);
        clp.constrain(terms, -unlimited, values(i, k) - slope * grid.at(i));
      }
      objective.curves.push_back({grid, &values(0, k)});
    }
    double bend = 0;
    objective.outcome = [&](const Vector& x, double* levels) {
      for (int k = 0; k < stores; ++k) {
        levels[k] = flows.col(k).dot(x);
      }
      return gains.dot(x) - bend * x.squaredNorm();
    };
    const std::optional<Vector> found = PolytopeSearch(actions).maximise(objective);
    REQUIRE(found);
    double total = gains.dot(*found);
    for (int k = 0; k < stores; ++k) {
      total += 0.9 * grid.split(flows.col(k).dot(*found)).blend(&values(0, k));
    }
    CHECK(violation(actions, *found) < 1e-9);
    CHECK(total == near(*clp.maximum(), 1e-7));
    bend = 1;
    declined += PolytopeSearch(actions).maximise(objective) ? 0 : 1;
  }
  CHECK(declined > 270);
}

}  // namespace
}  // namespace cistern::test
