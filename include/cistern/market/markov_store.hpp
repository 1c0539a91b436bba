#pragma once

#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "cistern/core/model.hpp"
#include "cistern/storage/site.hpp"

namespace cistern {

/// The prices, generation and load that one future interval of a MarkovStore may have.
struct Outlook {
  int chain = 0;  ///< The index of the price chain that leads into this interval.
  /// The prices per MWh. Price state s has entry s modulo their number.
  std::vector<double> prices{};
  /// For each state of the site, the generation and the load in MW.
  std::vector<std::pair<double, double>> site{{0, 0}};
  /// What exports are paid at each price. If empty, the Site's terms apply.
  std::vector<double> export_prices{};
};

/// The data that define a MarkovStore.
struct MarkovStoreParts {
  /// The battery. Its end conditions, taper and limits on cycles are left to the bidder.
  Battery battery{};
  Site site{};                        ///< The site. Its demand charge is left to the bidder.
  double step_hours = 1;              ///< The length of an interval, in hours.
  std::vector<Outlook> ahead{};       ///< One outlook for each interval, or phase.
  std::vector<Chain> price_chains{};  ///< The price's Markov chains, all of one size.
  Chain site_chain{"site", {0}, Matrix::Ones(1, 1)};  ///< The Markov chain of the site's states.
  /// The shadow price of a limit on cycles, per MWh delivered, which is added to the wear.
  double cycle_cost_per_mwh = 0;
  /// The least number of grid points for the state of charge. More are used if a step at full power
  /// needs them.
  int fewest_levels = 21;
};

namespace detail {

/// The grid of states of charge that a battery is planned on, and its rate limits in whole grid
/// steps.
struct PlanningGrid {
  Grid levels;
  IntRange rate_limit;

  /// Takes the coarsest grid on which the rate limit in each direction is within 30% of a whole
  /// number of grid steps. Only the plan is rounded: bids use the true power.
  PlanningGrid(const Battery& battery, double hours, int fewest_levels);
};

/// The members that the models of a MarkovStore have in common.
class MarkovCore {
 public:
  explicit MarkovCore(MarkovStoreParts given);

  /// The data that the model was built from.
  [[nodiscard]] const MarkovStoreParts& parts() const { return *parts_; }
  /// The grid of states of charge, in MWh.
  [[nodiscard]] Grid levels() const { return grid_.levels; }
  /// The battery's rate limits, in grid steps.
  [[nodiscard]] IntRange reach() const { return grid_.rate_limit; }
  /// The first phase whose exogenous state has the same transition probabilities as this one's.
  [[nodiscard]] int same_world_as(int phase) const { return same_worlds_[phase]; }

  /// The chains of the exogenous state from this phase to the next: the price's, then the site's.
  [[nodiscard]] std::vector<Chain> world(int phase) const {
    std::vector<Chain> chains(1, parts_->price_chains[entered(phase)]);
    chains.push_back(parts_->site_chain);
    return chains;
  }

  /// The rate limits that the site allows in this phase and exogenous state, in grid steps.
  [[nodiscard]] IntRange reach_in(int phase, const World& world) const {
    return reaches_[phase * sites_ + world[1]];
  }

  /// Those limits as they are, where they lie between two grid points and are too short to round.
  [[nodiscard]] Interval exact_reach(int phase, const World& world) const {
    return exact_reaches_[phase * sites_ + world[1]];
  }

  /// The site's cash beyond standing idle, less wear, for a move of this many grid steps.
  [[nodiscard]] double move_reward(int phase, const World& world, int move) const {
    const long row = (long{phase} * sites_ + world[1]) * prices_ + price_of_state_[world[0]];
    return rewards_[row * grid_.rate_limit.size() + move - grid_.rate_limit.low];
  }

 protected:
  /// Counts money per MWh of the range of charge, in single precision. The battery's size then
  /// changes no number that a learner sees, not even by rounding.
  void count_by_range() {
    for (double& reward : rewards_) {
      reward = static_cast<float>(reward / parts_->battery.usable_mwh());
    }
  }

 private:
  static std::shared_ptr<const MarkovStoreParts> checked(MarkovStoreParts parts);

  [[nodiscard]] int entered(int phase) const {
    return parts_->ahead[(phase + 1) % parts_->ahead.size()].chain;
  }

  /// The changes in the state of charge that a site allows, in grid steps.
  [[nodiscard]] Interval site_rate_limit(const SiteInterval& site) const {
    const double step = grid_.levels.step();
    return {move_of(parts_->battery, site.least_draw()) / step,
            move_of(parts_->battery, site.most_draw()) / step};
  }

  /// Whether the site's limit in one direction, where it allows any move, is on average so few grid
  /// steps that rounding it would misjudge what stored energy is worth.
  [[nodiscard]] bool is_usually_short(double Interval::*direction) const;

  /// A move that is within half a grid step of a limit of the site counts as going to that limit.
  /// If such limits are short, the first move past one stops there instead.
  void add_rate_limit(const SiteInterval& site);

  void add_rewards(const Outlook& outlook);

  std::shared_ptr<const MarkovStoreParts> parts_;
  PlanningGrid grid_;
  int prices_;
  int sites_;
  std::vector<double> rewards_;
  std::vector<IntRange> reaches_;
  std::vector<Interval> exact_reaches_;
  bool stops_falling_ = false;
  bool stops_rising_ = false;
  std::vector<int> same_worlds_;
  std::vector<int> price_of_state_;
};

}  // namespace detail

/// A battery on its site over the coming intervals, as a Factored model with a horizon.
///
/// Its level is the state of charge, and its exogenous state has two factors: the price and the
/// site. A reward is what the site earns beyond standing idle. A BatteryPolicy solves this model
/// each day. It leaves out self-discharge, which LeakingMarkovStore adds.
///
/// @code
/// const Chain price{"price", {20, 80}, Matrix::Constant(2, 2, 0.5)};
/// const std::vector<Outlook> ahead(24, Outlook{.prices = {20, 80}});
/// const MarkovStore store({.battery = battery, .ahead = ahead, .price_chains = {price}});
/// const auto solution = backward_induction(store);
/// @endcode
class MarkovStore : public detail::MarkovCore {
 public:
  /// Builds the model, and tabulates its rewards.
  /// @throws ArgumentError if a field is invalid, there is no outlook, or the parts' sizes
  /// disagree.
  explicit MarkovStore(MarkovStoreParts given) : MarkovCore(std::move(given)) {}

  /// The number of decisions, which is one for each outlook.
  [[nodiscard]] int horizon() const { return detail::count(parts().ahead); }
};

namespace detail {

/// A MarkovStore with self-discharge, which takes longer to solve.
class LeakingMarkovStore : public MarkovStore {
 public:
  using MarkovStore::MarkovStore;

  /// The fractional grid index to which self-discharge takes grid point `level` in one interval,
  /// with probability 1.
  [[nodiscard]] std::vector<Outcome<double>> drift(int /*phase*/, int level) const {
    return {{levels().index(parts().battery.kept(parts().step_hours) * levels().at(level)), 1}};
  }
};

}  // namespace detail

/// The model of a MarkovStore over a day that repeats for ever, for the learners. The state of
/// charge runs from 0 to 1, and money is per MWh of the range of charge. Self-discharge is part of
/// the discount.
class TypicalDay : public detail::MarkovCore {
 public:
  /// Builds the model from one outlook for each interval of the day.
  /// @throws ArgumentError if a field is invalid, there is no outlook, or the parts' sizes
  /// disagree.
  explicit TypicalDay(MarkovStoreParts given) : MarkovCore(std::move(given)) { count_by_range(); }

  /// The number of intervals in the day, which is one for each outlook.
  [[nodiscard]] int phases() const { return detail::count(parts().ahead); }
  /// The grid of states of charge, as shares of the range of charge.
  [[nodiscard]] Grid levels() const { return {0, 1, MarkovCore::levels().points}; }
  /// Declares that the value never falls as the state of charge rises, which fails only around
  /// negative prices.
  [[nodiscard]] static std::vector<std::string> monotone_in() { return {"level"}; }

  /// The discount factor for one interval: self-discharge, and half a percent an hour, which is
  /// little over the time for which a battery holds a charge.
  [[nodiscard]] double discount() const {
    return std::pow(0.995, parts().step_hours) * parts().battery.kept(parts().step_hours);
  }
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/markov_store.ipp"
#endif
