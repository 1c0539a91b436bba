#pragma once

// What simulation shows of a model's coordinates: which of them decisions change, and which
// directions among the rest foretell what a decision will be paid.

#include <array>
#include <vector>

#include "cistern/evaluate/simulate.hpp"
#include "cistern/exact/check_draws.hpp"
#include "cistern/learn/twin_paths.hpp"

namespace cistern::detail {

/// Steps under random decisions, path after path.
struct SurveySteps {
  /// The signals of a step. Those of the last kind come once for each controlled coordinate.
  enum Signal { slope, bend, reach, inflow };

  std::vector<int> phases;
  std::vector<int> ends;  ///< The step after the last of each path.
  Matrix coordinates;     ///< A column for each step's post-decision state.
  Matrix signals;         ///< A column for each step's decision.
};

inline double range_of(const Coordinate& given) {
  return given.high > given.low ? given.high - given.low : 1;
}

struct FactorSurvey {
  std::vector<Coordinate> coordinates;
  std::vector<int> controlled;  ///< The coordinates that decisions change.
  std::vector<int> exogenous;   ///< The others that vary within a phase.
  /// A column of weights on the exogenous coordinates for each direction, from the most telling.
  Matrix directions;
  SurveySteps steps;
};

/// The most directions that are kept. A quadratic in so many has 36 terms.
inline constexpr int most_directions = 7;

/// The most that a coordinate fell and rose in one step, as shares of its range.
Interval rates_of(const FactorSurvey& survey, int coordinate);

/// About how many steps at full rate cross a coordinate's range.
inline double steps_to_fill(const FactorSurvey& survey, int coordinate) {
  const Interval rates = rates_of(survey, coordinate);
  return 2 / (rates.high - rates.low);
}

/// The mean of each row of `numbers` in each phase.
Matrix means_by_phase(const Matrix& numbers, const std::vector<int>& phases);

/// Fills in the exogenous coordinates and their directions.
void find_directions(FactorSurvey& survey);

template <class V>
typename V::State survey_start(const V& model, int path, Random& random) {
  if constexpr (V::has_horizon) {
    if constexpr (HasRecording<typename V::Model>) {
      path %= model.model().recording().paths;
    }
    return start_of(model, path, random);
  } else {
    return model.next(model.random_post(random), random);
  }
}

/// Those of the `size` numbers of a post-decision state in which twins differ.
template <class V, class NumbersOf>
std::vector<int> controlled_entries(const V& model, int size, const NumbersOf& numbers_of) {
  constexpr int least_steps = 1000;
  constexpr int twins = 3;
  const int steps = V::has_horizon ? model.phases() : std::max(model.phases(), 100);
  std::vector<char> differs(size);
  for (int path = 0; path < std::max(least_steps / steps, 2); ++path) {
    Random random(2, path, stream_id::model_sample);
    const auto start = survey_start(model, path, random);
    const auto wander = [&](const auto& state) { return random_action(model, state, random); };
    for (const Twins<V>& group : twin_path(model, wander, start, twins, steps, random.child(0))) {
      const auto first = numbers_of(group.front());
      for (const auto& post : group) {
        const auto other = numbers_of(post);
        for (int k = 0; k < size; ++k) {
          differs[k] |= static_cast<char>(first[k] != other[k]);
        }
      }
    }
  }
  std::vector<int> controlled;
  for (int k = 0; k < size; ++k) {
    if (differs[k] != 0) {
      controlled.push_back(k);
    }
  }
  return controlled;
}

/// The lowest, a middle and the highest action of a state. Vector actions have no order, so theirs
/// are those of three fixed streams.
template <class V>
std::array<typename V::Action, 3> spread_actions(const V& model, const typename V::State& state) {
  if constexpr (HasInterval<typename V::Model>) {
    const Interval range = model.actions(state);
    return {range.low, (range.low + range.high) / 2, range.high};
  } else if constexpr (HasActions<typename V::Model>) {
    const int last = count(model.actions(state)) - 1;
    return {model.action_at(state, 0), model.action_at(state, last / 2),
            model.action_at(state, last)};
  } else {
    std::array streams{Random(0), Random(1), Random(2)};
    return {random_action(model, state, streams[0]), random_action(model, state, streams[1]),
            random_action(model, state, streams[2])};
  }
}

template <class V>
class FactorSurveyor {
 public:
  explicit FactorSurveyor(const V& model)
      : model_(model), found_{model.coordinates(), {}, {}, {}, {}} {
    constexpr int usual_steps = 60'000;
    constexpr int fewest_paths = 4;
    found_.controlled = controlled_entries(
        model, size(), [&](const auto& post) { return checked_point(model, post, size()); });
    const int steps = V::has_horizon ? model.phases() : std::max(2 * model.phases(), 200);
    int paths = std::max(usual_steps / steps, fewest_paths);
    if constexpr (V::has_horizon && HasRecording<typename V::Model>) {
      paths = std::min(paths, model.model().recording().paths);
    }
    require_room("coordinates of samples", 3.0 * paths * steps * size(), sizeof(double));
    found_.steps.coordinates.resize(size(), long{paths} * steps);
    found_.steps.signals.setZero(SurveySteps::inflow + inflows(), long{paths} * steps);
    for (int path = 0; path < paths; ++path) {
      walk(path, steps);
    }
  }

  [[nodiscard]] FactorSurvey found() && {
    find_directions(found_);
    return std::move(found_);
  }

 private:
  [[nodiscard]] int size() const { return count(found_.coordinates); }
  [[nodiscard]] int inflows() const { return std::min(count(found_.controlled), 4); }

  void walk(int path, int steps) {
    SurveySteps& seen = found_.steps;
    Random random(3, path, stream_id::model_sample);
    Explorer explorer(1, random.child(0));
    auto state = survey_start(model_, path, random);
    for (int t = 0; t < steps; ++t) {
      const auto never_asked = [&](const auto& here) {
        return random_action(model_, here, random);
      };
      const auto post = model_.post(state, explorer(model_, never_asked, state));
      if (t > 0) {
        read_signals(state, count(seen.phases));
      }
      seen.coordinates.col(count(seen.phases)) = checked_point(model_, post, size());
      seen.phases.push_back(checked_phase(model_, post));
      if (t + 1 < steps) {
        state = model_.next(post, random);
      }
    }
    seen.ends.push_back(count(seen.phases));
  }

  /// Changes in the controlled coordinates count as shares of their ranges, so units do not matter.
  void read_signals(const typename V::State& state, int step) {
    const auto actions = spread_actions(model_, state);
    const auto low = model_.locate(model_.post(state, actions[0]));
    const auto high = model_.locate(model_.post(state, actions[2]));
    auto signals = found_.steps.signals.col(step);
    double squares = 0;
    for (int i = 0; i < count(found_.controlled); ++i) {
      const int k = found_.controlled[i];
      const double range = range_of(found_.coordinates[k]);
      squares += square((high[k] - low[k]) / range);
      if (i < inflows()) {
        signals[SurveySteps::inflow + i] =
            ((low[k] + high[k]) / 2 - found_.steps.coordinates(k, step - 1)) / range;
      }
    }
    const double reach = std::sqrt(squares);
    const auto reward = [&](int i) { return model_.reward(state, actions[i]); };
    const double per_unit = reach > 1e-9 ? 1 / reach : NAN;
    signals[SurveySteps::slope] = (reward(2) - reward(0)) * per_unit;
    signals[SurveySteps::bend] = (reward(2) + reward(0) - 2 * reward(1)) * per_unit;
    signals[SurveySteps::reach] = reach;
  }

  const V& model_;
  FactorSurvey found_;
};

/// Surveys a Sampled model. Its draws are the same whatever a learner's seed.
template <class V>
FactorSurvey survey_factors(const V& model) {
  return FactorSurveyor<V>(model).found();
}

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/learn/impl/factor_survey.ipp"
#endif
