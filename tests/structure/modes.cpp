// Prints every bit of some results. It is built both header-only and on the compiled bodies.

#include "cistern/evaluate/score.hpp"
#include "cistern/learn/least_squares.hpp"
#include "cistern/market/backtest.hpp"
#include "cistern/market/train.hpp"
#include "cistern/problems/steady.hpp"

namespace {

void show_bits(std::string_view name, double value) { fmt::print("{} {:a}\n", name, value); }

void show_solvers() {
  const auto model = cistern::problems::steady(2);
  const auto optimum = cistern::value_iteration(model);
  const auto learned =
      cistern::Ivapi(cistern::quadratic_basis(model), {.iterations = 4}).train(model);
  show_bits("optimum", optimum.value);
  show_bits("weights", learned.policy.value().weights.sum());
  show_bits("score", cistern::score(model, learned.policy, optimum).value);
}

void show_market() {
  cistern::Market market;
  market.price.step = 3600;
  cistern::Random random(1);
  for (int hour = 0; hour < 24 * 40; ++hour) {
    market.price.starts.push_back(1'704'067'200 + 3600L * hour);
    market.price.values.push_back(50 + 2 * std::abs(hour % 24 - 12) + 15 * random.normal());
  }
  const cistern::Battery battery{.energy_mwh = 2, .charge_power_mw = 1, .discharge_power_mw = 1};
  const auto policy = cistern::train_policy(market.slice(0, 24 * 30), battery);
  const auto result = cistern::backtest(policy, market.slice(24 * 30, 24 * 40));
  show_bits("profit", result.schedule.profit);
  show_bits("bound", result.best.profit);
}

}  // namespace

int main() {
  show_solvers();
  show_market();
}
