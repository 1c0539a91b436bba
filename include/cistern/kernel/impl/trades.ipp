#pragma once

#include <cmath>

#include "cistern/kernel/trades.hpp"

namespace cistern::detail {

CISTERN_INLINE void TradeTable::add(double level, const Interval& moves) {
  Row row{single(level - after_.grid.low),
          points_between(level + moves.low, level + std::min(moves.high, 0.0)),
          points_between(level + std::max(moves.low, 0.0), level + moves.high), count(off_grid_)};
  for (const double move :
       {std::min(std::max(0.0, moves.low), moves.high), moves.low, moves.high}) {
    const Split place = after_.split(level + move);
    const double apart = std::min(std::abs(points_[place.lower] - level - move),
                                  std::abs(points_[place.upper] - level - move));
    if (apart > slack() / 2 && after_.hole_at(level + move, slack()) == nullptr &&
        (row.end_of_others == count(off_grid_) || off_grid_.back().move != single(move))) {
      off_grid_.push_back(
          {single(move), place.lower, place.upper, static_cast<float>(place.share)});
    }
  }
  row.end_of_others = count(off_grid_);
  rows_.push_back(row);
}

CISTERN_INLINE void TradeTable::back_up(int paths, const float* buy, const float* sell,
                                        const float* fit, float* realised, long stride,
                                        double discount, double carried) const {
  int path = 0;
  if (paths >= width) {
    Pass<TwoVectors> pass(*this, paths, stride, discount, carried);
    for (; path + width <= paths; path += width) {
      pass.run(buy + path, sell + path, fit + path, realised + path);
    }
  }
  if (path < paths) {
    Pass<float> pass(*this, paths, stride, discount, carried);
    for (; path < paths; ++path) {
      pass.run(buy + path, sell + path, fit + path, realised + path);
    }
  }
}

}  // namespace cistern::detail
