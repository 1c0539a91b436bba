#pragma once

#include <algorithm>
#include <map>

#include "cistern/market/markov_store.hpp"

namespace cistern::detail {

CISTERN_INLINE PlanningGrid::PlanningGrid(const Battery& battery, double hours, int fewest_levels) {
  constexpr double tolerance = 0.3;
  constexpr int most_steps = 600;
  const double range = battery.usable_mwh();
  const double rise = std::min(battery.max_rise_mwh(hours), range) / range;
  const double fall = std::min(battery.max_fall_mwh(hours), range) / range;
  const auto whole = [](double moves) {
    return moves > 0 ? std::max(std::round(moves + 1e-9), 1.0) : 0;
  };
  const auto error = [&](int steps) {
    const auto off = [&](double share) {
      return share > 0 ? std::abs(whole(share * steps) / (share * steps) - 1) : 0;
    };
    return std::max(off(rise), off(fall));
  };
  int best = fewest_levels - 1;
  for (int steps = best; steps <= most_steps && error(best) > tolerance; ++steps) {
    if (error(steps) < error(best)) {
      best = steps;
    }
  }
  levels = {battery.min_level_mwh, battery.highest_mwh(), best + 1};
  rate_limit = {-static_cast<int>(whole(fall * best)), static_cast<int>(whole(rise * best))};
}

CISTERN_INLINE MarkovCore::MarkovCore(MarkovStoreParts given)
    : parts_(checked(std::move(given))),
      grid_(parts_->battery, parts_->step_hours, parts_->fewest_levels),
      prices_(count(parts_->ahead[0].prices)),
      sites_(parts_->site_chain.size()) {
  stops_falling_ = is_usually_short(&Interval::low);
  stops_rising_ = is_usually_short(&Interval::high);
  std::map<int, int> first_phase;
  for (int phase = 0; phase < count(parts_->ahead); ++phase) {
    add_rewards(parts_->ahead[phase]);
    same_worlds_.push_back(first_phase.try_emplace(entered(phase), phase).first->second);
  }
  for (int state = 0; state < parts_->price_chains[0].size(); ++state) {
    price_of_state_.push_back(state % prices_);
  }
}

CISTERN_INLINE std::shared_ptr<const MarkovStoreParts> MarkovCore::checked(MarkovStoreParts parts) {
  validate(parts.battery);
  validate(parts.site);
  require_positive("step_hours", parts.step_hours);
  require_at_least("fewest_levels", parts.fewest_levels, 2);
  require_at_least("the number of outlooks", count(parts.ahead), 1);
  for (const Outlook& outlook : parts.ahead) {
    require_between("an outlook's chain", outlook.chain, 0, count(parts.price_chains) - 1);
    if (outlook.prices.empty() || outlook.prices.size() != parts.ahead[0].prices.size() ||
        count(outlook.site) != parts.site_chain.size() ||
        (!outlook.export_prices.empty() && outlook.export_prices.size() != outlook.prices.size())) {
      throw ArgumentError(
          "each outlook needs as many prices as the first, as many export prices or none, and a "
          "site for each state of site_chain");
    }
  }
  return std::make_shared<const MarkovStoreParts>(std::move(parts));
}

CISTERN_INLINE bool MarkovCore::is_usually_short(double Interval::*direction) const {
  constexpr double few_steps = 2;
  double excess = 0;
  for (const Outlook& outlook : parts_->ahead) {
    for (const auto& [generation, load] : outlook.site) {
      const double steps = std::abs(
          site_rate_limit({parts_->site, parts_->step_hours, generation, load}).*direction);
      if (steps > 0) {
        excess += steps - few_steps;
      }
    }
  }
  return excess < 0;
}

CISTERN_INLINE void MarkovCore::add_rate_limit(const SiteInterval& site) {
  const Battery& battery = parts_->battery;
  const double step = grid_.levels.step();
  IntRange moves = grid_.rate_limit;
  while (draw_of(battery, moves.low * step) < site.least_draw() - step * (0.5 + 1e-9)) {
    ++moves.low;
  }
  while (draw_of(battery, moves.high * step) > site.most_draw() + step * (0.5 + 1e-9)) {
    --moves.high;
  }
  // Single precision keeps a battery's size from changing a limit by rounding.
  const Interval allowed = site_rate_limit(site);
  const Interval exact{
      stops_falling_ ? static_cast<float>(std::max<double>(allowed.low, grid_.rate_limit.low))
                     : 1.0 * moves.low,
      stops_rising_ ? static_cast<float>(std::min<double>(allowed.high, grid_.rate_limit.high))
                    : 1.0 * moves.high};
  exact_reaches_.push_back(exact);
  reaches_.push_back(
      {static_cast<int>(std::floor(exact.low)), static_cast<int>(std::ceil(exact.high))});
}

CISTERN_INLINE void MarkovCore::add_rewards(const Outlook& outlook) {
  const Battery& battery = parts_->battery;
  const double step = grid_.levels.step();
  for (const auto& [generation, load] : outlook.site) {
    SiteInterval site(parts_->site, parts_->step_hours, generation, load);
    add_rate_limit(site);
    for (int k = 0; k < prices_; ++k) {
      const double price = outlook.prices[k];
      if (!outlook.export_prices.empty()) {
        site.export_price = outlook.export_prices[k];
      }
      const double idle = site.settle(price, 0).cash;
      for (const int move : grid_.rate_limit) {
        const double draw = draw_of(battery, move * step);
        const double allowed = std::clamp(draw, site.least_draw(), site.most_draw());
        const double unbought = stops_rising_ ? 0 : std::max(draw - allowed, 0.0);
        rewards_.push_back(site.settle(price, allowed).cash - idle - std::abs(price) * unbought +
                           (battery.wear_per_mwh + parts_->cycle_cost_per_mwh) *
                               std::min(allowed, 0.0));
      }
    }
  }
}

}  // namespace cistern::detail
