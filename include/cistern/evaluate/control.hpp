#pragma once

// The penalty of information relaxation as a control variate.

#include <vector>

#include "cistern/evaluate/relaxed_paths.hpp"
#include "cistern/policy/greedy.hpp"

namespace cistern::detail {

/// The greedy value of the next state, less its mean over one antithetic pair of other draws.
template <class V, class Value>
class Control {
 public:
  Control(const V& model, const Value& value) : model_(model), value_(value) {
    static_assert(ValueFunction<Value, V>,
                  "cistern: a value function must be callable as `value(model, post)` or "
                  "`value(post)`, giving a number");
  }

  double operator()(const Random& path, int t, const typename V::Post& post,
                    const typename V::State& next) const {
    if constexpr (HasRecording<typename V::Model>) {
      return 0;
    } else {
      const auto other = [&](int k) {
        Random draws = inner_stream(path, t, k);
        return greedy_value(model_.next(post, draws));
      };
      return greedy_value(next) - (other(0) + other(1)) / 2;
    }
  }

 private:
  [[nodiscard]] double greedy_value(const typename V::State& state) const {
    return best_action(model_, state, values_after(model_, value_, state)).value;
  }

  const V& model_;
  const Value& value_;
};

/// Runs a policy along a numbered path as `follow_path` does, and finds its total and its luck.
template <class V, class P, class Values, class Visit>
Relaxed follow_with_control(const V& model, const P& policy, const Values& values,
                            const SimulationSettings& settings, int number, const Visit& visit) {
  Control<V, Values> control(model, values);
  const Random path = path_stream(settings, number);
  std::optional<typename V::Post> before;
  Relaxed found;
  double weight = 1;
  const auto add_luck = [&](int t, const auto& state, const auto& action, double reward,
                            const auto& post) {
    visit(t, state, action, reward, post);
    if (before) {
      found.luck += weight * control(path, t - 1, *before, state);
    }
    before.emplace(post);
    weight *= model.discount();
  };
  found.earned = follow_path(model, policy, settings, number, add_luck);
  return found;
}

/// Each total less a multiple of its luck: 1 if the values are good, 0 if they would add noise, or
/// the slope of a regression on the other paths if that does much better than either.
std::vector<double> controlled_totals(const std::vector<double>& totals,
                                      const std::vector<double>& lucks, bool antithetic);

/// Replaces the totals of a simulation, and their mean, with controlled ones.
inline void apply_control(Simulation& run, const std::vector<double>& lucks, bool antithetic) {
  run.totals = controlled_totals(run.totals, lucks, antithetic);
  run.value = mean_over_paths(run.totals, antithetic);
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/evaluate/impl/control.ipp"
#endif
