#pragma once

#include <array>

#include "cistern/process/fit.hpp"

namespace cistern {
namespace detail {

inline StepPairs step_pairs(const Series& series) {
  std::vector<double> before;
  std::vector<double> after;
  for (int i = 1; i < series.size(); ++i) {
    if (series.follows(i)) {
      before.push_back(series.values[i - 1]);
      after.push_back(series.values[i]);
    }
  }
  if (before.size() < 30) {
    fail<DataError>("series '{}' is too short: it has {} steps without a gap, and a fit needs 30",
                    series.name, before.size());
  }
  return {to_eigen(before), to_eigen(after)};
}

CISTERN_INLINE Autoregression yule_walker(const Series& centred) {
  const StepPairs pairs = step_pairs(centred);
  const double variance = (pairs.before.square() + pairs.after.square()).mean() / 2;
  const double coefficient = (pairs.before * pairs.after).mean() / variance;
  if (!(std::abs(coefficient) < 1)) {
    fail<DataError>("series '{}' does not revert to a mean", centred.name);
  }
  return {coefficient, std::sqrt(central_moment(centred.values, 2) * (1 - square(coefficient)))};
}

CISTERN_INLINE Season remove_season(Series& series) {
  const double scale = to_eigen(series.values).cwiseAbs().maxCoeff();
  require_variation(series, scale);
  Season season = fit_season(series);
  for (int i = 0; i < series.size(); ++i) {
    series.values[i] -= season.at(series.clock(i));
  }
  require_variation(series, scale);
  return season;
}

/// Fits after = intercept + coefficient * before, by weighted least squares.
struct Line {
  double coefficient;
  double intercept;
  Eigen::ArrayXd squared_errors;

  Line(const StepPairs& pairs, const Eigen::ArrayXd& weights) {
    const double total = weights.sum();
    const Eigen::ArrayXd centred = pairs.before - (weights * pairs.before).sum() / total;
    coefficient = (weights * centred * pairs.after).sum() / (weights * centred.square()).sum();
    intercept = (weights * (pairs.after - coefficient * pairs.before)).sum() / total;
    squared_errors = (pairs.after - coefficient * pairs.before - intercept).square();
  }
};

CISTERN_INLINE JumpFit single_pass(const StepPairs& pairs) {
  const Eigen::ArrayXd moves = pairs.after - pairs.before;
  const double spread = std::sqrt((moves - moves.mean()).square().mean());
  const Eigen::ArrayXd jumps = (moves.abs() > 3 * spread).cast<double>();
  const Line line(pairs, 1 - jumps);
  const double ordinary = std::sqrt(((1 - jumps) * line.squared_errors).sum() / (1 - jumps).sum());
  const double jump = std::sqrt((jumps * moves.square()).sum() / std::max(jumps.sum(), 1.0));
  return {{line.coefficient, ordinary, jumps.mean() / 2, jump}, line.intercept};
}

/// Refines the normal mixture by expectation-maximisation, and with `refit_line` the coefficient
/// and intercept too. If the single pass found no large change to start from, the fit has no jumps.
inline Summary refine_by_likelihood(const StepPairs& pairs, bool refit_line, JumpFit& fit) {
  const Stopwatch watch;
  Autoregression& noise = fit.noise;
  Eigen::ArrayXd errors = (pairs.after - noise.coefficient * pairs.before - fit.intercept).square();
  const double least = 1e-6 * noise.deviation;
  // Without real jumps the likelihood is a flat ridge, along which only the paper's fit creeps on.
  const double rows = count(errors);
  const double least_gain = refit_line ? 1e-3 / square(rows) + 1e-10 : 1e-3 / rows;
  double previous = -unlimited;
  int round = 0;
  for (; noise.jump_chance > 0 && round < 5000; ++round) {
    const double narrow = square(noise.deviation);
    const double wide = square(noise.wide_deviation());
    // The odds against a jump are used because they cannot overflow on a large change.
    const Eigen::ArrayXd odds = (1 - noise.jump_chance) / noise.jump_chance *
                                std::sqrt(wide / narrow) *
                                (errors * (0.5 / wide - 0.5 / narrow)).max(-200).exp();
    const double likelihood = ((1 + odds).log() - errors * (0.5 / wide)).mean() +
                              std::log(noise.jump_chance / std::sqrt(wide));
    if (likelihood - std::exchange(previous, likelihood) < least_gain) {
      break;
    }
    const Eigen::ArrayXd jumps = 1 / (1 + odds);
    if (refit_line) {
      const Line line(pairs, jumps / wide + (1 - jumps) / narrow);
      errors = line.squared_errors;
      noise.coefficient = line.coefficient;
      fit.intercept = line.intercept;
    }
    const double ordinary = ((1 - jumps) * errors).sum() / (1 - jumps).sum();
    const double with_jump = std::max((jumps * errors).sum() / jumps.sum(), ordinary);
    noise = {noise.coefficient, std::sqrt(ordinary), jumps.mean(), std::sqrt(with_jump - ordinary)};
    if (!(noise.deviation > least)) {
      throw DataError(
          "the prices repeat so often that the mixture collapses: give --single-pass, which is "
          "JumpMethod::single_pass");
    }
  }
  return watch.summary(round < 5000 ? Status::converged : Status::iteration_limit, round);
}

/// The logarithm of E[exp(t y)] under the stationary distribution of y, which is the sum of all
/// past shocks, each shrunk by a power of the coefficient.
inline double cumulant(const Autoregression& noise, double t) {
  constexpr double negligible_weight = 1e-4;
  double sum = 0;
  for (double weight = 1; weight > negligible_weight; weight *= std::abs(noise.coefficient)) {
    const double jump = std::expm1(square(t * weight * noise.jump_deviation) / 2);
    sum += square(t * weight * noise.deviation) / 2 + std::log1p(noise.jump_chance * jump);
  }
  return sum;
}

/// The exact moments of a fitted price over the times of some data. Those of a draw depend on the
/// few jumps that it happens to have.
class ShiftedPriceMoments {
 public:
  ShiftedPriceMoments(const Season& season, const Series& data) {
    for (int i = 0; i < data.size(); ++i) {
      const double median = std::exp(season.at(data.clock(i)));
      for (int k = 1; k < count(seasonal_); ++k) {
        seasonal_.at(k) += std::pow(median, k) / data.size();
      }
    }
  }

  /// The mean of price + shift.
  [[nodiscard]] double mean(const Autoregression& noise) const {
    return seasonal_[1] * std::exp(cumulant(noise, 1));
  }

  /// The standard deviation over that mean.
  [[nodiscard]] double variation(const Autoregression& noise) const {
    return std::sqrt(excess(noise, 2));
  }

  [[nodiscard]] double kurtosis(const Autoregression& noise) const {
    const double second = excess(noise, 2);
    return (excess(noise, 4) - 4 * excess(noise, 3) + 6 * second) / square(second);
  }

 private:
  /// E[x^k] / E[x]^k - 1, for x = price + shift.
  [[nodiscard]] double excess(const Autoregression& noise, int k) const {
    return std::expm1(std::log(seasonal_.at(k) / std::pow(seasonal_[1], k)) + cumulant(noise, k) -
                      k * cumulant(noise, 1));
  }

  std::array<double, 5> seasonal_{};  // The mean of each power of exp(season).
};

/// Sets the season of `fit`, and returns what it leaves of log(price + shift).
inline Series log_residuals(Series price, PriceFit& fit) {
  for (double& value : price.values) {
    value = std::log(value + fit.shift);
  }
  fit.season = remove_season(price);
  return price;
}

inline bool is_within(double ratio, double factor) { return ratio < factor && ratio > 1 / factor; }

/// The paper's fit, at a shift that was asked for.
inline PriceFit fit_at_shift(const Series& price, double shift, JumpMethod jumps) {
  PriceFit fit{.step = price.step, .shift = shift};
  const StepPairs pairs = step_pairs(log_residuals(price, fit));
  JumpFit found = single_pass(pairs);
  if (jumps == JumpMethod::likelihood) {
    fit.summary = refine_by_likelihood(pairs, true, found);
  }
  if (!(std::abs(found.noise.coefficient) < 1)) {
    fail<DataError>(
        "series '{}' does not revert to a mean: its coefficient is {}. Let the shift be chosen",
        price.name, found.noise.coefficient);
  }
  // The intercept is dropped. It only compensates for asymmetric jumps, and with the model's
  // symmetric jumps it would move the mean away from the data's.
  fit.noise = found.noise;
  constexpr double far_factor = 1.3;
  const ShiftedPriceMoments model(fit.season, price);
  const double ratio = model.mean(fit.noise) * model.variation(fit.noise) / deviation(price.values);
  if (!is_within(ratio, far_factor)) {
    fit.summary.warnings.push_back(fmt::format(
        "at a shift of {:g} the model's standard deviation is {:.3g} times the data's. The default "
        "shift matches them",
        shift, ratio));
  }
  return fit;
}

/// Sets the noise of `fit`, with the variance and autocorrelation of the residuals. The likelihood
/// would take the coefficient from the calm steps, and so let every spike last far too long.
inline void match_noise(const Series& residuals, JumpMethod jumps, PriceFit& fit) {
  const Autoregression plain = yule_walker(residuals);
  const StepPairs pairs = step_pairs(residuals);
  JumpFit found{single_pass(pairs).noise};
  found.noise.coefficient = plain.coefficient;
  if (jumps == JumpMethod::likelihood) {
    fit.summary = refine_by_likelihood(pairs, false, found);
  }
  const double scale = plain.stationary_deviation() / found.noise.stationary_deviation();
  fit.noise = found.noise;
  fit.noise.deviation *= scale;
  fit.noise.jump_deviation *= scale;
}

/// Scales the jumps and the season so that the price has the data's standard deviation and mean.
/// Returns whether that was possible, without the deviation resting on spikes far beyond the
/// data's.
inline bool match_price_moments(const Series& price, PriceFit& fit) {
  constexpr double most_scale = 3;
  constexpr double near_factor = 1.05;
  constexpr double kurtosis_factor = 1.5;
  const ShiftedPriceMoments model(fit.season, price);
  const double level = mean(price.values) + fit.shift;
  const double variance = central_moment(price.values, 2);
  const auto ratio_at = [&](double jump_deviation) {
    Autoregression noise = fit.noise;
    noise.jump_deviation = jump_deviation;
    return level * model.variation(noise) / std::sqrt(variance);
  };
  if (!is_within(ratio_at(fit.noise.jump_deviation), near_factor)) {
    const double fitted = fit.noise.jump_deviation;
    fit.noise.jump_deviation = invert(ratio_at, 1, fitted / most_scale, fitted * most_scale);
  }
  for (double& hour_mean : fit.season.by_hour_of_week) {
    hour_mean += std::log(level / model.mean(fit.noise));
  }
  const double kurtosis = central_moment(price.values, 4) / square(variance);
  return is_within(ratio_at(fit.noise.jump_deviation), near_factor) &&
         model.kurtosis(fit.noise) < kurtosis_factor * std::max(kurtosis, 3.0);
}

/// Doubles the lowest shifted price, counted in standard deviations so that no unit matters, until
/// the moments can be matched. A large shift makes the logarithm linear, and then they match
/// already.
inline PriceFit fit_matching_moments(const Series& price, double lowest, JumpMethod jumps) {
  constexpr int first_power = -6;
  constexpr int last_power = 11;
  require_variation(price, std::abs(lowest));
  const double spread = deviation(price.values);
  for (int power = first_power;; ++power) {
    PriceFit fit{.step = price.step, .shift = std::ldexp(spread, power) - lowest};
    const Series residuals = log_residuals(price, fit);
    // A skew to the left means that the logarithm makes huge jumps of the lowest prices, which the
    // model would mirror upward. If the prices are so skewed themselves, it need only be mild.
    const bool mild = std::ldexp(spread, power) > mean(price.values) - lowest;
    if (!mild && central_moment(residuals.values, 3) < 0) {
      continue;
    }
    match_noise(residuals, jumps, fit);
    if (match_price_moments(price, fit) || power >= last_power) {
      return fit;
    }
  }
}

}  // namespace detail

CISTERN_INLINE PowerCurve fit_power_curve(const std::vector<double>& speed_m_s,
                                          const std::vector<double>& power_mw, int bins) {
  detail::require_at_least("bins", bins, 2);
  detail::require_at_least("the number of speeds", detail::count(speed_m_s), 2L * bins);
  detail::require(power_mw.size() == speed_m_s.size(), "the number of powers", power_mw.size(),
                  "the number of speeds");
  std::vector<std::pair<double, double>> points;
  for (std::size_t i = 0; i < speed_m_s.size(); ++i) {
    detail::require_finite("a speed or power", speed_m_s[i] + power_mw[i]);
    points.emplace_back(speed_m_s[i], power_mw[i]);
  }
  std::sort(points.begin(), points.end());
  PowerCurve curve;
  for (auto first = points.begin(); first != points.end();) {
    // A bin includes all speeds equal to its last one, so that the means rise strictly.
    auto last = first + std::min<long>(detail::count(points) / bins + 1, points.end() - first);
    last = std::find_if(last, points.end(),
                        [&](auto& point) { return point.first > (last - 1)->first; });
    const auto size = static_cast<double>(last - first);
    double& speed = curve.speeds_m_s.emplace_back();
    double& power = curve.power_mw.emplace_back();
    for (; first != last; ++first) {
      speed += first->first / size;
      power += first->second / size;
    }
    power = std::max(power, 0.0);
  }
  return curve;
}

CISTERN_INLINE PriceFit fit_price(const Series& price, const PriceFitSettings& settings) {
  detail::validate(price);
  const double lowest = *std::min_element(price.values.begin(), price.values.end());
  const auto with_moments = [&](PriceFit fit) {
    const detail::ShiftedPriceMoments model(fit.season, price);
    fit.mean = model.mean(fit.noise) - fit.shift;
    fit.deviation = model.mean(fit.noise) * model.variation(fit.noise);
    return fit;
  };
  if (!settings.shift && !settings.paper_shift) {
    return with_moments(detail::fit_matching_moments(price, lowest, settings.jumps));
  }
  const double shift = settings.shift.value_or(1 - lowest);
  detail::require(!settings.shift || !settings.paper_shift, "shift", shift,
                  "left out with paper_shift");
  detail::require(std::isfinite(shift) && shift + lowest > 0, "shift", shift,
                  fmt::format("above {}, minus the lowest price", -lowest));
  return with_moments(detail::fit_at_shift(price, shift, settings.jumps));
}

}  // namespace cistern
