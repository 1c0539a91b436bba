// Writes the peer benchmark's models as arrays, and times the C++ side. Each run prints one JSON
// object.

#include <cstdio>
#include <string>

#include "cistern/problems/steady.hpp"
#include "first_calls.hpp"
#include "limits.hpp"
#include "models.hpp"
#include "planners.hpp"

namespace cistern::bench {
namespace {

void run(const std::vector<std::string>& words) {
  const auto number = [&](int k) { return std::stoi(words.at(k)); };
  if (words.size() == 3 && words[0] == "steady") {
    write_model(flatten(problems::steady(number(1))), words[2]);
  } else if (words.size() == 6 && words[0] == "random") {
    write_model(RandomSparse(number(1), number(2), number(3), std::stod(words[4])), words[5]);
  } else if (words.size() == 3 && words[0] == "solve-steady") {
    time_solver(problems::steady(number(1)), words[2]);
  } else if (words.size() == 3 && words[0] == "solve-arrays") {
    time_arrays(std::stod(words[1]), words[2]);
  } else if (words.size() == 3 && words[0] == "bound") {
    time_bound(number(1), words[2]);
  } else if (words.size() == 2 && words[0] == "planners") {
    time_planners(number(1));
  } else if (words.size() == 4 && words[0] == "limits") {
    time_kernel(problems::steady(2, {number(1), number(2), number(3)}));
  } else {
    throw ArgumentError(
        "give one of: steady PROBLEM FOLDER, random STATES ACTIONS OUTCOMES "
        "DISCOUNT FOLDER, solve-steady PROBLEM FOLDER, solve-arrays DISCOUNT FOLDER, "
        "bound STEP FOLDER, planners PATHS, limits LEVELS PRICES WINDS");
  }
}

}  // namespace
}  // namespace cistern::bench

int main(int argc, char** argv) try {
  cistern::bench::run({argv + 1, argv + argc});
} catch (const std::exception& error) {
  std::fprintf(stderr, "cistern-timings: %s\n", error.what());
  return 1;
}
