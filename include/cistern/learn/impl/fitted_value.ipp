#pragma once

#include "cistern/learn/fitted_value.hpp"

namespace cistern::detail {

CISTERN_INLINE Matrix reduce_inputs(std::vector<Centred>& inputs, const FactorSurvey& survey) {
  if (count(survey.exogenous) <= most_directions || survey.directions.size() == 0) {
    return {};
  }
  const std::vector<Centred> all = std::exchange(inputs, {});
  for (const Centred& input : all) {
    if (std::count(survey.controlled.begin(), survey.controlled.end(), input.index) > 0) {
      inputs.push_back(input);
    }
  }
  Matrix directions = survey.directions;
  Matrix along = Matrix::Zero(directions.cols(), survey.steps.coordinates.cols());
  for (int i = 0; i < directions.rows(); ++i) {
    const auto seen = survey.steps.coordinates.row(survey.exogenous[i]);
    inputs.push_back(
        {survey.coordinates[survey.exogenous[i]].name, survey.exogenous[i], seen.mean(), 1});
    along += directions.row(i).transpose().lazyProduct((seen.array() - seen.mean()).matrix());
  }
  for (int j = 0; j < directions.cols(); ++j) {
    directions.col(j) /= along.row(j).cwiseAbs().maxCoeff();
  }
  return directions;
}

CISTERN_INLINE int knots_for(const FactorSurvey& survey) {
  constexpr double fewest_pieces = 3;
  constexpr double most_pieces = 5;
  if (survey.controlled.empty()) {
    return 0;
  }
  const auto pieces = static_cast<int>(std::round(
      std::clamp(steps_to_fill(survey, survey.controlled[0]), fewest_pieces, most_pieces)));
  return pieces - 1;
}

}  // namespace cistern::detail
