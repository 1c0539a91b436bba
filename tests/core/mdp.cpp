#include "cistern/core/mdp.hpp"

#include "cistern/evaluate/simulate.hpp"
#include "cistern/exact/check.hpp"
#include "support/models.hpp"

namespace cistern::test {
namespace {

/// A TableModel's pairs, last to first, and its arrays by action.
struct Arrays {
  Matrix rewards;
  std::vector<Matrix> transitions;
  std::vector<int> states;
  std::vector<int> actions;

  explicit Arrays(const TableModel& model)
      : rewards(Matrix::Constant(model.states(), 3, -unlimited)),
        transitions(3, Matrix::Zero(model.states(), model.states())) {
    for (int s = 0; s < model.states(); ++s) {
      for (const int a : model.actions(s)) {
        rewards(s, a) = model.reward(s, a);
        for (const auto& [to, chance] : model.outcomes(s, a)) {
          transitions[a](s, to) += chance;
        }
        states.insert(states.begin(), s);
        actions.insert(actions.begin(), a);
      }
    }
  }

  template <class Criterion>
  [[nodiscard]] auto as_pairs(const Criterion& criterion) const {
    Vector earned(states.size());
    Matrix rows(states.size(), rewards.rows());
    for (int i = 0; i < earned.size(); ++i) {
      earned[i] = rewards(states[i], actions[i]);
      rows.row(i) = transitions[actions[i]].row(states[i]);
    }
    return mdp_from_pairs(earned, Eigen::SparseMatrix<double>(rows.sparseView()), criterion, states,
                          actions);
  }
};

TEST_CASE("Arrays in every form give the best of all policies") {
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    Random random(seed);
    const TableModel table = random_table(6, Shape::mixing, 0.9, random);
    const Vector expected = best_of_all_policies(table);
    const Arrays arrays(table);
    std::vector<Eigen::SparseMatrix<double>> sparse;
    for (const Matrix& dense : arrays.transitions) {
      sparse.emplace_back(dense.sparseView());
    }
    for (const Mdp& model : {mdp_from_arrays(arrays.rewards, arrays.transitions, 0.9),
                             mdp_from_arrays(arrays.rewards, sparse, 0.9), arrays.as_pairs(0.9)}) {
      CHECK(check(model).empty());
      const auto optimum = value_iteration(model, {1e-10});
      CHECK(distance(optimum.values, expected) < 1e-7);
      CHECK(distance(value_by_elimination(table, optimum.policy.actions()), expected) < 1e-7);
    }
  }
}

TEST_CASE("Arrays over a horizon follow the recursion from their terminal values") {
  Random random(1);
  const Arrays arrays(random_table(6, Shape::mixing, 0.9, random));
  const Horizon horizon{4, 0.8, 10 * random_matrix(6, 1, random)};
  Vector expected = horizon.terminal_values;
  for (int t = 0; t < 4; ++t) {
    Matrix worth = arrays.rewards;
    for (int a = 0; a < 3; ++a) {
      worth.col(a) += 0.8 * arrays.transitions[a].lazyProduct(expected);
    }
    expected = worth.rowwise().maxCoeff();
  }
  for (const HorizonMdp& model :
       {mdp_from_arrays(arrays.rewards, arrays.transitions, horizon), arrays.as_pairs(horizon)}) {
    const auto optimum = backward_induction(model.starting_at(2));
    CHECK(distance(optimum.values.head(6), expected) < 1e-12);
    CHECK(optimum.value == near(expected[2], 1e-12));
    const Estimate found = simulate(model.starting_at(2), optimum.policy).value;
    CHECK(found.mean == near(expected[2], 2 * found.ci95));
  }
}

TEST_CASE("Faulty arrays get an error that names the place") {
  const Matrix stay = Matrix::Identity(2, 2);
  const Matrix ones = Matrix::Ones(2, 2);
  CHECK_REFUSES(ModelError, "action 1 in state 0 sum to 2",
                mdp_from_arrays(ones, {stay, ones}, 0.9));
  CHECK_REFUSES(ModelError, "sum to nan",
                mdp_from_arrays(ones, {stay, Matrix{{1, NAN}, {0, 1}}}, 0.9));
  CHECK_REFUSES(ArgumentError, "transition matrices is 1", mdp_from_arrays(ones, {stay}, 0.9));
  CHECK_REFUSES(ArgumentError, "action 1 is 2 by 1",
                mdp_from_arrays(ones, {stay, ones.col(0)}, 0.9));
  CHECK_REFUSES(ModelError, "action 0 in state 1 is nan",
                mdp_from_arrays(Matrix{{1, 1}, {NAN, 1}}, {stay, stay}, 0.9));
  CHECK_REFUSES(ModelError, "state 1 has no feasible action",
                mdp_from_pairs(ones.col(0), stay, 0.9, {0, 0}, {0, 1}));
  CHECK_REFUSES(ArgumentError, "listed twice",
                mdp_from_pairs(ones.col(0), stay, 0.9, {0, 0}, {4, 4}));
  CHECK_REFUSES(ArgumentError, "state of a pair is 2",
                mdp_from_pairs(ones.col(0), stay, 0.9, {0, 2}, {0, 0}));
  CHECK_REFUSES(ArgumentError, "terminal_values is 1",
                mdp_from_arrays(ones, {stay, stay}, Horizon{2, 1, Vector::Ones(1)}));
}

}  // namespace
}  // namespace cistern::test
