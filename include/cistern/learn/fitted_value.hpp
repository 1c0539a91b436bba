#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "cistern/learn/concave_part.hpp"
#include "cistern/learn/factor_survey.hpp"
#include "cistern/regression/basis.hpp"

namespace cistern {

/// The value function that FittedIteration learns: a regression for each phase, on coordinates
/// scaled to run from -1 to 1.
template <class Fit>
struct FittedValue {
  std::vector<detail::Centred> inputs{};  ///< The coordinates that the fits take.
  /// The fit of each phase. Without one, the value is zero.
  std::vector<std::optional<Fit>> fits{};
  /// For a small Indexed model, the prediction at every post-decision state, so that each is
  /// computed only once. It is empty otherwise.
  Vector table{};

  /// For a wide model, a column of weights for each of a few directions. They apply to the last of
  /// the inputs, and the fits take them in place of those. It is empty otherwise.
  Matrix directions{};
  /// With directions, the fits also take the first input's distance from this many even knots, so
  /// that a polynomial can bend along the level.
  int knots = 0;
  /// Where decisions move several inputs, what is added to the fit of each phase. It is empty
  /// otherwise.
  std::vector<detail::ConcavePart> concave_parts{};

  /// The number of inputs of a fit.
  [[nodiscard]] int width() const {
    return plain_inputs() + static_cast<int>(directions.cols()) + knots;
  }
  /// The number of the `inputs` that a fit takes as they are.
  [[nodiscard]] int plain_inputs() const {
    return detail::count(inputs) - static_cast<int>(directions.rows());
  }

  /// What a fit takes for a post-decision state.
  template <class V>
  [[nodiscard]] auto scaled(const V& model, const typename V::Post& post) const {
    return scaled(model.locate(post));
  }

  /// What a fit takes for these coordinates.
  template <class Coordinates>
  [[nodiscard]] Coordinates scaled(const Coordinates& raw) const {
    const int plain = plain_inputs();
    Coordinates point = Coordinates::Zero(width());
    read_plain_inputs(raw, point);
    for (int i = 0; i < directions.rows(); ++i) {
      const double input = inputs[plain + i](raw);
      for (int j = 0; j < directions.cols(); ++j) {
        point[plain + j] += input * directions(i, j);
      }
    }
    return point;
  }

  /// The value of a post-decision state.
  template <class V>
  double operator()(const V& model, const typename V::Post& post) const {
    if constexpr (Indexed<typename V::Model>) {
      if (table.size() > 0) {
        return model.post_split(post).blend(table.data());
      }
    }
    return predict(model.phase(post), scaled(model, post));
  }

  /// Returns the value as a function of the post-decision states that can follow `state`. The
  /// directions are evaluated once for all of them. The function refers to `model` and to this
  /// object.
  template <class V>
  [[nodiscard]] auto after(const V& model, const typename V::State& state) const {
    return After<V>(*this, model, state);
  }

 private:
  void read_plain_inputs(const auto& raw, auto& point) const {
    std::transform(inputs.begin(), inputs.begin() + plain_inputs(), point.data(),
                   [&](auto& in) { return in(raw); });
    for (int k = 1; k <= knots; ++k) {
      point[point.size() - k] = std::abs(point[0] + 1 - 2.0 * k / (knots + 1));
    }
  }

  [[nodiscard]] double predict(int phase, const auto& point) const {
    if (!fits[phase]) {
      return 0;
    }
    const double fitted = detail::value_at(*fits[phase], point, "the regressor's fit");
    return concave_parts.empty() ? fitted : fitted + concave_parts[phase](point.data());
  }

  template <class V>
  class After {
   public:
    After(const FittedValue& value, const V& model, const typename V::State& state)
        : value_(value), model_(model), phase_(model.phase(state)) {
      if constexpr (detail::HoldsLevels<typename V::Model>) {
        point_ = value.scaled(raw_ = model.locate(state));
      }
    }

    double operator()(const typename V::Post& post) const {
      if (value_.directions.size() == 0) {
        return value_(model_, post);
      }
      const auto raw = model_.locate(post);
      const auto is_same = [&](const detail::Centred& in) {
        return raw[in.index] == raw_[in.index];
      };
      if (raw_.size() == 0 || !std::all_of(value_.inputs.begin() + value_.plain_inputs(),
                                           value_.inputs.end(), is_same)) {
        point_ = value_.scaled(raw_ = raw);
      }
      return with_plain_inputs(raw);
    }

    /// For a store on paths, whose first coordinate is its level.
    [[nodiscard]] double at_level(double level) const {
      raw_[0] = level;
      return with_plain_inputs(raw_);
    }

   private:
    using Coordinates = decltype(detail::some<V>().locate(detail::some<typename V::Post>()));

    double with_plain_inputs(const Coordinates& raw) const {
      value_.read_plain_inputs(raw, point_);
      return value_.predict(phase_, point_);
    }

    const FittedValue& value_;
    const V& model_;
    int phase_;
    mutable Coordinates raw_;
    mutable Coordinates point_;
  };
};

namespace detail {

/// Puts the controlled inputs first, and returns directions on the others that run from -1 to 1. If
/// there are few others, it changes nothing and returns none.
Matrix reduce_inputs(std::vector<Centred>& inputs, const FactorSurvey& survey);

/// A value bends where a store is a whole number of steps from empty or full.
int knots_for(const FactorSurvey& survey);

/// Chooses the inputs of a FittedValue. Unless they are named, many exogenous ones give way to
/// their directions, or a quadratic in them would have hundreds of terms.
template <class V, class Fit>
void choose_inputs(FittedValue<Fit>& value, const V& model, const std::vector<std::string>& names) {
  constexpr int most_inputs = 15;
  value.inputs = centred(model.coordinates(), names);
  std::erase_if(value.inputs, [](const Centred& input) { return input.name == "phase"; });
  if constexpr (!DerivedFromFactored<typename V::Model>) {
    if (names.empty() && count(value.inputs) > most_inputs) {
      const FactorSurvey survey = survey_factors(model);
      value.directions = reduce_inputs(value.inputs, survey);
      value.knots = std::min(knots_for(survey), count(value.inputs) - value.width());
    }
  }
}

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/learn/impl/fitted_value.ipp"
#endif
