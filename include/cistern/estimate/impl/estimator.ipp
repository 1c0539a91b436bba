#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cistern/estimate/estimator.hpp"

namespace cistern::detail {

inline bool is_fixed(const Parameter& parameter, const EstimationSettings& settings) {
  return std::count(settings.fixed.begin(), settings.fixed.end(), parameter.name) > 0;
}

CISTERN_INLINE std::vector<Parameter> started(std::vector<Parameter> all,
                                              const EstimationSettings& settings) {
  std::vector<std::string> names;
  for (Parameter& p : all) {
    names.push_back(p.name);
    if (settings.start.contains(p.name)) {
      p.value = settings.start.at(p.name);
    }
    require(p.value >= p.low && p.value <= p.high && std::isfinite(p.value) &&
                (is_fixed(p, settings) || (p.value > p.low && p.value < p.high)),
            p.name, p.value, fmt::format("between {} and {}", p.low, p.high));
  }
  std::vector<std::string> named = settings.fixed;
  for (const auto& entry : settings.start) {
    named.push_back(entry.first);
  }
  for (const std::string& name : named) {
    if (std::count(names.begin(), names.end(), name) == 0) {
      fail<ArgumentError>("the model has no parameter '{}'; it has {}", name, joined(names));
    }
  }
  return all;
}

CISTERN_INLINE Estimator::Estimator(Objective& objective, const ChoiceRecord& record,
                                    std::vector<Parameter> parameters,
                                    const EstimationSettings& settings, Estimation found)
    : objective_(objective),
      record_(record),
      settings_(settings),
      parameters_(std::move(parameters)),
      search_(objective, parameters_, settings.search),
      found_(std::move(found)) {
  found_.observations = count(record.rows);
  found_.panel_fingerprint = record.fingerprint();
  found_.likelihood = settings.likelihood;
  found_.scale_is_parameter = settings.estimate_scale;
  found_.covariance = Matrix::Zero(count(parameters_), count(parameters_));
  found_.summary.status = Status::converged;
  for (const Parameter& p : parameters_) {
    found_.parameters.push_back({p.name, p.value, {}, is_fixed(p, settings)});
    point_.push_back(p.value);
  }
}

CISTERN_INLINE Estimation Estimator::run(Route route) {
  const bool partial = settings_.likelihood == Likelihood::partial;
  std::vector<int> free = partial ? inside() : first_step();
  Parts parts{.choices = true};
  maximise(route, parts, free);
  refuse_perfect_fit();
  if (settings_.likelihood == Likelihood::full && found_.converged()) {
    parts.transitions = true;
    free = inside();
    maximise(route == Route::npl ? Route::nfxp : route, parts, free);
  }
  infer(parts, free);
  refuse_runaways(parts, free);
  found_.log_likelihood = objective_.value({.choices = true}, point_);
  if (!partial) {
    found_.transition_log_likelihood = objective_.value({.transitions = true}, point_);
  }
  if (settings_.estimate_scale) {
    found_.shock_scale = point_.back();
  }
  compare_with_rivals(count(free));
  note_doubts();
  found_.summary.warnings = found_.notes;
  found_.summary.iterations = search_.iterations();
  found_.summary.seconds = watch_.seconds();
  return found_;
}

CISTERN_INLINE void Estimator::maximise(Route route, const Parts& parts, std::vector<int>& free) {
  if (!found_.converged()) {
    return;
  }
  const std::vector<int> asked = free;
  const Top top = search_.maximise(route, parts, point_, free);
  point_ = top.point;
  found_.summary.status = top.status;
  for (const int k : asked) {
    const bool at_bound = std::count(free.begin(), free.end(), k) == 0;
    found_.parameters[k] = {.name = parameters_[k].name, .value = point_[k], .at_bound = at_bound};
    found_.covariance.row(k).setZero();
    found_.covariance.col(k).setZero();
  }
}

CISTERN_INLINE void Estimator::refuse_runaways(const Parts& parts, const std::vector<int>& free) {
  std::vector<int> ran_away = runaways(parts, free, true);
  if (ran_away.empty()) {
    ran_away = runaways(parts, free, false);  // One that enters squared is flat at zero too.
  }
  for (const int k : ran_away) {
    found_.parameters[k].identified = true;
    found_.notes.push_back(
        fmt::format("{} has no finite estimate: it ran away to {:.4g}, where some choices are "
                    "certain. Hold it "
                    "fixed, or take its term out of the reward",
                    parameters_[k].name, point_[k]));
  }
  if (!ran_away.empty()) {
    found_.summary.status = Status::stalled;
    found_.covariance.setZero();
    for (ParameterEstimate& parameter : found_.parameters) {
      parameter.standard_error.reset();
      parameter.weak = false;
    }
  }
}

CISTERN_INLINE std::vector<int> Estimator::runaways(const Parts& parts,
                                                    const std::vector<int>& free, bool from_zero) {
  Theta nearer = point_;
  for (const int k : free) {
    const Parameter& p = parameters_[k];
    const double home = from_zero && p.low < 0 && p.high > 0 ? 0 : p.value;
    if (!found_.parameters[k].identified && std::isinf(point_[k] > home ? p.high : p.low)) {
      nearer[k] = home;
    }
  }
  if (nearer == point_) {
    return {};
  }
  std::vector<int> ran_away;
  try {
    const Scores there = objective_.scores(parts, nearer, free);
    const std::vector<int> flat = invert_information(outer_products(there.rows)).undetermined;
    const bool fits_worse = there.log_likelihood < objective_.value(parts, point_) - least_change;
    for (int i = 0; i < count(free) && fits_worse; ++i) {
      if (nearer[free[i]] != point_[free[i]] && std::count(flat.begin(), flat.end(), i) == 0) {
        ran_away.push_back(free[i]);
      }
    }
  } catch (const Error&) {
    return {};  // The model is invalid there, so they stay marked as not identified.
  }
  return ran_away;
}

CISTERN_INLINE std::vector<int> Estimator::first_step() {
  const std::vector<int> free = inside();
  const Matrix rows = objective_.scores({.transitions = true}, point_, free).rows;
  std::vector<int> of_transitions;
  std::vector<int> others;
  for (int k = 0; k < count(free); ++k) {
    if (rows.col(k).isZero(0)) {
      others.push_back(free[k]);
    } else {
      of_transitions.push_back(free[k]);
    }
  }
  maximise(Route::nfxp, {.transitions = true}, of_transitions);
  infer({.transitions = true}, of_transitions);
  return others;
}

CISTERN_INLINE void Estimator::infer(const Parts& parts, const std::vector<int>& free) {
  if (free.empty() || !found_.converged()) {
    return;
  }
  std::vector<Parameter> at;
  for (const int k : free) {
    at.push_back({parameters_[k].name, point_[k], parameters_[k].low, parameters_[k].high});
  }
  std::vector<long> units;
  for (const ChoiceRecord::Row& row : record_.rows) {
    units.push_back(row.unit);
  }
  const auto gradient = [&](const Vector& to) -> Vector {
    return objective_.scores(parts, moved(free, to), free).rows.colwise().sum().transpose();
  };
  const Scores top = objective_.scores(parts, point_, free);
  const Inverted result = covariance(settings_.errors, top.rows, units, at, gradient);
  found_.covariance(free, free) = result.inverse;
  // A sandwich shrinks with the scores, so it can be narrow where nothing is known.
  const Matrix plain = invert_information(outer_products(top.rows)).inverse;
  for (int i = 0; i < count(free); ++i) {
    const auto& flat = result.undetermined;
    const bool determined = std::count(flat.begin(), flat.end(), i) == 0;
    const Vector to_interval_end = normal_quantile(0.975) / std::sqrt(plain(i, i)) * plain.col(i);
    set_error(free[i],
              determined ? least_fall(parts, free, to_interval_end, top.log_likelihood) : 0);
  }
}

CISTERN_INLINE double Estimator::least_fall(const Parts& parts, const std::vector<int>& free,
                                            const Vector& to_interval_end, double top) {
  double least = unlimited;
  for (const double side : {-1.0, 1.0}) {
    const Theta end = moved(free, to_eigen(point_)(free) + side * to_interval_end);
    const auto is_inside = [&](int k) {
      return end[k] > parameters_[k].low && end[k] < parameters_[k].high;
    };
    if (std::all_of(free.begin(), free.end(), is_inside) && !objective_.is_too_patient(end)) {
      try {
        least = std::min(least, top - objective_.value(parts, end));
      } catch (const Error&) {
        continue;  // A point at which the model is invalid is no rival to the estimate.
      }
    }
  }
  return least;
}

CISTERN_INLINE void Estimator::set_error(int k, double fall) {
  ParameterEstimate& parameter = found_.parameters[k];
  parameter.identified = std::abs(fall) > least_change;
  if (!parameter.identified) {
    found_.covariance.row(k).setZero();
    found_.covariance.col(k).setZero();
    return;
  }
  const double error = std::sqrt(found_.covariance(k, k));
  const double room = std::min(point_[k] - parameters_[k].low, parameters_[k].high - point_[k]);
  parameter.standard_error = error;
  parameter.weak = fall < 0.5 || normal_quantile(0.975) * error > room;
}

CISTERN_INLINE void Estimator::note_doubts() {
  for (int k = 0; k < count(parameters_); ++k) {
    const ParameterEstimate& p = found_.parameters[k];
    const Parameter& range = parameters_[k];
    const double bound = p.value - range.low < range.high - p.value ? range.low : range.high;
    if (p.at_bound && range.high == unlimited && p.value > range.value) {
      found_.notes.push_back(fmt::format(
          "{} has no finite estimate: the likelihood rises as it grows, and it is held at "
          "{:.4g}{}",
          p.name, p.value,
          p.name == "shock_scale" ? ". So the known part of the rewards explains none of the "
                                    "choices, and a parameter "
                                    "in money means nothing but its ratio to the scale"
                                  : ""));
    } else if (p.at_bound) {
      found_.notes.push_back(fmt::format(
          "{} is at its bound: the likelihood rises all the way to {}. The other errors take it "
          "as fixed",
          p.name, bound));
    } else if (!p.identified) {
      found_.notes.push_back(
          fmt::format("the data cannot identify {}: other values fit as well", p.name));
    } else if (p.weak) {
      found_.notes.push_back(fmt::format(
          "{} is only weakly identified: its interval passes a bound, or the likelihood barely "
          "falls at one end of it. Trust its profile likelihood instead",
          p.name));
    } else if (!found_.converged() && !p.fixed && std::abs(p.value - bound) < 1e-5) {
      found_.notes.push_back(fmt::format("{} ran to its bound: hold it fixed", p.name));
    }
  }
}

CISTERN_INLINE void Estimator::compare_with_rivals(int free) {
  found_.rivals = fit_rivals(record_);
  for (const Rival& rival : found_.rivals) {
    const int extra = std::max(rival.parameters - free, 0);
    if (found_.converged() && rival.log_likelihood - extra > found_.log_likelihood + least_change) {
      found_.notes.push_back(fmt::format(
          "the model fits worse than {} ({:.1f} against {:.1f}), so its estimates should not be "
          "trusted{}",
          rival.name, found_.log_likelihood, rival.log_likelihood,
          rival.parameters == 0 && !settings_.estimate_scale
              ? ". The shocks' scale may be wrong: estimate it too"
              : ""));
      return;
    }
  }
}

}  // namespace cistern::detail
