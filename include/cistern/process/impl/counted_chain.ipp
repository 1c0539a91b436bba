#pragma once

#include "cistern/process/counted_chain.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE std::vector<double> quantile_borders(std::vector<double> sample,
                                                    std::span<const double> shares) {
  std::sort(sample.begin(), sample.end());
  std::vector<double> borders;
  for (const double share : shares) {
    const double border = sample[static_cast<std::size_t>(share * (count(sample) - 1))];
    if (border < sample.back() && (borders.empty() || border > borders.back())) {
      borders.push_back(border);
    }
  }
  return borders;
}

}  // namespace detail

CISTERN_INLINE std::vector<Chain> count_chain(const Series& series, int states, Seconds cycle) {
  detail::validate(series);
  detail::require_at_least("states", states, 1);
  detail::require(cycle > 0 && cycle % series.step == 0, "cycle", cycle, "a whole number of steps");
  std::vector<double> shares;
  for (int i = 1; i < states; ++i) {
    shares.push_back(1.0 * i / states);
  }
  const std::vector<double> borders = detail::quantile_borders(series.values, shares);
  const int size = detail::count(borders) + 1;
  const auto phases = static_cast<int>(cycle / series.step);
  // The last matrix of `moves`, and the last column of `sums` and `visits`, pool all phases.
  std::vector<Matrix> moves(phases + 1, Matrix::Zero(size, size));
  Matrix sums = Matrix::Zero(size, phases + 1);
  Matrix visits = sums;
  for (int i = 0; i < series.size(); ++i) {
    const int bin = detail::bin_of(borders, series.values[i]);
    const Seconds since_monday = series.clock(i) + 3 * detail::day;
    for (const Seconds phase :
         {detail::floor_mod(since_monday, cycle) / series.step, Seconds{phases}}) {
      sums(bin, phase) += series.values[i];
      ++visits(bin, phase);
      if (i + 1 < series.size() && series.follows(i + 1)) {
        ++moves[phase](bin, detail::bin_of(borders, series.values[i + 1]));
      }
    }
  }
  std::vector<Chain> chains(phases, {series.name, {}, Matrix::Identity(size, size)});
  for (int phase = 0; phase < phases; ++phase) {
    for (int bin = 0; bin < size; ++bin) {
      const int source = visits(bin, phase) > 0 ? phase : phases;
      chains[phase].values.push_back(sums(bin, source) / visits(bin, source));
      const auto row = moves[moves[phase].row(bin).sum() > 0 ? phase : phases].row(bin);
      if (row.sum() > 0) {
        chains[phase].chances.row(bin) = row / row.sum();
      }
    }
  }
  return chains;
}

}  // namespace cistern
