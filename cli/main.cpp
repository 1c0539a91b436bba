#include "options.hpp"

int main(int argc, char** argv) try {
  using namespace cistern::cli;
  CLI::App program(
      "When to fill and drain an energy store, and how near that is to the best possible",
      "cistern");
  program.require_subcommand(1);
  for (const auto add : {add_inspect, add_bound, add_backtest, add_train, add_bid, add_value,
                         add_fit, add_estimate}) {
    add(program);
  }
  return run_program(program, argc, argv);
} catch (const std::exception& error) {
  std::fprintf(stderr, "cistern: %s\n", error.what());
  return 1;
}
