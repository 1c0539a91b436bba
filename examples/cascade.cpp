// Two dams on one river, run week by week for a year against a price that may be low or high.

#include <cistern/io/chart.hpp>
#include <cistern/linear/sddp.hpp>
#include <cmath>
#include <fstream>
#include <numbers>

using cistern::LinearExpression;

// Water is in million cubic metres, and money in thousands.
cistern::LinearModel river() {
  cistern::LinearParts parts{.stages = 52,
                             .stores = {{"upper", 0, 300, 150}, {"lower", 0, 60, 30}}};
  for (int week = 0; week < parts.stages; ++week) {
    const double melt = 4 + 36 * std::exp(-std::pow((week - 21) / 5.0, 2));
    const double price = 45 + 15 * std::cos(2 * std::numbers::pi * week / 52);
    parts.noise.push_back(cistern::equally_likely({{0.4 * melt}, {melt}, {1.6 * melt}}));
    parts.chain.push_back(
        {"price", {0.7 * price, 1.3 * price}, cistern::Matrix{{0.9, 0.1}, {0.1, 0.9}}});
  }
  const auto write = [](cistern::Stage& week) {
    const auto upper = week.store("upper");
    const auto lower = week.store("lower");
    const LinearExpression upper_flow = week.variable("upper flow", 0, 20);
    const LinearExpression lower_flow = week.variable("lower flow", 0, 16);
    const LinearExpression from_upper = upper_flow + week.variable("upper spill");
    const LinearExpression from_lower = lower_flow + week.variable("lower spill");
    week.require("upper balance", upper.after == upper.before + week.noise() - from_upper);
    week.require("lower balance", lower.after == lower.before + from_upper - from_lower);
    week.earn(week.chain_value() * (0.5 * upper_flow + 0.3 * lower_flow));
    if (week.number() == 51) {
      week.earn(40 * upper.after + 15 * lower.after);
    }
  };
  return {parts, write};
}

int main() {
  const cistern::LinearModel model = river();
  cistern::SddpSettings settings{.iterations = 100, .tolerance = 0, .paths = 0};  // A fixed budget.
  const cistern::SddpResult plain = cistern::Sddp(settings).train(model);
  settings.risk = {0.5, 0.3};
  const cistern::SddpResult wary = cistern::Sddp(settings).train(model);
  fmt::print("no policy can expect more than {:.0f}\n", plain.bound);
  for (const auto* found : {&plain, &wary}) {
    const cistern::Simulation earned = cistern::simulate(model, found->policy, {.paths = 300});
    fmt::print("{}: earns {:.0f}, and {:.0f} in the worst twentieth of years\n",
               found == &plain ? "neutral" : "averse", earned.value, earned.cvar(0.05));
  }

  cistern::Chart chart{"What a million cubic metres in the upper dam is worth", "week",
                       "thousands"};
  for (const double level : {60, 150, 240}) {
    cistern::ChartSeries& line = chart.series.emplace_back();
    line.name = fmt::format("when it holds {}", level);
    for (int week = 0; week < 51; ++week) {
      line.x.push_back(week + 1);
      line.y.push_back(plain.policy.water_values(week, 0, cistern::Vector{{level, 30}})[0]);
    }
  }
  std::ofstream("water-values.svg") << to_svg(chart);
}
