#pragma once

// A panel's log-likelihood and scores, in the three forms that the estimators maximise.

#include <cmath>
#include <vector>

#include "cistern/estimate/observed.hpp"

namespace cistern::detail {

/// The log-likelihood of the panel's transitions.
template <class V>
Scores transition_scores(const V& model, const Panel<V>& panel, const std::vector<int>& free) {
  Scores scores{0, Matrix::Zero(count(panel), count(free))};
  const auto probability_of = [&](const auto& step, const auto& theta) {
    auto probability = typename Plain<decltype(theta)>::value_type(0);
    const int to = model.index(step.to);
    for (const auto& outcome : model.outcomes(model.post(step.from, step.action), theta)) {
      if (model.index(outcome.state) == to) {
        probability += outcome.chance;
      }
    }
    return probability;
  };
  for (int n = 0; n < count(panel); ++n) {
    if (const auto& step = panel[n].transition) {
      const double probability = probability_of(*step, model.theta());
      if (!(probability > 0)) {
        fail<DataError>("{} of the panel: the model gives its transition a probability of zero",
                        place_of(panel[n], n));
      }
      scores.log_likelihood += std::log(probability);
    }
  }
  for (int k = 0; k < count(free) && HasParametricOutcomes<typename V::Model>; ++k) {
    const std::vector<Dual> theta = seeded(model.theta(), free[k]);
    for (int n = 0; n < count(panel); ++n) {
      if (const auto& step = panel[n].transition) {
        const Dual probability = probability_of(*step, theta);
        scores.rows(n, k) = derivative(probability) / probability.value();
      }
    }
  }
  return scores;
}

/// Where the values behind the choices' probabilities come from.
enum class ValuesFrom {
  fixed_point,  ///< Bellman's equation.
  beliefs,      ///< Acting in future by fixed probabilities (Aguirregabiria and Mira 2002).
  tangent,      ///< Bellman's equation as it was last linearised, in the values and parameters.
};

struct Parts {
  bool choices = false;
  bool transitions = false;
  ValuesFrom values = ValuesFrom::fixed_point;
};

/// What a search needs of a likelihood. A point is the model's parameters, then the shocks' scale
/// if that is estimated.
class Objective {
 public:
  Objective() = default;
  Objective(const Objective&) = delete;
  Objective(Objective&&) = delete;
  Objective& operator=(const Objective&) = delete;
  Objective& operator=(Objective&&) = delete;
  virtual ~Objective() = default;

  virtual Scores scores(const Parts& parts, const Theta& point, const std::vector<int>& free) = 0;
  /// Whether the point is too near a discount of 1 to be solved.
  [[nodiscard]] virtual bool is_too_patient(const Theta& point) const = 0;
  /// Sets the beliefs to the panel's frequencies.
  virtual void start_beliefs(const Theta& point) = 0;
  /// Replaces the beliefs by the best response to them, and returns the largest change.
  virtual double update_beliefs(const Theta& point) = 0;
  /// Linearises Bellman's equation where the last tangent leads. Returns how far that place is from
  /// meeting it, as the largest change that a Newton step makes in a probability.
  virtual double linearise(const Theta& point, const std::vector<int>& free) = 0;

  double value(const Parts& parts, const Theta& point) {
    return scores(parts, point, {}).log_likelihood;
  }
};

template <class V>
class PanelLikelihood final : public Objective {
 public:
  PanelLikelihood(const V& model, const Panel<V>& panel, const Executor& executor = {})
      : model_(model), panel_(panel), observed_(model, panel), inner_(executor.local()) {}

  [[nodiscard]] const ObservedChoices<V>& observed() const { return observed_; }

  /// The post-decision values at the fixed point.
  Vector solve(const V& model) {
    read(model);
    return inner_.solve(model, {}, nullptr).values;
  }

  Scores scores(const Parts& parts, const Theta& point, const std::vector<int>& free) override {
    const V model = at(point);
    Scores sum{0, Matrix::Zero(count(panel_), count(free))};
    if (parts.choices && parts.values == ValuesFrom::tangent) {
      sum = observed_.scores(model, free, {along_tangent(point), tangent_.slopes});
    } else if (parts.choices) {
      read(model);
      const bool by_beliefs = parts.values == ValuesFrom::beliefs;
      sum = observed_.scores(model, free,
                             inner_.solve(model, free, by_beliefs ? &beliefs_ : nullptr));
    }
    if (parts.transitions) {
      const Scores more = transition_scores(model, panel_, free);
      sum = {sum.log_likelihood + more.log_likelihood, sum.rows + more.rows};
    }
    return sum;
  }

  /// When the discount is nearer to 1 than this, rounding swamps the differences between values.
  [[nodiscard]] bool is_too_patient(const Theta& point) const override {
    return !V::has_horizon && model_.discount(theta_of(point)) > 1 - 1e-7;
  }

  /// Half a visit to each state is spread by the model's probabilities, so that none is empty.
  void start_beliefs(const Theta& point) override {
    const V model = at(point);
    const Vector post = solve(model);
    beliefs_ = inner_.chances(model, post);
    observed_.tally(model, inner_.tables(), 2, beliefs_);
    const ChoiceTable& choices = inner_.tables().choices;
    for (int s = 0; s < choices.states(); ++s) {
      Eigen::Map<Vector> row(&beliefs_[choices.first[s]], choices.first[s + 1] - choices.first[s]);
      row /= row.sum();
    }
  }

  double update_beliefs(const Theta& point) override {
    const V model = at(point);
    read(model);
    return believe(model, inner_.solve(model, {}, &beliefs_).values);
  }

  double linearise(const Theta& point, const std::vector<int>& free) override {
    const V model = at(point);
    read(model);
    const int posts = inner_.tables().transitions.stages.posts();
    beliefs_ = inner_.chances(
        model, tangent_.values.size() == posts ? along_tangent(point) : Vector::Zero(posts).eval());
    tangent_ = inner_.solve(model, free, &beliefs_);
    touches_ = point;
    free_ = free;
    return believe(model, tangent_.values);
  }

 private:
  [[nodiscard]] Theta theta_of(const Theta& point) const {
    return {point.begin(), point.begin() + count(model_.theta())};
  }

  [[nodiscard]] V at(const Theta& point) const {
    const V model = model_.at(theta_of(point));
    return point.size() > model_.theta().size() ? model.with_shock_scale(point.back()) : model;
  }

  void read(const V& model) {
    inner_.read(model);
    observed_.locate(model, inner_.tables());
  }

  double believe(const V& model, const Vector& post) {
    const Vector before = to_eigen(beliefs_);
    beliefs_ = inner_.chances(model, post);
    return (to_eigen(beliefs_) - before).cwiseAbs().maxCoeff();
  }

  [[nodiscard]] Vector along_tangent(const Theta& point) const {
    Vector values = tangent_.values;
    for (int k = 0; k < count(free_); ++k) {
      values += (point[free_[k]] - touches_[free_[k]]) * tangent_.slopes.col(k);
    }
    return values;
  }

  const V& model_;
  const Panel<V>& panel_;
  ObservedChoices<V> observed_;
  InnerLoop<V> inner_;
  std::vector<double> beliefs_;  // A probability for every choice of every state.
  PostValues tangent_;
  Theta touches_;  // The tangent's point, and the parameters that it has slopes in.
  std::vector<int> free_;
};

}  // namespace cistern::detail
