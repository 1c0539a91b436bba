// `contract` 1 on StOpt's regression dynamic programming, for the peer benchmark. It makes the
// extreme moves or none, on a local linear basis, which is how that library's manual values a
// store. beside_stopt.py builds it. Prints the value on the training paths and the seconds, with
// the drawing.

#include <StOpt/core/grids/RegularSpaceGrid.h>
#include <StOpt/dp/OptimizerDPBase.h>
#include <StOpt/dp/TransitionStepRegressionDP.h>
#include <StOpt/regression/LocalLinearRegression.h>

#include <chrono>
#include <cstdio>
#include <random>
#include <string>

namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;

constexpr int steps = 100;
constexpr double capacity = 90'000;

class GasStore : public StOpt::OptimizerDPBase {
 public:
  ArrayXd prices;

  std::pair<ArrayXXd, ArrayXXd> stepOptimize(
      const std::shared_ptr<StOpt::SpaceGrid>& grid, const ArrayXd& level,
      const std::vector<StOpt::ContinuationValue>& fitted,
      const std::vector<std::shared_ptr<ArrayXXd>>& realised) const override {
    ArrayXd best = ArrayXd::Constant(prices.size(), -1e300);
    std::pair<ArrayXXd, ArrayXXd> found{ArrayXXd(prices.size(), 1), ArrayXXd(prices.size(), 1)};
    for (const double move :
         {0.0, std::min(60'000.0, capacity - level[0]), -std::min(45'000.0, level[0])}) {
      const auto place = grid->createInterpolator(level + move);
      const ArrayXd later = fitted[0].getAllSimulations(*place);
      const ArrayXd cash = place->applyVec(*realised[0]);
      for (Eigen::Index path = 0; path < prices.size(); ++path) {
        const double reward = -move * prices[path] - 0.35 * std::abs(move);
        if (reward + later[path] > best[path]) {
          best[path] = reward + later[path];
          found.first(path) = reward + cash[path];
          found.second(path) = move;
        }
      }
    }
    return found;
  }

  int getNbRegime() const override { return 1; }
  int getNbControl() const override { return 1; }

  // The backward pass on one machine calls none of these.
  using Region = std::vector<std::array<double, 2>>;
  using Values = std::vector<StOpt::GridAndRegressedValue>;
  Region getCone(const Region& region) const override { return region; }
  Eigen::Array<bool, Eigen::Dynamic, 1> getDimensionToSplit() const override { return {}; }
  std::shared_ptr<StOpt::SimulatorDPBase> getSimulator() const override { return nullptr; }
  int getSimuFuncSize() const override { return 1; }
  void stepSimulate(const std::shared_ptr<StOpt::SpaceGrid>&, const Values&,
                    StOpt::StateWithStocks&, Eigen::Ref<ArrayXd>) const override {}
  void stepSimulateControl(const std::shared_ptr<StOpt::SpaceGrid>&, const Values&,
                           StOpt::StateWithStocks&, Eigen::Ref<ArrayXd>) const override {}
};

/// A column of antithetic prices for each step.
ArrayXXd draw_prices(int paths) {
  std::mt19937_64 engine(1);
  std::normal_distribution<double> normal;
  const double kept = std::exp(-0.0029);
  const double shock = 0.94 * 0.94 * (1 - kept * kept) / 0.58;
  ArrayXXd prices(paths, steps);
  ArrayXd factor = ArrayXd::Zero(paths / 2);
  double variance = 0;
  for (int t = 0; t < steps; ++t) {
    const double median = (50 + 20 * std::sin(0.52 * M_PI * t)) * std::exp(-variance / 2);
    prices.col(t) << median * factor.exp(), median * (-factor).exp();
    for (double& y : factor) {
      y = kept * y + std::sqrt(shock) * normal(engine);
    }
    variance = kept * kept * variance + shock;
  }
  return prices;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) {
    std::fputs("give the number of paths, which must be even, and of levels\n", stderr);
    return 2;
  }
  const int paths = std::stoi(argv[1]);
  const int levels = std::stoi(argv[2]);
  const auto start = std::chrono::steady_clock::now();
  const ArrayXXd prices = draw_prices(paths);
  const auto grid = std::make_shared<StOpt::RegularSpaceGrid>(
      ArrayXd::Zero(1), ArrayXd::Constant(1, capacity / (levels - 1)),
      Eigen::ArrayXi::Constant(1, levels - 1));
  const auto store = std::make_shared<GasStore>();
  const auto regression =
      std::make_shared<StOpt::LocalLinearRegression>(Eigen::ArrayXi::Constant(1, 4));
  std::vector values{std::make_shared<ArrayXXd>(ArrayXXd::Zero(paths, levels))};
  for (int t = steps - 1; t >= 0; --t) {
    store->prices = prices.col(t);
    regression->updateSimulations(t == 0, store->prices.transpose());
    values = StOpt::TransitionStepRegressionDP(grid, grid, store).oneStep(values, regression).first;
  }
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  std::printf("{\"value\": %.2f, \"seconds\": %.6f}\n", values[0]->col(levels - 1).mean(),
              seconds.count());
}
