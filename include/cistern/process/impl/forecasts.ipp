#pragma once

#include "cistern/process/forecasts.hpp"

namespace cistern {

CISTERN_INLINE RecordedForecasts::RecordedForecasts(std::vector<Matrix> episodes)
    : episodes_(std::move(episodes)) {
  detail::require_at_least("the number of episodes", detail::count(episodes_), 1);
  for (int i = 0; i < detail::count(episodes_); ++i) {
    const Matrix& episode = episodes_[i];
    if (episode.size() == 0 || episode.rows() != steps() || episode.cols() != lookahead() + 1) {
      detail::fail<DataError>("episode {} is {} by {}, but all must have one size, and not 0", i,
                              episode.rows(), episode.cols());
    }
    if (!episode.allFinite() || episode.minCoeff() < 0) {
      detail::fail<DataError>("episode {} has a value that is missing or negative", i);
    }
  }
}

}  // namespace cistern
