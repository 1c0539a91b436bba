#pragma once

// What the three estimators share: the steps of the likelihood, the errors, and the diagnostics.

#include <map>
#include <string>
#include <vector>

#include "cistern/estimate/search.hpp"

namespace cistern {

/// Settings of Nfxp, Npl and Mpec.
struct EstimationSettings {
  std::map<std::string, double> start{};  ///< Starting values by name, in place of the model's own.
  std::vector<std::string> fixed{};       ///< Parameters to hold at their start.
  Likelihood likelihood = Likelihood::partial;   ///< What to maximise.
  StandardErrors errors = StandardErrors::bhhh;  ///< How to compute the standard errors.
  AscentSettings search{};                       ///< The settings of the outer maximisation.
  /// Whether to add the parameter `shock_scale`. It is identified only if part of the reward is
  /// known, as sales at observed prices are.
  bool estimate_scale = false;
  Executor executor{};  ///< Threads for the inner loop. They change no result.
};

namespace detail {

/// The parameters at their starts. Throws if the settings name another, or a start is out of range.
std::vector<Parameter> started(std::vector<Parameter> all, const EstimationSettings& settings);

class Estimator {
 public:
  /// `found` has what is known before the search: the notes on the panel, and the model's scale.
  Estimator(Objective& objective, const ChoiceRecord& record, std::vector<Parameter> parameters,
            const EstimationSettings& settings, Estimation found);

  Estimation run(Route route);

 private:
  /// The parameters that are neither fixed nor at a bound.
  [[nodiscard]] std::vector<int> inside() const {
    std::vector<int> free;
    for (int k = 0; k < count(parameters_); ++k) {
      if (!found_.parameters[k].fixed && !found_.parameters[k].at_bound) {
        free.push_back(k);
      }
    }
    return free;
  }

  void maximise(Route route, const Parts& parts, std::vector<int>& free);

  /// Where some parameters explain every choice, the likelihood only flattens out toward zero.
  void refuse_perfect_fit() {
    if (objective_.value({.choices = true}, point_) > -1e-6) {
      found_.summary.status = Status::stalled;
      found_.notes.emplace_back(
          "the model can predict every choice with certainty, so the likelihood has no maximum");
    }
  }

  /// A parameter that separates some of the choices runs off until the likelihood is flat, and the
  /// search takes that for the top. Unlike one that is not identified, it matters nearer to zero.
  void refuse_runaways(const Parts& parts, const std::vector<int>& free);

  /// The parameters that are not identified here, but are at zero or else at their start.
  std::vector<int> runaways(const Parts& parts, const std::vector<int>& free, bool from_zero);

  /// Estimates the parameters that the transitions depend on, and returns the others.
  std::vector<int> first_step();

  [[nodiscard]] Theta moved(const std::vector<int>& free, const Vector& to) const {
    Theta point = point_;
    for (int i = 0; i < count(free); ++i) {
      point[free[i]] = to[i];
    }
    return point;
  }

  void infer(const Parts& parts, const std::vector<int>& free);

  /// How far the log-likelihood falls at the flatter end of a 95% interval, with the other
  /// parameters following as their covariance says. A parabola falls by 1.92.
  double least_fall(const Parts& parts, const std::vector<int>& free, const Vector& to_interval_end,
                    double top);

  void set_error(int k, double fall);

  void note_doubts();

  /// Compares the fit with the baselines by Akaike's criterion, so that a baseline gains nothing
  /// from having more parameters.
  void compare_with_rivals(int free);

  static constexpr double least_change = 1e-4;  // Log-likelihoods nearer than this fit as well.

  Stopwatch watch_;
  Objective& objective_;
  const ChoiceRecord& record_;
  const EstimationSettings& settings_;
  std::vector<Parameter> parameters_;
  LikelihoodSearch search_;
  Estimation found_;
  Theta point_;
};

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/estimate/impl/estimator.ipp"
#endif
