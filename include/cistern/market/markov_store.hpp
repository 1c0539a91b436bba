#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "cistern/core/model.hpp"
#include "cistern/storage/site.hpp"

namespace cistern {

/// What is expected of one interval ahead.
struct Outlook {
  int chain = 0;                 ///< The number of the price chain that leads into this interval.
  std::vector<double> prices{};  ///< Price state s has entry s modulo their number.
  /// For each state of the site, the generation and the load in MW.
  std::vector<std::pair<double, double>> site{{0, 0}};
  std::vector<double> export_prices{};  ///< One for each price. Empty for the site's own terms.
};

/// What a MarkovStore is made of.
struct MarkovStoreParts {
  Battery battery{};             ///< Its end, taper and limits on cycles are left to the bidder.
  Site site{};                   ///< So is its demand charge.
  double step_hours = 1;         ///< The length of an interval.
  std::vector<Outlook> ahead{};  ///< One for each phase.
  std::vector<Chain> price_chains{};                  ///< All of one size.
  Chain site_chain{"site", {0}, Matrix::Ones(1, 1)};  ///< Of the site's states.
  double cycle_cost_per_mwh = 0;                      ///< Added to the wear.
  int fewest_levels = 21;  ///< It takes more if a step at full power needs them.
};

namespace detail {

/// The grid of levels that a battery is planned on, and the whole moves nearest to its power.
struct PlanningGrid {
  Grid levels;
  IntRange reach;

  /// Takes the coarsest grid on which both directions' power is within 30% of a whole number of
  /// levels. Only the plan is rounded: bids use the true power.
  PlanningGrid(const Battery& battery, double hours, int fewest_levels) {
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
      best = error(steps) < error(best) ? steps : best;
    }
    levels = {battery.min_level_mwh, battery.highest_mwh(), best + 1};
    reach = {-static_cast<int>(whole(fall * best)), static_cast<int>(whole(rise * best))};
  }
};

/// The members that the models of a MarkovStore have in common.
class MarkovCore {
 public:
  explicit MarkovCore(MarkovStoreParts given)
      : parts_(checked(std::move(given))),
        grid_(parts_->battery, parts_->step_hours, parts_->fewest_levels),
        prices_(count(parts_->ahead[0].prices)),
        sites_(parts_->site_chain.size()) {
    std::map<int, int> first_phase;
    for (int phase = 0; phase < count(parts_->ahead); ++phase) {
      add_rewards(parts_->ahead[phase]);
      same_worlds_.push_back(first_phase.try_emplace(entered(phase), phase).first->second);
    }
    for (int state = 0; state < parts_->price_chains[0].size(); ++state) {
      price_of_state_.push_back(state % prices_);
    }
  }

  [[nodiscard]] const MarkovStoreParts& parts() const { return *parts_; }
  [[nodiscard]] Grid levels() const { return grid_.levels; }
  [[nodiscard]] IntRange reach() const { return grid_.reach; }
  [[nodiscard]] int same_world_as(int phase) const { return same_worlds_[phase]; }

  [[nodiscard]] std::vector<Chain> world(int phase) const {
    std::vector<Chain> chains(1, parts_->price_chains[entered(phase)]);
    chains.push_back(parts_->site_chain);
    return chains;
  }

  [[nodiscard]] IntRange reach_in(int phase, const World& world) const {
    return reaches_[phase * sites_ + world[1]];
  }

  [[nodiscard]] double move_reward(int phase, const World& world, int move) const {
    const long row = (long{phase} * sites_ + world[1]) * prices_ + price_of_state_[world[0]];
    return rewards_[row * grid_.reach.size() + move - grid_.reach.low];
  }

 protected:
  /// Counts money for each MWh of the range, in single precision. The battery's size then changes
  /// no number that a learner sees, not even by rounding.
  void count_by_range() {
    for (double& reward : rewards_) {
      reward = static_cast<float>(reward / parts_->battery.usable_mwh());
    }
  }

 private:
  static std::shared_ptr<const MarkovStoreParts> checked(MarkovStoreParts parts) {
    validate(parts.battery);
    validate(parts.site);
    require_positive("step_hours", parts.step_hours);
    require_at_least("fewest_levels", parts.fewest_levels, 2);
    require_at_least("the number of outlooks", count(parts.ahead), 1);
    for (const Outlook& outlook : parts.ahead) {
      require_between("an outlook's chain", outlook.chain, 0, count(parts.price_chains) - 1);
      if (outlook.prices.empty() || outlook.prices.size() != parts.ahead[0].prices.size() ||
          count(outlook.site) != parts.site_chain.size() ||
          (!outlook.export_prices.empty() &&
           outlook.export_prices.size() != outlook.prices.size())) {
        throw ArgumentError(
            "each outlook needs as many prices as the first, as many export prices or none, and a "
            "site for each state of site_chain");
      }
    }
    return std::make_shared<const MarkovStoreParts>(std::move(parts));
  }

  [[nodiscard]] int entered(int phase) const {
    return parts_->ahead[(phase + 1) % parts_->ahead.size()].chain;
  }

  /// A move that is within half a level of a limit of the site counts as going to that limit.
  void add_rewards(const Outlook& outlook) {
    const Battery& battery = parts_->battery;
    const double step = grid_.levels.step();
    for (const auto& [generation, load] : outlook.site) {
      SiteInterval site(parts_->site, parts_->step_hours, generation, load);
      IntRange& moves = reaches_.emplace_back(grid_.reach);
      while (draw_of(battery, moves.low * step) < site.least_draw() - step * (0.5 + 1e-9)) {
        ++moves.low;
      }
      while (draw_of(battery, moves.high * step) > site.most_draw() + step * (0.5 + 1e-9)) {
        --moves.high;
      }
      for (int k = 0; k < prices_; ++k) {
        const double price = outlook.prices[k];
        site.export_price =
            outlook.export_prices.empty() ? site.export_price : outlook.export_prices[k];
        const double idle = site.settle(price, 0).cash;
        for (const int move : grid_.reach) {
          const double draw = draw_of(battery, move * step);
          const double allowed = std::clamp(draw, site.least_draw(), site.most_draw());
          rewards_.push_back(site.settle(price, allowed).cash - idle -
                             std::abs(price) * std::max(draw - allowed, 0.0) +
                             (battery.wear_per_mwh + parts_->cycle_cost_per_mwh) *
                                 std::min(allowed, 0.0));
        }
      }
    }
  }

  std::shared_ptr<const MarkovStoreParts> parts_;
  PlanningGrid grid_;
  int prices_;
  int sites_;
  std::vector<double> rewards_;
  std::vector<IntRange> reaches_;
  std::vector<int> same_worlds_;
  std::vector<int> price_of_state_;
};

}  // namespace detail

/// A battery on its site over the coming intervals, as a Factored model with a horizon, whose
/// factors are the price and the site. A reward is what the site earns beyond standing idle. This
/// is what a BatteryPolicy solves each day, and it leaves out self-discharge.
class MarkovStore : public detail::MarkovCore {
 public:
  /// Throws an ArgumentError for parts whose sizes do not agree.
  explicit MarkovStore(MarkovStoreParts given) : MarkovCore(std::move(given)) {}

  /// The number of outlooks.
  [[nodiscard]] int horizon() const { return detail::count(parts().ahead); }
};

/// The same with self-discharge, which takes longer to solve.
class LeakingMarkovStore : public MarkovStore {
 public:
  using MarkovStore::MarkovStore;

  /// Where a level is found one interval later.
  [[nodiscard]] std::vector<Outcome<double>> drift(int /*phase*/, int level) const {
    return {{levels().index(parts().battery.kept(parts().step_hours) * levels().at(level)), 1}};
  }
};

/// The same over a day that repeats for ever, for the learners. Levels run from 0 to 1, and money
/// is for each MWh of the range of charge. Self-discharge is part of the discount.
class TypicalDay : public detail::MarkovCore {
 public:
  /// Throws as MarkovStore does.
  explicit TypicalDay(MarkovStoreParts given) : MarkovCore(std::move(given)) { count_by_range(); }

  /// The number of outlooks.
  [[nodiscard]] int phases() const { return detail::count(parts().ahead); }
  /// As shares of the range of charge.
  [[nodiscard]] Grid levels() const { return {0, 1, MarkovCore::levels().points}; }
  /// More energy is taken to be worth no less, which fails only around negative prices.
  [[nodiscard]] static std::vector<std::string> monotone_in() { return {"level"}; }

  /// Half a percent an hour, which is little over the time for which a battery holds a charge.
  [[nodiscard]] double discount() const {
    return std::pow(0.995, parts().step_hours) * parts().battery.kept(parts().step_hours);
  }
};

}  // namespace cistern
