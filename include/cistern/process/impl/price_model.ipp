#pragma once

#include "cistern/process/price_model.hpp"

namespace cistern::detail {

CISTERN_INLINE double PriceModel::observe(Seconds clock, double price,
                                          std::optional<double> day_ahead) {
  move_to(clock);
  const int slot = slot_of(clock, step);
  const double base = baseline(slot, day_ahead);
  const double surprise = (price - base) / scale_at(base);
  const int next = regime() * bins() + bin_of(borders, surprise);
  if (learning) {
    today.push_back({block_of(slot), state, next, surprise});
    // A spike says little about tomorrow, so it is clipped before it enters the means.
    constexpr double clipped_at_scales = 4;
    // These two keep the scale from sticking at zero after a stretch of constant prices.
    constexpr double least_clip_share = 0.05;
    constexpr double least_scale_share = 1e-3;
    const double clip = clipped_at_scales * scale_at(base) + least_clip_share * std::abs(price);
    const double held = std::clamp(price, base - clip, base + clip);
    profile.add(slot, held, scale_at(base));
    level.add(0, std::abs(held));
    scale.add(0, std::abs(held - base) + least_scale_share * std::abs(held));
  }
  const double hours = static_cast<double>(step) / hour;
  smoothed_surprise += (1 - std::exp2(-hours / settings.regime_half_life_hours)) *
                       (std::asinh(surprise) - smoothed_surprise);
  state = next;
  return surprise;
}

CISTERN_INLINE void PriceModel::close_day() {
  const double remembered = std::exp2(-1 / settings.memory_half_life_days);
  for (Matrix* counts : {&moves, &regime_moves, &surprises, &visits}) {
    *counts *= remembered;
  }
  for (const Step& seen : today) {
    const int bin = seen.to % bins();
    surprises(bin, seen.block) += seen.surprise;
    visits(bin, seen.block) += 1;
    if (seen.from >= 0) {
      moves(seen.from, seen.block * bins() + bin) += 1;
      regime_moves(seen.from, seen.to / bins()) += 1;
    }
  }
  today.clear();
  profile.close_day(settings.profile_half_life_days);
  for (DailyProfile* mean : {&level, &scale}) {
    mean->close_day(std::exp2(-1 / (1.5 * settings.profile_half_life_days)));
  }
}

CISTERN_INLINE void PriceModel::clear_counts() {
  moves = Matrix::Zero(states(), long{blocks()} * bins());
  regime_moves = Matrix::Zero(states(), regimes());
  surprises = visits = Matrix::Zero(bins(), blocks());
}

CISTERN_INLINE PriceChains PriceChains::certain(int blocks) {
  PriceChains chains;
  chains.chances.assign(blocks, Matrix::Ones(1, 1));
  chains.surprises = Matrix::Zero(1, blocks);
  return chains;
}

CISTERN_INLINE PriceChains::PriceChains(const PriceModel& model)
    : surprises(model.bins(), model.blocks()) {
  const int bins = model.bins();
  const Matrix all_day = pooled_rows(model);
  Matrix regime_probabilities = model.regime_moves;
  for (int s = 0; s < model.states(); ++s) {
    regime_probabilities(s, s / bins) += 1e-3;
    regime_probabilities.row(s) /= regime_probabilities.row(s).sum();
  }
  // These are the weights, in observations, of the whole day's estimate as a prior for an hour's
  // transition probabilities and for its means.
  constexpr double row_prior = 6;
  constexpr double mean_prior = 30;
  const Vector usual =
      model.surprises.rowwise().sum().array() / (model.visits.rowwise().sum().array() + 1e-9);
  for (int block = 0; block < model.blocks(); ++block) {
    const Matrix rows =
        normalised(around(model.moves, block, model.blocks()) + row_prior * all_day);
    Matrix& joint = chances.emplace_back(model.states(), model.states());
    for (long regime = 0; regime < model.regimes(); ++regime) {
      joint.middleCols(regime * bins, bins) = regime_probabilities.col(regime).asDiagonal() * rows;
    }
    surprises.col(block) =
        (around(model.surprises, block, model.blocks()) + mean_prior * usual).array() /
        (around(model.visits, block, model.blocks()).array() + mean_prior);
  }
  // A bin's mean stays inside the bin even when it has no data, so that prices rise with the bin.
  for (int bin = 1; bin < bins; ++bin) {
    surprises.row(bin) = surprises.row(bin).cwiseMax(model.borders[bin - 1]);
    surprises.row(bin - 1) = surprises.row(bin - 1).cwiseMin(model.borders[bin - 1]);
  }
}

CISTERN_INLINE Matrix PriceChains::normalised(Matrix rows) {
  rows.array().colwise() /= Vector(rows.rowwise().sum()).array();
  return rows;
}

CISTERN_INLINE Matrix PriceChains::around(const Matrix& counts, int block, int blocks) {
  const long width = counts.cols() / blocks;
  constexpr double half_width = 2;  // The half-width of the triangular kernel, in hours.
  Matrix sum = Matrix::Zero(counts.rows(), width);
  for (int k = 0; k < blocks; ++k) {
    const int apart = std::min((k - block + blocks) % blocks, (block - k + blocks) % blocks);
    if (const double weight = 1 - apart * (24.0 / blocks) / half_width; weight > 0) {
      sum += weight * counts.middleCols(k * width, width);
    }
  }
  return sum;
}

CISTERN_INLINE Matrix PriceChains::pooled_rows(const PriceModel& model) {
  const long bins = model.bins();
  Matrix by_state = Matrix::Zero(model.states(), bins);
  for (int block = 0; block < model.blocks(); ++block) {
    by_state += model.moves.middleCols(block * bins, bins);
  }
  Matrix by_bin = 1e-3 * Matrix::Identity(bins, bins);
  for (int regime = 0; regime < model.regimes(); ++regime) {
    by_bin += by_state.middleRows(regime * bins, bins);
  }
  return normalised(by_state + 5 * normalised(by_bin).replicate(model.regimes(), 1));
}

CISTERN_INLINE PriceModel blank_price_model(const Series& price,
                                            const PriceModelSettings& settings) {
  PriceModel blank{settings, price.step, {}, {}, AdaptiveProfile(slots_per_day(price.step))};
  const int warm_up = std::min(price.size(), 7 * blank.slots());
  for (int i = 0; i < warm_up; ++i) {
    blank.profile.slow.add(slot_of(price.clock(i), price.step), price.values[i]);
    blank.level.add(0, std::abs(price.values[i]));
    blank.scale.add(0, std::abs(price.values[i] - price.values[i / 2]));
  }
  blank.profile.fast = blank.profile.slow;
  blank.open_day = day_number(price.clock(0)) - 1;
  blank.clear_counts();
  return blank;
}

}  // namespace cistern::detail
