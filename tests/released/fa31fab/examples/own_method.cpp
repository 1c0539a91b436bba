// Two ways to add a method: a regressor for fitted policy iteration, and a learner of your own.

#include <Eigen/Cholesky>
#include <cistern/evaluate/score.hpp>
#include <cistern/learn/fitted.hpp>

#include "heat_store.hpp"

/// A quadratic whose weights are shrunk toward zero.
struct Ridge {
  double penalty = 1;

  static cistern::Vector terms(const cistern::Point& x) {
    cistern::Vector one_and_x(x.size() + 1);
    one_and_x << 1, x;
    return (one_and_x * one_and_x.transpose()).reshaped();
  }

  [[nodiscard]] auto fit(const cistern::Matrix& inputs, const cistern::Vector& targets) const {
    const auto size = (inputs.cols() + 1) * (inputs.cols() + 1);
    cistern::Matrix gram = penalty * cistern::Matrix::Identity(size, size);
    cistern::Vector moments = cistern::Vector::Zero(size);
    for (Eigen::Index n = 0; n < inputs.rows(); ++n) {
      const cistern::Vector row = terms(inputs.row(n).transpose());
      gram += row * row.transpose();
      moments += (targets[n] - targets.mean()) * row;
    }
    const cistern::Vector weights = gram.ldlt().solve(moments);
    return [weights, mean = targets.mean()](const cistern::Point& x) {
      return mean + weights.dot(terms(x));
    };
  }
};

/// Tries a few flat prices for the first coordinate, and keeps the one that simulates best.
template <class M>
auto best_flat_value(const M& model) {
  const auto viewed = cistern::view(model);
  const auto policy_at = [&](double worth) {
    return cistern::greedy_policy(viewed,
                                  [=](const auto& post) { return worth * viewed.locate(post)[0]; });
  };
  std::pair best{-cistern::unlimited, 0};
  for (const int worth : cistern::IntRange{0, 20}) {
    best = std::max(best, {simulate(viewed, policy_at(worth), {.paths = 20}).value.mean, worth});
  }
  return policy_at(best.second);
}

int main() {
  const HeatStore model;
  const cistern::Scorer scorer(model, cistern::value_iteration(model));
  const cistern::FittedIteration fitted(Ridge{}, {.samples = 1000});
  fmt::print("{}\n{}\n", scorer(fitted.train(model).policy), scorer(best_flat_value(model)));
}
