#include <cistern/evaluate/score.hpp>
#include <cistern/learn/least_squares.hpp>
#include <cistern/problems/steady.hpp>

int main() {
  const auto model = cistern::problems::steady(2);  // A battery with wind, a load and a price.
  const auto optimum = cistern::value_iteration(model);
  const auto learned = cistern::Ivapi{cistern::quadratic_basis(model)}.train(model);
  fmt::print("{}\n", cistern::score(model, learned.policy, optimum));
}
