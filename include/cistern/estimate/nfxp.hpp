#pragma once

// Maximum likelihood for dynamic choices (Rust 1987; Foss and Høst 2011).

#include <algorithm>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "cistern/estimate/estimation.hpp"
#include "cistern/estimate/inference.hpp"
#include "cistern/estimate/likelihood.hpp"
#include "cistern/optimize/bhhh.hpp"
#include "cistern/optimize/bounds.hpp"

namespace cistern {

/// Settings of Nfxp and Npl.
struct EstimationSettings {
  std::map<std::string, double> start{};         ///< Values in place of the model's own.
  std::vector<std::string> fixed{};              ///< Parameters to hold at their start.
  Likelihood likelihood = Likelihood::partial;   ///< What to maximise.
  StandardErrors errors = StandardErrors::bhhh;  ///< How to work out the errors.
  AscentSettings search{};                       ///< Of the outer loop.
};

namespace detail {

template <class V>
class Estimator {
 public:
  Estimator(const V& model, const Panel<V>& panel, const EstimationSettings& settings)
      : model_(model),
        panel_(panel),
        settings_(settings),
        parameters_(read_parameters()),
        choices_(model, panel) {
    found_.notes = unused_choices(model, panel);
    found_.observations = count(panel);
    found_.likelihood = settings.likelihood;
    found_.covariance = Matrix::Zero(count(parameters_), count(parameters_));
    for (const Parameter& parameter : parameters_) {
      found_.parameters.push_back({parameter.name, parameter.value, {}, is_fixed(parameter)});
    }
    found_.summary.status = Status::converged;
  }

  Estimation run(bool by_pseudo_likelihood) {
    std::vector<int> free;
    for (int k = 0; k < count(parameters_); ++k) {
      if (!is_fixed(parameters_[k])) {
        free.push_back(k);
      }
    }
    const bool partial = settings_.likelihood == Likelihood::partial;
    const std::vector<int> of_choices = partial ? free : first_step(free);
    if (by_pseudo_likelihood) {
      iterate_beliefs(of_choices);
    } else {
      climb({.choices = true}, of_choices);
    }
    refuse_perfect_fit();
    if (settings_.likelihood == Likelihood::full && found_.converged()) {
      climb({.choices = true, .transitions = true}, free);
      infer({.choices = true, .transitions = true}, free);
    } else {
      infer({.choices = true}, of_choices);
    }
    found_.log_likelihood = scores({.choices = true}, found_.theta(), {}).log_likelihood;
    if (!partial) {
      found_.transition_log_likelihood =
          scores({.transitions = true}, found_.theta(), {}).log_likelihood;
    }
    found_.summary.seconds = watch_.seconds();
    return found_;
  }

 private:
  struct Parts {
    bool choices = false;
    bool transitions = false;
    const std::vector<double>* beliefs = nullptr;
  };

  [[nodiscard]] bool is_fixed(const Parameter& parameter) const {
    return std::count(settings_.fixed.begin(), settings_.fixed.end(), parameter.name) > 0;
  }

  [[nodiscard]] std::vector<Parameter> read_parameters() const {
    const auto given = model_.model().parameters();
    std::vector<Parameter> all(given.begin(), given.end());
    std::vector<std::string> names;
    for (int k = 0; k < count(all); ++k) {
      Parameter& p = all[k];
      names.push_back(p.name);
      p.value = settings_.start.contains(p.name) ? settings_.start.at(p.name) : model_.theta()[k];
      require(p.value >= p.low && p.value <= p.high && std::isfinite(p.value) &&
                  (is_fixed(p) || (p.value > p.low && p.value < p.high)),
              p.name, p.value, fmt::format("between {} and {}", p.low, p.high));
    }
    std::vector<std::string> named = settings_.fixed;
    for (const auto& entry : settings_.start) {
      named.push_back(entry.first);
    }
    for (const std::string& name : named) {
      if (std::count(names.begin(), names.end(), name) == 0) {
        fail<ArgumentError>("the model has no parameter '{}'; it has {}", name,
                            detail::joined(names));
      }
    }
    return all;
  }

  Scores scores(const Parts& parts, const Theta& theta, const std::vector<int>& free) {
    const V model = model_.at(theta);
    Scores sum = parts.choices ? choices_(model, free, parts.beliefs)
                               : Scores{0, Matrix::Zero(count(panel_), count(free))};
    if (parts.transitions) {
      const Scores more = transition_scores(model, panel_, free);
      sum = {sum.log_likelihood + more.log_likelihood, sum.rows + more.rows};
    }
    return sum;
  }

  /// Where some parameters explain every choice, the likelihood only flattens out toward zero.
  void refuse_perfect_fit() {
    if (scores({.choices = true}, found_.theta(), {}).log_likelihood > -1e-6) {
      found_.summary.status = Status::stalled;
      found_.notes.emplace_back(
          "the model can predict every choice with certainty, so the likelihood has no maximum");
    }
  }

  /// Estimates the parameters that the chances depend on, and returns the others.
  std::vector<int> first_step(const std::vector<int>& free) {
    if (std::none_of(panel_.begin(), panel_.end(), [](auto& seen) { return seen.transition; })) {
      throw DataError("the two-step and full likelihoods need transitions, and the panel has none");
    }
    const Matrix rows = scores({.transitions = true}, found_.theta(), free).rows;
    std::vector<int> of_chances;
    std::vector<int> others;
    for (int k = 0; k < count(free); ++k) {
      (rows.col(k).isZero(0) ? others : of_chances).push_back(free[k]);
    }
    climb({.transitions = true}, of_chances);
    infer({.transitions = true}, of_chances);
    return others;
  }

  [[nodiscard]] OpenInterval range(int k) const {
    return {parameters_[k].low, parameters_[k].high};
  }

  /// The likelihood in unbounded variables, which is what keeps a discount inside (0, 1).
  LikelihoodEvaluation unbounded(const Parts& parts, const std::vector<int>& free,
                                 const Vector& point, bool is_start) {
    Theta theta = found_.theta();
    Vector slopes(point.size());
    bool inside = true;
    for (int i = 0; i < count(free); ++i) {
      theta[free[i]] = range(free[i]).value(point[i]);
      slopes[i] = range(free[i]).slope(theta[free[i]]);
      inside = inside && range(free[i]).contains(theta[free[i]]);
    }
    // Nearer to 1 than this, rounding swamps the differences between values.
    if (!inside || (!V::has_horizon && !is_start && model_.discount(theta) > 1 - 1e-7)) {
      return {{-unlimited}};
    }
    try {
      Scores at = scores(parts, theta, free);
      at.rows *= slopes.asDiagonal();
      return {{at.log_likelihood, at.rows.colwise().sum().transpose()}, outer_products(at.rows)};
    } catch (const Error&) {
      // A trial step may reach parameters at which the model is invalid. The search backs off.
      if (is_start) {
        throw;
      }
      return {{-unlimited}};
    }
  }

  /// Moves the free parameters to a maximum, and returns the gain in log-likelihood.
  double climb(const Parts& parts, const std::vector<int>& free) {
    if (free.empty() || !found_.converged()) {
      return 0;
    }
    Vector start(count(free));
    Vector max_steps(count(free));
    for (int i = 0; i < count(free); ++i) {
      start[i] = range(free[i]).free(found_.parameters[free[i]].value);
      // A long step in a bounded parameter lands where the likelihood is flat, with no way back.
      const bool bounded = range(free[i]).low > -unlimited || range(free[i]).high < unlimited;
      max_steps[i] = std::min(settings_.search.max_step, bounded ? 1 : unlimited);
    }
    std::optional<double> first;
    const auto likelihood = [&](const Vector& point) {
      LikelihoodEvaluation at = unbounded(parts, free, point, !first);
      first = first.value_or(at.value);
      return at;
    };
    const Bhhh search(settings_.search);
    Maximum top = search.maximise(likelihood, start, max_steps);
    found_.summary.iterations += top.summary.iterations;
    // From far away a search can end on a ridge that runs to a bound. A second one, from the middle
    // of the bounds, tells that from a likelihood that really has no single top.
    const Vector middle = Vector::Zero(count(free));
    if (top.summary.status != Status::cancelled && top.summary.status != Status::iteration_limit &&
        (!top.summary.ok() ||
         !invert_information(likelihood(top.point).information).undetermined.empty()) &&
        std::isfinite(likelihood(middle).value)) {
      const Maximum again = search.maximise(likelihood, middle, max_steps);
      found_.summary.iterations += again.summary.iterations;
      top = again.value > top.value + 1e-6 ? again : top;
    }
    for (int i = 0; i < count(free); ++i) {
      found_.parameters[free[i]].value = range(free[i]).value(top.point[i]);
    }
    found_.summary.status = top.summary.status;
    return top.value - first.value_or(0);
  }

  /// Nested pseudo-likelihood: estimate given beliefs about future choices, update those, repeat.
  void iterate_beliefs(const std::vector<int>& free) {
    scores({.choices = true}, found_.theta(), {});
    std::vector<double> beliefs = choices_.frequencies(model_.at(found_.theta()));
    for (int round = 0; round < settings_.search.iterations && found_.converged(); ++round) {
      const double gain = climb({.choices = true, .beliefs = &beliefs}, free);
      // Crude beliefs can put the top on a bound. Better ones may not, so that is no reason to
      // stop.
      const Status status = std::exchange(found_.summary.status, Status::converged);
      scores({.choices = true, .beliefs = &beliefs}, found_.theta(), {});
      const double change =
          (to_eigen(choices_.chances()) - to_eigen(beliefs)).cwiseAbs().maxCoeff();
      beliefs = choices_.chances();
      if (status == Status::cancelled ||
          (change < 1e-7 && gain < 100 * settings_.search.tolerance)) {
        found_.summary.status = status;
        return;
      }
    }
    found_.summary.status = found_.converged() ? Status::iteration_limit : found_.summary.status;
  }

  void infer(const Parts& parts, const std::vector<int>& free) {
    if (free.empty()) {
      return;
    }
    std::vector<Parameter> at;
    for (const int k : free) {
      at.push_back({parameters_[k].name, found_.parameters[k].value, range(k).low, range(k).high});
    }
    if (!found_.converged()) {
      note_bounds(at);
      return;
    }
    std::vector<long> units;
    for (const auto& seen : panel_) {
      units.push_back(seen.unit);
    }
    const auto gradient = [&](const Vector& point) -> Vector {
      Theta theta = found_.theta();
      for (int i = 0; i < count(free); ++i) {
        theta[free[i]] = point[i];
      }
      return scores(parts, theta, free).rows.colwise().sum().transpose();
    };
    const Inverted result =
        covariance(settings_.errors, scores(parts, found_.theta(), free).rows, units, at, gradient);
    found_.covariance(free, free) = result.inverse;
    for (int i = 0; i < count(free); ++i) {
      const auto& flat = result.undetermined;
      set_error(free[i], std::count(flat.begin(), flat.end(), i) == 0);
    }
  }

  void set_error(int k, bool identified) {
    ParameterEstimate& parameter = found_.parameters[k];
    parameter.identified = identified;
    if (identified) {
      parameter.standard_error = std::sqrt(found_.covariance(k, k));
      return;
    }
    parameter.standard_error.reset();
    found_.covariance.row(k).setZero();
    found_.covariance.col(k).setZero();
    found_.notes.push_back(
        fmt::format("the data cannot identify {}: other values fit as well", parameter.name));
  }

  void note_bounds(const std::vector<Parameter>& at) {
    for (const Parameter& p : at) {
      if (std::min(p.value - p.low, p.high - p.value) < 1e-5) {
        found_.notes.push_back(fmt::format("{} ran to its bound: hold it fixed", p.name));
      }
    }
  }

  Stopwatch watch_;
  const V& model_;
  const Panel<V>& panel_;
  const EstimationSettings& settings_;
  std::vector<Parameter> parameters_;
  ChoiceLikelihood<V> choices_;
  Estimation found_;
};

template <class M>
Estimation estimate(const M& model, const Panel<M>& panel, const EstimationSettings& settings,
                    bool by_pseudo_likelihood) {
  if constexpr (requires { view(model).model().parameters(); }) {
    const auto viewed = view(model);
    return Estimator<ViewOf<M>>(viewed, panel, settings).run(by_pseudo_likelihood);
  } else {
    static_assert(never<M>, "cistern: estimation needs a member `parameters() const`");
    return {};
  }
}

}  // namespace detail

/// The nested fixed point estimator: solves the model afresh at each trial of its parameters.
struct Nfxp {
  EstimationSettings settings{};  ///< What to estimate, and how.

  /// Estimates a Parametric model from observed choices.
  template <class M>
  Estimation estimate(const M& model, const Panel<M>& panel) const {
    return detail::estimate(model, panel, settings, false);
  }
};

/// Nested pseudo-likelihood (Aguirregabiria and Mira 2002). It reaches the estimate of Nfxp by
/// another route, which makes it a check on that.
struct Npl {
  EstimationSettings settings{};  ///< What to estimate, and how.

  /// Estimates a Parametric model from observed choices.
  template <class M>
  Estimation estimate(const M& model, const Panel<M>& panel) const {
    return detail::estimate(model, panel, settings, true);
  }
};

}  // namespace cistern
