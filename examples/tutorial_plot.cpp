// Draws what the tutorial's optimal policy does over an average day.

#include <cistern/evaluate/simulate.hpp>
#include <cistern/exact/solve.hpp>
#include <cistern/io/chart.hpp>
#include <fstream>

#include "heat_store.hpp"

int main() {
  const HeatStore model;
  const auto optimum = cistern::value_iteration(model);
  const auto run = cistern::simulate(model, optimum.policy, {.paths = 500, .record = 500});
  fmt::print("mean over states {:.1f}, from the start {:.1f}, simulated {:.1f}\n",
             optimum.mean_value(), cistern::value_from_start(model, optimum), run.value);

  cistern::Chart chart{"The optimal policy over three days", "step", "mean over 500 paths"};
  for (const char* name : {"level", "price"}) {
    const cistern::Vector mean = run.mean_trajectory.column(name);
    cistern::ChartSeries& line = chart.series.emplace_back();
    line.name = name;
    for (int step = 0; step < 18; ++step) {
      line.x.push_back(step);
      line.y.push_back(mean[step]);
    }
  }
  std::ofstream("heat-store.svg") << to_svg(chart);
}
