#pragma once

#include <cmath>

#include "cistern/market/history_regression.hpp"

namespace cistern::detail {

/// Returns the matrix that integrates those slopes into values on a grid in MWh. The slope is
/// interpolated linearly between the middles of the parts.
inline Matrix integrating(const Grid& levels) {
  const Grid middles{0.5 / value_slopes, 1 - 0.5 / value_slopes, value_slopes};
  Matrix weights = Matrix::Zero(levels.points, value_slopes);
  for (int i = 1; i < levels.points; ++i) {
    const Split split = middles.split((i - 0.5) / (levels.points - 1));
    weights.row(i) = weights.row(i - 1);
    weights(i, split.lower) += (1 - split.share) * levels.step();
    weights(i, split.upper) += split.share * levels.step();
  }
  return weights;
}

CISTERN_INLINE HistorySamples::HistorySamples(const Market& history, const Battery& battery,
                                              const Site& site, const Timing& timing,
                                              MarketFeatures& features)
    : history_(history),
      battery_(battery),
      site_(site),
      lag_(timing.lag()),
      levels_{0, 1, 4 * value_slopes + 1},
      integrating_(integrating(levels_)) {
  const Informer informer(history);
  const Series& price = history.price;
  const int size = price.size() - lag_;
  inputs.resize(size, features.size());
  for (int t = 0; t < price.size(); ++t) {
    if (t < size) {
      const Seconds clock = price.clock(t) + lag_ * price.step;
      features.look_ahead(price.clock(t), informer.request(0, 0, price.clock(t), 0));
      inputs.row(t) =
          features.rows(clock, {&price.values[t + lag_], 1},
                        timing.instant() ? std::optional(informer.site(t)) : std::nullopt);
      frames_.emplace_back(features.centre(clock), features.unit());
    }
    features.observe(informer.interval(t));
  }
}

CISTERN_INLINE void HistorySamples::realise(const NetworkFit* fit) {
  // Shrinking toward the fit reduces the variance, and allows for the outcomes that did not
  // occur.
  const double shrinkage = 1 - std::pow(1 - 0.5, history_.price.step_hours());
  const Matrix predicted = fit != nullptr ? fit->predict(inputs) : Matrix();
  targets.resize(inputs.rows(), value_slopes);
  Vector realised = Vector::LinSpaced(levels_.points, 0, frames_.back().first);
  Vector fitted;
  for (int t = count(frames_) - 1; t >= 0; --t) {
    const auto [centre, unit] = frames_[t];
    for (int k = 0; k < value_slopes; ++k) {
      targets(t, k) = (value_slopes * (realised[4 * k + 4] - realised[4 * k]) - centre) / unit;
    }
    fitted = realised;
    if (fit != nullptr) {
      fitted.noalias() =
          integrating_ * (centre + unit * predicted.row(t).transpose().array()).matrix();
      realised += shrinkage * (fitted - realised);
    }
    step_back(t + lag_, fitted, realised);
  }
}

CISTERN_INLINE void HistorySamples::drop_first(int samples) {
  inputs = inputs.bottomRows(inputs.rows() - samples).eval();
  frames_.erase(frames_.begin(), frames_.begin() + samples);
  lag_ += samples;
}

CISTERN_INLINE void HistorySamples::list_moves(const SiteInterval& site) {
  const DrawRange range(battery_, site, history_.price.step_hours());
  const double per_mwh = (levels_.points - 1) / battery_.usable_mwh();
  const double low = std::max(move_of(battery_, range.least) * per_mwh, 1.0 - levels_.points);
  const double high = std::min(move_of(battery_, range.most) * per_mwh, levels_.points - 1.0);
  moves_ = {0, low, high};
  for (int move = static_cast<int>(low); move < high; ++move) {
    if (move != 0) {
      moves_.push_back(move);
    }
  }
  for (const double kink : site.kinks()) {
    const double move = move_of(battery_, kink) * per_mwh;
    if (move > low && move < high && move != 0) {
      moves_.push_back(move);
    }
  }
}

CISTERN_INLINE void HistorySamples::step_back(int i, const Vector& fitted, Vector& realised) {
  const SiteInterval site = site_interval(site_, history_, i);
  const double price = history_.price.values[i];
  const double range = battery_.usable_mwh();
  const double idle = site.settle(price, 0).cash;
  const int top = levels_.points - 1;
  list_moves(site);
  best_.setConstant(levels_.points, -unlimited);
  earned_.resize(levels_.points);
  for (const double move : moves_) {
    const double draw = draw_of(battery_, move * range / top);
    const double cash =
        (site.settle(price, draw).cash - idle + battery_.wear_per_mwh * std::min(draw, 0.0)) /
        range;
    const auto whole = static_cast<int>(std::floor(move + 1e-9));
    const double share = move - whole > 1e-9 ? move - whole : 0;
    const int next = share > 0 ? 1 : 0;
    for (int level = std::max(-whole, 0); level <= std::min(top - whole - next, top); ++level) {
      const int to = level + whole;
      const double candidate = cash + fitted[to] + share * (fitted[to + next] - fitted[to]);
      // The margin keeps rounding from breaking ties.
      const bool better = candidate > best_[level] + 1e-9;
      earned_[level] = better ? cash + realised[to] + share * (realised[to + next] - realised[to])
                              : earned_[level];
      best_[level] = better ? candidate : best_[level];
    }
  }
  const double kept = battery_.kept(history_.price.step_hours());
  for (int level = 0; level <= top; ++level) {
    const double left = kept * level - (1 - kept) * top * battery_.min_level_mwh / range;
    realised[level] =
        (kept < 1 ? levels_.split_index(left).blend(earned_.data()) : earned_[level]) - earned_[0];
  }
}

CISTERN_INLINE void HistoryRegression::observe(const MarketInterval& seen, const Site& site,
                                               const Timing& timing, bool refits) {
  features.observe(seen);
  if (!refits) {
    return;
  }
  recent.push_back(seen);
  if (++since_refit >= refit_days * features.prices.slots()) {
    recent.erase(recent.begin(),
                 recent.end() - std::min(count(recent), kept_days * features.prices.slots()));
    since_refit = 0;
    refit(site, timing);
  }
}

CISTERN_INLINE Matrix HistoryRegression::values(Seconds now, Seconds clock,
                                                const BidRequest& request,
                                                const std::vector<double>& prices,
                                                const Grid& levels) {
  features.look_ahead(now, request);
  // Spikes that no history has shown make a value that is too low cost more than one too high.
  constexpr double allowance = 0.05;
  const Matrix slopes =
      features.centre(clock) +
      features.unit() *
          (network.predict(features.rows(clock, prices, request.site)).array() + allowance);
  if (integrating_.rows() != levels.points) {
    integrating_ = integrating(levels);
  }
  return integrating_ * slopes.transpose();
}

CISTERN_INLINE Market HistoryRegression::recent_market() const {
  Market market{{"price", features.prices.step}};
  const auto add = [&](std::optional<Series>& series, const MarketInterval& seen,
                       std::optional<double> value) {
    if (value) {
      Series& to = series ? *series : series.emplace(Series{"", features.prices.step});
      to.starts.push_back(seen.start);
      to.utc_offsets.push_back(static_cast<int>(seen.clock - seen.start));
      to.values.push_back(*value);
    }
  };
  std::optional<Series> price;
  for (const MarketInterval& seen : recent) {
    add(price, seen, seen.price);
    add(market.day_ahead, seen, seen.day_ahead);
    add(market.generation_forecast_mw, seen, seen.forecasts.generation_mw);
    add(market.load_forecast_mw, seen, seen.forecasts.load_mw);
    market.generation_mw.push_back(seen.generation_mw);
    market.load_mw.push_back(seen.load_mw);
    if (recent.back().export_price) {
      market.export_price.push_back(seen.export_price.value_or(seen.price));
    }
  }
  market.price = std::move(*price);
  return market;
}

CISTERN_INLINE void HistoryRegression::refit(const Site& site, const Timing& timing) {
  const Market market = recent_market();
  MarketFeatures fresh(market.price, features.battery, site, features.has_site);
  HistorySamples samples(market, features.battery, site, timing, fresh);
  samples.drop_first(
      std::min(7 * fresh.prices.slots(), static_cast<int>(samples.inputs.rows()) / 2));
  samples.realise(&network);
  const auto steps = static_cast<int>(samples.inputs.rows() / 250 + 1);
  constexpr double learning_rate = 0.0003;  // Small, so that the earlier fit is not forgotten.
  network = trainer(steps, learning_rate, rounds + 1)
                .refit(std::move(network), samples.inputs, samples.targets);
}

}  // namespace cistern::detail
