// Two learners and a rule of one's own, on common paths: a table, a CSV file and a report.

#include <cistern/io/experiment_report.hpp>
#include <cistern/learn/experiment.hpp>
#include <cistern/learn/least_squares.hpp>
#include <cistern/paths/model.hpp>
#include <cistern/process/factor_prices.hpp>

struct Cavern {
  [[nodiscard]] static int horizon() { return 24; }
  [[nodiscard]] static cistern::Grid levels() { return {0, 4, 5}; }
  [[nodiscard]] static double start_level() { return 0; }
  [[nodiscard]] static cistern::Interval moves(int /*t*/, double /*level*/) { return {-1, 1}; }
  [[nodiscard]] static cistern::Quote quote(int /*t*/, const cistern::Point& observed) {
    return {.buy = observed[0] / 0.95, .sell = observed[0] * 0.95};
  }
};

int main() {
  std::vector<double> forward(24);
  for (int hour = 0; hour < 24; ++hour) {
    forward[hour] = 50 + 12 * std::cos((hour - 18) * std::numbers::pi / 12);
  }
  const cistern::FactorPrices prices({.forward = forward,
                                      .factors = {{.volatility = 15, .reversion = 2000}},
                                      .step_years = 1.0 / 8760});
  const auto model = cistern::on_paths(Cavern{}, prices);

  const auto timer = [&](const cistern::PathState& state) {
    const cistern::Interval moves = model.actions(state);
    return state.step < 4 ? 0 : state.step < 16 ? moves.high : moves.low;
  };
  const cistern::Experiment found = cistern::experiment(
      model, {{"LSMC", cistern::Lsmc()}, {"IVAPI", cistern::Ivapi{}}, {"timer", timer}},
      {.seeds = 3});
  fmt::print("{}\n", found);
  fmt::print("LSMC is ahead of the timer by {:.1f}\n", found.difference("LSMC", "timer"));

  cistern::save_table("experiment.csv", found);
  cistern::experiment_report(found).save("experiment.html");
}
