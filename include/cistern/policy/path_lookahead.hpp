#pragma once

// The lookahead of a store on paths, and its plan's values.

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "cistern/paths/model.hpp"
#include "cistern/policy/level_plan.hpp"
#include "cistern/policy/lookahead.hpp"

namespace cistern {

/// The planner of a LookaheadPolicy for a store on paths. It plans as if a forecast were sure:
///
///     maximise  sum over k = 0, ..., L of discount^k reward(t + k, level, move, forecast[k])
///
/// within the store's limits. The plan stops with the forecast, or at the horizon. Its inputs are
/// the entries of the observation that are forecast.
///
/// A store with a `quote` and rate limits that do not depend on the level is planned exactly, by
/// merging slopes. Any other is planned on its grid of levels. Copies are cheap, and threads may
/// share one.
///
/// @code
/// // The observation is the price, and then its forecasts.
/// const auto forecast = [](int, const cistern::Point& seen) { return seen.tail(seen.size() - 1);
/// }; const cistern::LookaheadPolicy policy{cistern::PathLookahead(model, forecast)};
/// @endcode
///
/// @tparam Model A PathModel.
template <class Model>
class PathLookahead {
 public:
  using State = typename Model::State;              ///< A state of the model.
  using Observation = typename Model::Observation;  ///< Its observation, a Point or a Vector.
  /// The value of the level that decision `t` leaves, where a plan stops short of the horizon.
  using EndValue = std::function<double(int t, double level)>;

  /// Plans for `model` on `forecast`.
  /// @param model a model from `on_paths` or `on_history`, which is copied.
  /// @param forecast is called as `forecast(t, observed)`, and returns the observations that are
  /// expected after step `t`: a matrix with a row for each lead from 1, and a column for each
  /// entry. Later entries may be left out, and then keep their present values. So a vector
  /// forecasts the first entry alone.
  /// @param end_value what a level is worth after the forecast ends. By default it is nothing.
  template <class Forecast>
  PathLookahead(const Model& model, Forecast forecast, EndValue end_value = {})
      : data_(
            std::make_shared<const Data>(Data{view(model), as_function(model, std::move(forecast)),
                                              std::move(end_value), all_rates(model)})) {}

  /// The state's step on its path.
  [[nodiscard]] static int step(const State& state) { return state.step; }

  /// The present observation and the forecast, as far as the horizon, with a row for each.
  /// @throws ArgumentError if the state's step is outside the horizon, or the forecast has more
  /// columns than the observation has entries.
  /// @throws ModelError if the forecast takes a Point, which cannot hold the observation.
  [[nodiscard]] Matrix inputs(const State& state) const {
    const Matrix ahead = data_->forecast(state.step, state.observed);
    if (ahead.cols() > state.observed.size()) {
      detail::fail<ArgumentError>(
          "the forecast has {} columns, but an observation has {} entries: give a row for each "
          "lead",
          ahead.cols(), state.observed.size());
    }
    Eigen::Index leads = ahead.rows();
    if constexpr (has_horizon) {
      detail::require_between("the state's step", state.step, 0, model().horizon() - 1);
      leads = std::min<Eigen::Index>(leads, model().horizon() - 1 - state.step);
    }
    Matrix all(leads + 1, ahead.cols());
    for (Eigen::Index k = 0; k < ahead.cols(); ++k) {
      all(0, k) = state.observed[k];
      std::copy_n(ahead.data() + k * ahead.rows(), leads, &all(0, k) + 1);
    }
    return all;
  }

  /// The first move of the best plan on `inputs`.
  /// @throws ModelError if an input, a reward or an end value is not finite, or no move is
  /// feasible.
  double operator()(const State& state, const Matrix& inputs) const {
    return first_move(state, values(state, inputs));
  }

  /// The model that it plans for.
  [[nodiscard]] const Model& model() const { return data_->model.model(); }

  /// @cond
  [[nodiscard]] detail::PlanValues values(const State& state, const Matrix& inputs) const {
    if (!std::isfinite(inputs.sum())) {
      detail::fail<ModelError>("a forecast at step {} is NaN or infinite", state.step);
    }
    if (is_last(state.step)) {
      return {detail::GridValues(held_after(state.step)).polyline()};
    }
    if constexpr (may_merge_slopes) {
      if (auto found = by_slopes(state, inputs)) {
        return *std::move(found);
      }
    }
    return on_grid(state, inputs);
  }

  [[nodiscard]] double work(const State& state, const Matrix& inputs) const {
    return values(state, inputs).work;
  }
  /// @endcond

 private:
  using Store = std::remove_cvref_t<decltype(std::declval<const Model&>().store())>;
  static constexpr bool has_horizon = View<Model>::has_horizon;
  static constexpr bool may_merge_slopes =
      detail::HasQuote<Store> && !detail::HasObservedMoves<Store>;

  struct Data {
    View<Model> model;
    std::function<Matrix(int, const Observation&)> forecast;
    EndValue end_value;
    std::vector<std::optional<Interval>> rates;  // By phase, where slopes can be merged.
  };

  /// The forecast sees only the entries that `model` has, and no features that follow them.
  template <class Forecast>
  static auto as_function(const Model& model, Forecast forecast) {
    static_assert(std::is_invocable_r_v<Matrix, const Forecast&, int, const Observation&>,
                  "cistern: a forecast must be callable as `forecast(t, observed)`, giving a "
                  "matrix with a row for each lead");
    constexpr bool as_it_is = std::same_as<Observation, Point> ||
                              std::invocable<const Forecast&, int, const detail::Wide&>;
    Random random(0);
    const Eigen::Index width = model.start(random).observed.size();
    return [forecast = std::move(forecast), width](int t, const Observation& observed) {
      // One expression, as the result may refer to a converted observation.
      const auto call = [&](const Observation& own) {
        return Matrix(forecast(t, detail::passed<as_it_is>(own, "the forecast")));
      };
      return observed.size() > width ? call(observed.head(width)) : call(observed);
    };
  }

  static std::vector<std::optional<Interval>> all_rates([[maybe_unused]] const Model& model) {
    std::vector<std::optional<Interval>> all;
    if constexpr (may_merge_slopes) {
      for (int t = 0; t < view(model).phases(); ++t) {
        all.push_back(detail::constant_rates(
            model.store(), t, model.held_after({std::max(t - 1, 0)}), model.held_after({t})));
      }
    }
    return all;
  }

  [[nodiscard]] static int phase_of(int step) { return has_horizon ? step : 0; }
  [[nodiscard]] bool is_last(int step) const {
    return has_horizon && step + 1 == data_->model.phases();
  }
  [[nodiscard]] const detail::HeldGrid& held_after(int step) const {
    return model().held_after({step});
  }

  static void foresee(const Matrix& inputs, int lead, Observation& observed) {
    for (Eigen::Index k = 0; k < inputs.cols(); ++k) {
      observed[k] = inputs(lead, k);
    }
  }

  /// The values after the plan's last decision, unless they are nothing.
  [[nodiscard]] std::optional<detail::GridValues> end_values(
      int step, [[maybe_unused]] const Observation& observed) const {
    const auto tabulated = [&](const auto& value_of) {
      detail::GridValues end(held_after(step));
      std::transform(end.levels.begin(), end.levels.end(), end.values.begin(), value_of);
      return end;
    };
    if constexpr (has_horizon && detail::HasTerminalValue<Store>) {
      if (is_last(step)) {
        return tabulated([&](double x) { return model().store().terminal_value(x, observed); });
      }
    }
    if (data_->end_value && !is_last(step)) {
      return tabulated([&](double x) { return data_->end_value(step, x); });
    }
    return std::nullopt;
  }

  /// Nothing if the plan is not concave, as when a negative price makes losing energy pay.
  [[nodiscard]] std::optional<detail::PlanValues> by_slopes(const State& state,
                                                            const Matrix& inputs) const {
    constexpr double work_of_a_lead = 10;
    thread_local detail::ConcavePlan plan;
    const int leads = static_cast<int>(inputs.rows()) - 1;
    Observation observed = state.observed;
    foresee(inputs, leads, observed);
    const auto end = end_values(state.step + leads, observed);
    if (!end) {
      plan.reset(held_after(state.step + leads));
    } else if (end->held.holes || !plan.reset(*end)) {
      return std::nullopt;
    }
    for (int lead = leads; lead > 0; --lead) {
      const int t = phase_of(state.step + lead);
      foresee(inputs, lead, observed);
      const Quote quote = model().store().quote(t, observed);
      if (!data_->rates[t] || !(quote.sell <= quote.buy && quote.buy - quote.sell < unlimited)) {
        return std::nullopt;
      }
      plan.step_back(quote, *data_->rates[t], model().discount(),
                     detail::kept_by(model().store(), t), held_after(state.step + lead - 1));
    }
    return detail::PlanValues{plan.polyline(), work_of_a_lead * leads};
  }

  [[nodiscard]] detail::PlanValues on_grid(const State& state, const Matrix& inputs) const {
    const int leads = static_cast<int>(inputs.rows()) - 1;
    Observation observed = state.observed;
    foresee(inputs, leads, observed);
    const auto end = end_values(state.step + leads, observed);
    detail::GridValues later = end ? *end : detail::GridValues(held_after(state.step + leads));
    double work = 0;
    for (int lead = leads;; --lead) {
      if (!std::isfinite(detail::to_eigen(later.values).sum())) {
        detail::fail<ModelError>(
            "in the plan of step {}, a reward or a value after step {} is NaN or infinite",
            state.step, state.step + lead);
      }
      if (lead == 0) {
        return {later.polyline(), work};
      }
      foresee(inputs, lead, observed);
      later = step_back(state.step + lead, observed, later, work);
    }
  }

  /// The values before the decision at `step`, from those after it.
  [[nodiscard]] detail::GridValues step_back(int step, const Observation& observed,
                                             const detail::GridValues& later, double& work) const {
    const Store& store = model().store();
    const int t = phase_of(step);
    const double kept = detail::kept_by(store, t);
    detail::GridValues before(reaching(step, observed, later.held));
    [[maybe_unused]] Quote quote;
    if constexpr (detail::HasQuote<Store>) {
      quote = store.quote(t, observed);
    }
    for (int i = 0; i < detail::count(before.levels); ++i) {
      const double level = kept * before.levels[i];
      const auto reward = [&](double move) -> double {
        if constexpr (detail::HasQuote<Store>) {
          return quote.reward(move);
        } else {
          return store.reward(t, level, move, observed);
        }
      };
      before.values[i] = detail::best_total(level, rates(t, level, observed), reward,
                                            model().discount(), later, work);
    }
    return before;
  }

  /// The levels before `step` from which its decision can reach `after`. The model knows them
  /// already, unless the moves depend on the observation.
  [[nodiscard]] detail::HeldGrid reaching(int step, [[maybe_unused]] const Observation& observed,
                                          [[maybe_unused]] const detail::HeldGrid& after) const {
    if constexpr (detail::HasObservedMoves<Store>) {
      const int t = phase_of(step);
      const double kept = detail::kept_by(model().store(), t);
      return detail::levels_reaching(held_after(step - 1), [&](double level) {
        return detail::can_reach(kept * level, rates(t, kept * level, observed), after, 0);
      });
    } else {
      return held_after(step - 1);
    }
  }

  [[nodiscard]] Interval rates(int t, double level,
                               [[maybe_unused]] const Observation& observed) const {
    if constexpr (detail::HasObservedMoves<Store>) {
      return model().store().moves(t, level, observed);
    } else {
      return model().store().moves(t, level);
    }
  }

  /// The model's greedy step, which also tries the plan's own corners, and keeps to the levels from
  /// which the plan is feasible, or as near to them as it can.
  [[nodiscard]] double first_move(const State& state, const detail::PlanValues& plan) const {
    const Interval range = model().actions(state);
    const std::vector<double>& corners = plan.later.levels();
    const double low = std::clamp(corners.front() - state.level, range.low, range.high);
    const double high = std::clamp(corners.back() - state.level, low, range.high);
    const auto value_of = [&](double move) {
      move = std::clamp(move, low, high);
      return model().reward(state, move) + model().discount() * plan.at(state.level + move);
    };
    double best = std::clamp(model().greedy(state, value_of), low, high);
    double most = value_of(best);
    for (const double corner : corners) {
      const double move = corner - state.level;
      if (move > low && move < high) {
        if (const double total = value_of(move); total > most + 1e-12 * std::abs(most)) {
          best = move;
          most = total;
        }
      }
    }
    return best;
  }

  std::shared_ptr<const Data> data_;
};

/// The values of a lookahead's plans, as a ValueFunction: what the rest of the plan earns from a
/// post-decision state, on the adjusted forecast. Get one from `policy.value()`.
/// @tparam Planner A PathLookahead.
template <class Planner>
class LookaheadValue {
 public:
  using State = typename Planner::State;  ///< A state of the model.

  /// The values of this policy's plans.
  explicit LookaheadValue(LookaheadPolicy<Planner> policy) : policy_(std::move(policy)) {}

  /// The value of one post-decision state, which takes a plan. It throws as the policy does.
  double operator()(const State& post) const { return plan(post).at(post.level); }

  /// Plans once, and returns the value of any post-decision state that can follow `state`.
  template <class V>
  [[nodiscard]] auto after(const V& /*model*/, const State& state) const {
    return [found = plan(state)](const State& post) { return found.at(post.level); };
  }

  /// The plan's marginal values: what a unit of the level is worth after the decision in `state`,
  /// on average over each of `parts` equal parts of the store, from the lowest.
  /// @throws ArgumentError if `parts` is below 1, or as the policy does.
  [[nodiscard]] Vector marginal_values(const State& state, int parts) const {
    detail::require_at_least("parts", parts, 1);
    const detail::PlanValues found = plan(state);
    Grid borders = policy_.planner().model().levels();
    borders.points = parts + 1;
    Vector slopes(parts);
    for (int k = 0; k < parts; ++k) {
      slopes[k] = (found.at(borders.at(k + 1)) - found.at(borders.at(k))) / borders.step();
    }
    return slopes;
  }

 private:
  [[nodiscard]] detail::PlanValues plan(const State& state) const {
    return policy_.planner().values(state, policy_.inputs(state));
  }

  LookaheadPolicy<Planner> policy_;
};

}  // namespace cistern
