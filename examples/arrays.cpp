// A model from matrices: a forest of three ages, which may burn while we wait to cut it.

#include <cistern/core/mdp.hpp>
#include <cistern/exact/average.hpp>

int main() {
  const cistern::Matrix rewards{{0, 0}, {0, 1}, {4, 2}};
  const cistern::Matrix wait{{0.1, 0.9, 0}, {0.1, 0, 0.9}, {0.1, 0, 0.9}};
  const cistern::Matrix cut{{1, 0, 0}, {1, 0, 0}, {1, 0, 0}};
  const auto forest = cistern::mdp_from_arrays(rewards, {wait, cut}, 0.96);
  const auto optimum = cistern::value_iteration(forest);
  fmt::print("values {:.2f}, {:.2f}, {:.2f}\n", optimum.values[0], optimum.values[1],
             optimum.values[2]);
  fmt::print("a year earns on average {:.2f}\n", cistern::average_reward(forest).gain);
}
