#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "cistern/process/counted_chain.hpp"
#include "cistern/process/daily_profile.hpp"

namespace cistern {

/// Settings of the price model behind a BatteryPolicy.
///
/// The model is price = baseline + scale * surprise, where the baseline is the day-ahead price or a
/// recent daily profile. The surprise, or scaled residual, follows a Markov chain whose transition
/// matrix depends on the hour and on a regime, which is a bin of the surprise's moving average.
/// docs/markets.md explains the model.
struct PriceModelSettings {
  int regimes = 10;  ///< The number of regimes, from 1 to 12.
  /// The half-life of the moving average, in hours. 0 means two and a half intervals, and at least
  /// an hour.
  double regime_half_life_hours = 0;
  /// The half-life, in days, with which the daily profile and the scale follow drift.
  double profile_half_life_days = 2;
  double memory_half_life_days = 365;  ///< The half-life of the transition counts, in days.
  bool refit = true;                   ///< Whether to keep learning from each day that passes.
};

namespace detail {

inline constexpr int most_regimes = 12;

inline PriceModelSettings filled_in(PriceModelSettings settings, const Series& price) {
  if (settings.regime_half_life_hours == 0) {
    settings.regime_half_life_hours = std::max(2.5 * price.step_hours(), 1.0);
  }
  return settings;
}

inline void validate(const PriceModelSettings& settings) {
  require_between("regimes", settings.regimes, 1, most_regimes);
  require_positive("regime_half_life_hours", settings.regime_half_life_hours);
  require_positive("profile_half_life_days", settings.profile_half_life_days);
  require_positive("memory_half_life_days", settings.memory_half_life_days);
}

/// A Markov model of prices by time of day, which is updated online.
///
///     price = baseline + scale * surprise.
///
/// The baseline is the day-ahead price where there is one, and otherwise the recent daily profile.
/// The state is the surprise's bin and a regime, which is the bin of a moving average of earlier
/// surprises. Transitions are counted by hour of the day (a block), and the counts decay with age.
struct PriceModel {
  /// One observed step, kept until its day closes.
  struct Step {
    int block = 0;
    int from = -1;  ///< The state before, or -1 after a gap.
    int to = 0;
    double surprise = 0;
  };

  PriceModelSettings settings;
  Seconds step = hour;
  std::vector<double> borders;         ///< The borders between bins of the surprise.
  std::vector<double> regime_borders;  ///< The borders between regimes.
  AdaptiveProfile profile;
  DailyProfile level{1};  ///< The mean absolute price, clipped to a few scales from the baseline.
  DailyProfile scale{1};  ///< The mean of |price - baseline|, clipped in the same way.
  Matrix moves{};         ///< Counts from each state (row) to each bin, block after block.
  Matrix regime_moves{};  ///< Counts from each state to each regime.
  Matrix surprises{};     ///< The sum of the surprises, by bin (row) and block.
  Matrix visits{};        ///< The number of surprises, by bin (row) and block.
  std::vector<Step> today{};
  double smoothed_surprise =
      0;           ///< The moving average of asinh(surprise), whose bin is the regime.
  int state = -1;  ///< The previous interval's state, or -1 after a gap.
  Seconds open_day = 0;
  bool learning = true;

  [[nodiscard]] int slots() const { return count(profile.means); }
  [[nodiscard]] int blocks() const { return std::min(slots(), 24); }
  [[nodiscard]] int block_of(int slot) const { return slot % slots() * blocks() / slots(); }
  [[nodiscard]] int bins() const { return count(borders) + 1; }
  [[nodiscard]] int regimes() const { return count(regime_borders) + 1; }
  [[nodiscard]] int states() const { return bins() * regimes(); }
  [[nodiscard]] int regime() const { return bin_of(regime_borders, smoothed_surprise); }

  [[nodiscard]] double baseline(int slot, std::optional<double> day_ahead) const {
    return day_ahead.value_or(profile.means[slot % slots()]);
  }

  /// The scale at a given baseline. Residuals are larger where prices are higher.
  [[nodiscard]] double scale_at(double base) const {
    constexpr double share = 0.5;
    const double usual = std::abs(level.means[0]) + scale.means[0];
    const double size = (std::abs(base) + scale.means[0]) / std::max(usual, 1e-9);
    return std::max(scale.means[0], 1e-9) * (1 - share + share * size);
  }

  /// Closes the open day if `clock` lies in another.
  void move_to(Seconds clock) {
    if (day_number(clock) == open_day) {
      return;
    }
    open_day = day_number(clock);
    if (learning) {
      close_day();
    }
  }

  /// Records one interval's price, and returns its surprise.
  double observe(Seconds clock, double price, std::optional<double> day_ahead);

  void close_day();

  void clear_counts();
};

/// The transition matrices and mean surprises that are estimated from a model's counts.
///
/// Each hour is smoothed with its neighbours. A row with few counts is shrunk toward the same
/// state's row over the whole day, and that toward the same bin's row over all regimes. A state
/// with no counts at all is absorbing.
struct PriceChains {
  std::vector<Matrix> chances;  ///< The transition matrix into each block.
  Matrix surprises;             ///< The mean surprise, by bin (row) and block.

  PriceChains() = default;

  /// Chains with a single state, whose surprise is zero.
  static PriceChains certain(int blocks);

  explicit PriceChains(const PriceModel& model);

 private:
  static Matrix normalised(Matrix rows);

  static Matrix around(const Matrix& counts, int block, int blocks);

  static Matrix pooled_rows(const PriceModel& model);
};

/// A model with one state and no counts. The first week of data sets its means, so that the first
/// days have a baseline to measure surprises from.
PriceModel blank_price_model(const Series& price, const PriceModelSettings& settings);

/// Fits the model. `day_ahead(i)` gives the day-ahead price of interval i, if it has one.
template <class DayAhead>
PriceModel fit_price_model(const Series& price, const DayAhead& day_ahead,
                           PriceModelSettings settings) {
  settings = filled_in(settings, price);
  validate(settings);
  PriceModel blank = blank_price_model(price, settings);
  std::vector<double> surprises(price.size());
  std::vector<double> smoothed_surprises(price.size());
  const auto run = [&] {
    PriceModel model = blank;
    model.clear_counts();
    for (int i = 0; i < price.size(); ++i) {
      if (!price.follows(i)) {
        model.state = -1;
      }
      surprises[i] = model.observe(price.clock(i), price.values[i], day_ahead(i));
      smoothed_surprises[i] = model.smoothed_surprise;
    }
    return model;
  };
  // Surprises do not depend on the bins, so one pass finds the bins and a second counts
  // transitions.
  run();
  // Most of a battery's profit lies in the tails, so the bins narrow there.
  constexpr std::array shares{0.005, 0.02, 0.06, 0.13,  0.22,  0.33,  0.45,  0.57, 0.68,
                              0.78,  0.86, 0.92, 0.955, 0.975, 0.988, 0.995, 0.998};
  blank.borders = quantile_borders(surprises, shares);
  // Above 1 the regimes are narrower at high prices, where a battery earns most.
  constexpr double regime_skew = 2.2;
  std::vector<double> regime_shares;
  for (int k = 1; k < settings.regimes; ++k) {
    regime_shares.push_back(1 - std::pow(1 - 1.0 * k / settings.regimes, regime_skew));
  }
  blank.regime_borders = quantile_borders(smoothed_surprises, regime_shares);
  PriceModel model = run();
  if (!settings.refit || price.size() < 2 * model.slots()) {
    model.close_day();
  }
  model.learning = settings.refit;
  return model;
}

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/process/impl/price_model.ipp"
#endif
