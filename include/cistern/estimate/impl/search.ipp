#pragma once

#include <algorithm>
#include <cmath>

#include "cistern/estimate/search.hpp"

namespace cistern::detail {

CISTERN_INLINE Top LikelihoodSearch::maximise(Route route, const Parts& parts, const Theta& start,
                                              std::vector<int>& free) {
  if (free.empty()) {
    return {start};
  }
  Top top = route == Route::npl    ? iterate_beliefs(parts, start, free)
            : route == Route::mpec ? solve_constrained(parts, start, free)
                                   : climb(parts, start, free);
  if (top.status == Status::cancelled) {
    return top;
  }
  if (route != Route::nfxp) {
    top.value = objective_.value(parts, top.point);
  }
  if (top.flat && top.status == Status::converged) {
    top = leave_saddles(parts, top, free);
  }
  if (const std::optional<Top> distant = top_far_out(parts, start, top, free)) {
    return *distant;
  }
  for (const int k : std::vector(free)) {
    std::vector<int> others = free;
    std::erase(others, k);
    if (const std::optional<Top> held = top_at_bound(parts, top, k, others)) {
      top = *held;
      free = others;
    }
  }
  return top;
}

CISTERN_INLINE Vector LikelihoodSearch::unbounded(const Theta& point,
                                                  const std::vector<int>& free) const {
  Vector result(count(free));
  std::transform(free.begin(), free.end(), result.begin(),
                 [&](int k) { return range(k).free(point[k]); });
  return result;
}

CISTERN_INLINE Vector LikelihoodSearch::max_steps(const std::vector<int>& free) const {
  Vector steps(count(free));
  std::transform(free.begin(), free.end(), steps.begin(), [&](int k) {
    const bool bounded = range(k).low > -unlimited || range(k).high < unlimited;
    return std::min(settings_.max_step, bounded ? 1 : unlimited);
  });
  return steps;
}

CISTERN_INLINE LikelihoodEvaluation LikelihoodSearch::evaluate(const Parts& parts,
                                                               const Theta& point,
                                                               const std::vector<int>& free,
                                                               bool is_start) {
  Vector slopes(count(free));
  for (int i = 0; i < count(free); ++i) {
    if (!range(free[i]).contains(point[free[i]])) {
      return {{-unlimited}};
    }
    slopes[i] = range(free[i]).slope(point[free[i]]);
  }
  if (!is_start && !free.empty() && objective_.is_too_patient(point)) {
    return {{-unlimited}};
  }
  try {
    Scores at = objective_.scores(parts, point, free);
    at.rows *= slopes.asDiagonal();
    return {{at.log_likelihood, at.rows.colwise().sum().transpose()}, outer_products(at.rows)};
  } catch (const Error&) {
    // A trial step may reach parameters at which the model is invalid. The search backs off.
    if (is_start) {
      throw;
    }
    return {{-unlimited}};
  }
}

CISTERN_INLINE Top LikelihoodSearch::climb_once(const Parts& parts, const Theta& start,
                                                const std::vector<int>& free) {
  if (free.empty()) {
    return {start, Status::converged, objective_.value(parts, start)};
  }
  std::optional<double> first;
  Vector last_place;
  LikelihoodEvaluation last;
  const auto likelihood = [&](const Vector& place) {
    if (!first || place != last_place) {
      last = evaluate(parts, moved(start, free, place), free, !first);
      last_place = place;
    }
    first = first.value_or(last.value);
    return last;
  };
  const Maximum found =
      Bhhh(settings_).maximise(likelihood, unbounded(start, free), max_steps(free));
  iterations_ += found.summary.iterations;
  const Matrix information = likelihood(found.point).information;
  return {moved(start, free, found.point), found.summary.status, found.value,
          found.value - first.value_or(0),
          information.size() > 0 && !invert_information(information).undetermined.empty()};
}

CISTERN_INLINE Top LikelihoodSearch::climb(const Parts& parts, const Theta& start,
                                           const std::vector<int>& free) {
  Top top = climb_once(parts, start, free);
  const Theta middle = moved(start, free, Vector::Zero(count(free)));
  if ((top.status == Status::stalled || (top.status == Status::converged && top.flat)) &&
      std::isfinite(evaluate(parts, middle, free, false).value)) {
    Top again = climb_once(parts, middle, free);
    if (again.value > top.value + likelihood_noise) {
      again.gain = top.gain + again.value - top.value;
      return again;
    }
  }
  return top;
}

CISTERN_INLINE Top LikelihoodSearch::leave_saddles(const Parts& parts, Top top,
                                                   const std::vector<int>& free) {
  for (int i = 0; i < count(free) && top.flat; ++i) {
    for (const double size : {0.01, -0.01, 0.3, -0.3}) {
      Vector place = unbounded(top.point, free);
      place[i] += size * std::max(1.0, std::abs(place[i]));
      const Theta aside = moved(top.point, free, place);
      if (evaluate(parts, aside, free, false).value > top.value + likelihood_noise) {
        top = climb(parts, aside, free);
        break;
      }
    }
  }
  return top;
}

CISTERN_INLINE std::optional<Top> LikelihoodSearch::top_far_out(const Parts& parts, Theta start,
                                                                const Top& top,
                                                                std::vector<int>& free) {
  const auto distant = [&](int k) { return std::lerp(parameters_[k].low, start[k], 1000); };
  const auto ran_off = std::find_if(free.begin(), free.end(), [&](int k) {
    return parameters_[k].low > -unlimited && parameters_[k].high == unlimited &&
           top.point[k] > distant(k);
  });
  if (ran_off == free.end() || (top.status == Status::converged && !top.flat)) {
    return std::nullopt;
  }
  std::vector<int> others = free;
  std::erase(others, *ran_off);
  start[*ran_off] = distant(*ran_off);
  const Top held = others.empty() ? climb_once(parts, start, others)
                                  : maximise(Route::nfxp, parts, start, others);
  if (held.status != Status::converged || held.value < top.value - 0.1) {
    return std::nullopt;
  }
  free = others;
  return held;
}

CISTERN_INLINE std::optional<Top> LikelihoodSearch::top_at_bound(const Parts& parts, const Top& top,
                                                                 int k,
                                                                 const std::vector<int>& others) {
  const Parameter& p = parameters_[k];
  const double bound = top.point[k] - p.low < p.high - top.point[k] ? p.low : p.high;
  const double width = std::isfinite(p.high - p.low) ? p.high - p.low : std::abs(p.value - bound);
  const double room = std::abs(top.point[k] - bound) / width;
  const bool doubtful = top.flat || top.status != Status::converged;
  // Distances from the bound, as shares of the width.
  constexpr double beside = 1e-6;
  constexpr double nearby = 1e-5;
  constexpr double inside = 1e-2;
  if (!(room < (doubtful ? inside : nearby))) {
    return std::nullopt;
  }
  const auto held_at = [&](double share) {
    Theta point = top.point;
    point[k] = bound + (bound == p.low ? share : -share) * width;
    return climb_once(parts, point, others);
  };
  try {
    const bool crept_nearer = room < beside;
    Top edge = held_at(beside);
    // Rounding can swamp the search so near the bound.
    for (const double share : {1e-5, 1e-4}) {
      if (crept_nearer && edge.status == Status::stalled) {
        edge = held_at(share);
      }
    }
    if (edge.status == Status::converged &&
        (crept_nearer || edge.value > top.value - likelihood_noise) &&
        held_at(inside).value < edge.value - likelihood_noise) {
      return edge;
    }
    return std::nullopt;
  } catch (const Error&) {
    return std::nullopt;  // The model is invalid there.
  }
}

CISTERN_INLINE Top LikelihoodSearch::iterate_beliefs(Parts parts, const Theta& start,
                                                     const std::vector<int>& free) {
  parts.values = ValuesFrom::beliefs;
  objective_.start_beliefs(start);
  Top top{start};
  for (int round = 0; round < settings_.iterations; ++round) {
    top = climb(parts, top.point, free);
    if (has_settled(top, objective_.update_beliefs(top.point))) {
      return top;
    }
  }
  top.status = Status::iteration_limit;
  return top;
}

CISTERN_INLINE Top LikelihoodSearch::solve_constrained(Parts parts, const Theta& start,
                                                       const std::vector<int>& free) {
  parts.values = ValuesFrom::tangent;
  Top top{start};
  Vector last_step = Vector::Zero(count(free));
  double damping = 1;
  for (int round = 0; round < settings_.iterations; ++round) {
    const double violation = objective_.linearise(top.point, free);
    const Vector from = unbounded(top.point, free);
    top = climb_once(parts, top.point, free);
    if (has_settled(top, violation)) {
      return top;
    }
    // The tangent is trusted for one limited step, and for less while the steps swing about.
    const Vector step = unbounded(top.point, free) - from;
    const bool swings = step.dot(last_step) < -0.5 * last_step.squaredNorm();
    damping = swings ? damping / 2 : std::min(1.0, 1.25 * damping);
    last_step = step;
    const double excess = std::max(1.0, step.cwiseQuotient(max_steps(free)).cwiseAbs().maxCoeff());
    top.point = moved(top.point, free, from + damping / excess * step);
  }
  top.status = Status::iteration_limit;
  return top;
}

}  // namespace cistern::detail
