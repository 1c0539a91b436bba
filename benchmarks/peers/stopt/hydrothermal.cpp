// The Brazilian system by StOpt's SDDP, until its bound reaches a target. StOpt leaves each stage's
// program to its user. Here that is our own, on CLP with every cut, and warm from one outcome to
// the next.

#include <StOpt/sddp/LocalConstRegressionForSDDPGeners.h>
#include <StOpt/sddp/backwardForwardSDDP.h>

#include <chrono>
#include <sstream>

#include "../../hydrothermal_data.hpp"
#include "cistern/linear/clp.hpp"

namespace {

struct Reached {
  double bound;
  int iterations;
};

/// There is no Markov state, only independent outcomes.
class Outcomes : public StOpt::SimulatorSDDPBase {
 public:
  explicit Outcomes(int samples) : samples_(samples) {}
  [[nodiscard]] int getNbSimul() const override { return 1; }
  [[nodiscard]] int getNbSample() const override { return samples_; }
  void updateDateIndex(const int& /*date*/) override {}
  [[nodiscard]] Eigen::VectorXd getOneParticle(const int& /*path*/) const override { return {}; }
  [[nodiscard]] Eigen::MatrixXd getParticles() const override { return {}; }
  void resetTime() override {}
  void updateSimulationNumberAndResetTime(const int& /*paths*/) override {}

 private:
  int samples_;
};

class Optimizer : public StOpt::OptimizerSDDPBase {
 public:
  Optimizer(cistern::LinearModel model, double target)
      : model_(std::move(model)), target_(target) {}

  Eigen::ArrayXd oneStepBackward(const StOpt::SDDPCutOptBase& cuts,
                                 const std::tuple<std::shared_ptr<Eigen::ArrayXd>, int, int>& state,
                                 const Eigen::ArrayXd& /*particle*/,
                                 const int& sample) const override {
    if (!loaded_) {
      load(next_, cuts.getCutsAssociatedToTheParticle(std::get<1>(state)));
    }
    solve(next_, next_ == 0 ? 0 : sample, *std::get<0>(state));
    if (next_ == 0 && solver_->objectiveValue() >= target_) {
      throw Reached{solver_->objectiveValue(), passes_};
    }
    Eigen::ArrayXd cut(model_.stores() + 1);
    cut << solver_->objectiveValue(),
        Eigen::Map<const Eigen::ArrayXd>(solver_->getReducedCost(), model_.stores());
    return cut;
  }

  double oneStepForward(const Eigen::ArrayXd& particle, Eigen::ArrayXd& state,
                        Eigen::ArrayXd& visited, const StOpt::SDDPCutOptBase& cuts,
                        const int& /*path*/) const override {
    passes_ += now_ == 0 ? 1 : 0;
    load(now_, cuts.getCutsAssociatedToAParticle(particle));
    solve(now_, now_ == 0 ? 0 : random_.below(years()), state);
    visited = state = Eigen::Map<const Eigen::ArrayXd>(solver_->getColSolution() + model_.stores(),
                                                       model_.stores());
    return 1e12;  // So that StOpt's own test of convergence never stops it.
  }

  void updateDates(const double& now, const double& next) override {
    now_ = static_cast<int>(now);
    next_ = static_cast<int>(next);
    loaded_ = false;
  }

  Eigen::ArrayXd oneAdmissibleState(const double& /*date*/) override {
    return model_.first_levels();
  }
  [[nodiscard]] int getStateSize() const override { return model_.stores(); }
  [[nodiscard]] std::shared_ptr<StOpt::SimulatorSDDPBase> getSimulatorBackward() const override {
    return std::make_shared<Outcomes>(years());
  }
  [[nodiscard]] std::shared_ptr<StOpt::SimulatorSDDPBase> getSimulatorForward() const override {
    return std::make_shared<Outcomes>(1);
  }

 private:
  [[nodiscard]] int years() const { return static_cast<int>(model_.parts().noise.back().size()); }

  void load(int stage, const Eigen::ArrayXXd& cuts) const {
    cistern::detail::LinearProgram program = model_.node(stage, 0).program(0);
    const int future = program.add_column(0, cistern::unlimited, model_.discount());
    for (const auto& cut : cuts.colwise()) {
      std::vector<cistern::detail::LinearTerm> terms{{future, 1}};
      for (int i = 0; i < model_.stores(); ++i) {
        terms.push_back({model_.stores() + i, -cut[i + 1]});
      }
      program.add_row(terms, cut[0], cistern::unlimited);
    }
    solver_ = std::make_unique<ClpSimplex>();
    cistern::detail::load_program(program, *solver_);
    solver_->scaling(0);
    loaded_ = true;
  }

  void solve(int stage, int outcome, const Eigen::ArrayXd& levels) const {
    for (int i = 0; i < model_.stores(); ++i) {
      solver_->setColumnBounds(i, levels[i], levels[i]);
    }
    for (const auto& inflow : model_.node(stage, 0).varying()) {
      solver_->setRowBounds(inflow.index, inflow.by_outcome[outcome], inflow.by_outcome[outcome]);
    }
    solver_->dual(0, 1 | 2 | 4);
    if (!solver_->isProvenOptimal()) {
      solver_->primal();
    }
    if (!solver_->isProvenOptimal()) {
      throw std::runtime_error("CLP found no optimum");
    }
  }

  cistern::LinearModel model_;
  double target_;
  int now_ = 0;
  int next_ = 0;
  mutable bool loaded_ = false;
  mutable int passes_ = 0;
  mutable cistern::Random random_{1};
  mutable std::unique_ptr<ClpSimplex> solver_;
};

}  // namespace

/// Takes the data file and the target. StOpt writes its archives in the working folder.
int main(int /*count*/, char** words) {
  const auto model =
      cistern::problems::hydrothermal(cistern::bench::read_hydrothermal(words[1]), 12);
  const auto began = std::chrono::steady_clock::now();
  std::ostringstream log;
  std::cout.rdbuf(log.rdbuf());
  int iterations = 5000;
  double accuracy = 0;
  try {
    StOpt::backwardForwardSDDP<StOpt::LocalConstRegressionForSDDP>(
        std::make_shared<Optimizer>(model, std::stod(words[2])), 1, model.first_levels(),
        StOpt::SDDPFinalCut(Eigen::ArrayXXd::Zero(model.stores() + 1, 1)),
        Eigen::ArrayXd::LinSpaced(13, 0, 12), Eigen::ArrayXi(), "regressors", "cuts", "states",
        iterations, accuracy, 5000, log);
  } catch (const Reached& reached) {
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - began;
    fmt::print(R"({{"bound": {}, "passes": {}, "seconds": {}}})", reached.bound, reached.iterations,
               spent.count());
    std::fflush(stdout);
    std::_Exit(0);
  }
  return 1;
}
