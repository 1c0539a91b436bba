#include "cistern/core/mdp.hpp"
#include "cistern/core/openmp.hpp"
#include "cistern/exact/solve.hpp"
#include "support/models.hpp"

namespace cistern::test {
namespace {

/// Pairs with rows of one to five entries, some of them infeasible, as compressed arrays.
struct RandomPairs {
  int size;
  std::vector<int> states, actions, starts{0}, columns;
  std::vector<double> weights, rewards;

  /// Rewards are rounded to multiples of `grain`, which makes ties.
  RandomPairs(int all_states, double scale, double grain, Random random) : size(all_states) {
    for (int pair = 0; pair < 4 * size; ++pair) {
      states.push_back(pair / 4);
      actions.push_back(pair % 4);
      const bool feasible = pair % 4 == 1 || random.uniform() < 0.8;
      rewards.push_back(feasible ? scale * grain * std::round(random.normal() / grain)
                                 : -unlimited);
      const int entries = 1 + random.below(5);
      for (int k = 0; k < entries; ++k) {
        columns.push_back(random.below(size));
        weights.push_back(feasible ? 1.0 / entries : NAN);
      }
      starts.push_back(detail::count(columns));
    }
  }

  [[nodiscard]] Mdp model(double discount) const {
    const Eigen::Map<const detail::RowSparse> rows(4L * size, size, starts.back(), starts.data(),
                                                   columns.data(), weights.data());
    return mdp_from_pairs(detail::to_eigen(rewards), rows, discount, states, actions);
  }

  [[nodiscard]] double worth(int pair, const Vector& values, double discount) const {
    double sum = rewards[pair];
    for (int k = starts[pair]; k < starts[pair + 1] && sum > -unlimited; ++k) {
      sum += discount * weights[k] * values[columns[k]];
    }
    return sum;
  }

  [[nodiscard]] Vector plain_sweeps(double discount, int sweeps) const {
    Vector values = Vector::Zero(size);
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      Vector next = Vector::Constant(size, -unlimited);
      for (int pair = 0; pair < 4 * size; ++pair) {
        next[pair / 4] = std::max(next[pair / 4], worth(pair, values, discount));
      }
      values = next;
    }
    return values;
  }
};

TEST_CASE("Action elimination gives the values of plain sweeps, at any scale and with ties") {
  for (int seed = 0; seed < 12; ++seed) {
    CAPTURE(seed);
    const double scale = std::array{1.0, 1e-100, 1e100}[seed % 3];
    const double discount = std::array{0.0, 0.5, 0.9, 0.95}[seed % 4];
    const RandomPairs pairs(300, scale, seed % 2 == 0 ? 1e-9 : 1, Random(seed));
    const Vector expected = pairs.plain_sweeps(discount, 700);
    for (const auto& found : {value_iteration(pairs.model(discount), {1e-10}),
                              policy_iteration(pairs.model(discount), {1e-10})}) {
      REQUIRE(found.summary.status == Status::converged);
      CHECK(distance(found.values, expected) <= *found.summary.error_bound + 1e-13 * scale);
      double loss = 0;
      for (int s = 0; s < pairs.size; ++s) {
        loss =
            std::max(loss, expected[s] - pairs.worth(4 * s + found.policy(s), expected, discount));
      }
      CHECK(loss < 1e-8 * scale);
    }
  }
}

TEST_CASE("Threads change no bit of a solve with action elimination") {
  const RandomPairs pairs(60'000, 1, 1e-9, Random(1));
  CHECK(value_iteration(pairs.model(0.9)).values ==
        value_iteration(pairs.model(0.9), {.executor = openmp_executor(2)}).values);
}

TEST_CASE("A mapped matrix is solved where it lies, and a damaged one is refused") {
  RandomPairs pairs(20, 1, 1e-9, Random(1));
  const auto model = view(pairs.model(0.9));
  CHECK(detail::fastest_tables(model).transitions.rows().weight == pairs.weights.data());
  pairs.columns[pairs.starts[1]] = 20;
  CHECK_REFUSES(ArgumentError, "column 20 lies outside 0 to 19", pairs.model(0.9));
  pairs.rewards[0] = -unlimited;
  pairs.starts[2] = 9999;
  CHECK_REFUSES(ArgumentError, "row 1 does not fit", pairs.model(0.9));
}

TEST_CASE("A cycle hidden in arrays is found, in either order of its states") {
  for (const int step : {1, 49}) {
    Matrix ring = Matrix::Zero(50, 50);
    for (int s = 0; s < 50; ++s) {
      ring(s, (s + step) % 50) = 1;
    }
    const auto found = value_iteration(mdp_from_arrays(Vector::Unit(50, 0), {ring}, 0.9999));
    CHECK(found.values[0] == relative(1 / (1 - std::pow(0.9999, 50)), 1e-9));
    CHECK(found.summary.iterations == 1);
  }
}

}  // namespace
}  // namespace cistern::test
