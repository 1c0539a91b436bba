// A store with a mode: solved exactly, learned, and the learned policy bounded.

#include "electrolyser.hpp"

#include <cistern/evaluate/gap.hpp>
#include <cistern/exact/solve.hpp>
#include <cistern/learn/lsmc.hpp>

int main() {
  const Electrolyser plant;
  const auto optimum = cistern::value_iteration(plant);
  const auto run = cistern::simulate(plant, optimum.policy, {.paths = 200, .record = 200});
  fmt::print("the optimum is {:.0f}, and runs in {:.0f}% of the steps\n",
             cistern::value_from_start(plant, optimum),
             100 * run.mean_trajectory.column("mode").mean());

  const auto learned = cistern::Lsmc().train(plant);
  const auto found = cistern::optimality_gap(plant, learned.policy);
  fmt::print("a learned policy earns {:.0f}, and none more than {:.0f}\n", found.value,
             found.bound);
}
