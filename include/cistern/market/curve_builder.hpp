#pragma once

#include <algorithm>
#include <vector>

#include "cistern/market/bidding.hpp"
#include "cistern/storage/site.hpp"

namespace cistern::detail {

/// A price that may clear, its probability, and the post-decision value of each state of charge if
/// it does.
struct PriceScenario {
  double price;
  double probability;
  const double* values;
};

/// Turns the value of stored energy into a bid curve, one block of the possible move at a time.
class CurveBuilder {
 public:
  /// `level` is the state of charge after self-discharge, `multiplier` is a shadow price that is
  /// added to the wear, and `scenarios` are in ascending order of price.
  CurveBuilder(const Battery& battery, const SiteInterval& site, const DrawRange& range,
               const Grid& levels, double hours, double multiplier, double level,
               std::vector<PriceScenario> scenarios)
      : battery_(battery),
        site_(site),
        range_(range),
        levels_(levels),
        hours_(hours),
        wear_(battery.wear_per_mwh + multiplier),
        level_(level),
        scenarios_(std::move(scenarios)) {
    // Beyond the scenarios the value is constant, and the cash has kinks only at these prices.
    constexpr double distant = 1e7;
    add_scenario(0);
    add_scenario(-site.fee);
    add_scenario(scenarios_.front().price - distant);
    add_scenario(scenarios_.back().price + distant);
  }

  [[nodiscard]] BidCurve build() const {
    const std::vector<double> draws = block_edges();
    BidCurve curve{{}, {0.0 - draws.front() / hours_}};
    for (std::size_t k = 1; k < draws.size(); ++k) {
      const double price = threshold(draws[k - 1], draws[k]);
      if (price == unlimited) {
        break;
      }
      // A block whose threshold is no higher than the previous one joins that block, so the curve
      // never falls.
      if (curve.prices.empty() ? price > -unlimited
                               : price > curve.prices.back() + 1e-9 * (1 + std::abs(price))) {
        curve.prices.push_back(price);
        curve.power_mw.push_back(0);
      }
      curve.power_mw.back() = 0.0 - draws[k] / hours_;
    }
    return curve;
  }

 private:
  void add_scenario(double price) {
    const auto after =
        std::find_if(scenarios_.begin(), scenarios_.end(),
                     [&](const PriceScenario& known) { return known.price >= price; });
    const bool inside = after != scenarios_.begin() && after != scenarios_.end();
    if (!inside || site_.generation > 0) {
      const bool use_lower = after == scenarios_.end() ||
                             (inside && price - (after - 1)->price < after->price - price);
      scenarios_.insert(after, {price, 0, (use_lower ? after - 1 : after)->values});
    }
  }

  /// Returns the draws between which cash and value are both linear, from the highest to the
  /// lowest.
  [[nodiscard]] std::vector<double> block_edges() const {
    const double most = range_.toward(battery_, level_, levels_.high);
    const double least = range_.toward(battery_, level_, levels_.low);
    std::vector<double> draws{most, least};
    const auto add = [&](double draw) {
      if (draw > least && draw < most) {
        draws.push_back(draw);
      }
    };
    const int last = levels_.split(level_ + move_of(battery_, most)).upper;
    for (int i = levels_.split(level_ + move_of(battery_, least)).lower; i <= last; ++i) {
      add(draw_of(battery_, levels_.at(i) - level_));
    }
    for (const double kink : site_.kinks()) {
      add(kink);
    }
    const double tiny = 1e-6 * levels_.step();
    std::erase_if(draws, [&](double draw) { return std::abs(draw) < tiny; });
    if (least < tiny && most > -tiny) {
      draws.push_back(0);
    }
    std::sort(draws.begin(), draws.end(), std::greater{});
    const auto close = [&](double a, double b) { return a - b < tiny; };
    draws.erase(std::unique(draws.begin(), draws.end(), close), draws.end());
    return draws;
  }

  /// Returns the price above which to go from one draw down to the next.
  ///
  /// A high price makes later high prices more probable, so the gain may cross zero more than once.
  /// Of the upward crossings, this takes the one with the highest expected gain.
  [[nodiscard]] double threshold(double from, double to) const {
    const Split before = levels_.split(level_ + move_of(battery_, from));
    const Split after = levels_.split(level_ + move_of(battery_, to));
    const double wear = wear_ * (std::min(to, 0.0) - std::min(from, 0.0));
    // Rounding must not break ties, or a battery's size would change its bids. Under a tariff many
    // hours are equal, and a plan on a grid of states of charge may overrate the power that later
    // ones have. So a tie goes to trading now, unless a round trip is free and the battery would
    // trade for ever.
    const bool costly = wear_ > 0 || battery_.charge_efficiency * battery_.discharge_efficiency < 1;
    const double tie = ((from + to > 0) == costly ? 1e-9 : -1e-9) * (from - to);
    double best_price = unlimited;
    double best_mean = -unlimited;
    double mean = 0;
    double higher_gain = 0;
    for (auto at = scenarios_.rbegin(); at != scenarios_.rend(); ++at) {
      const double gain = site_.settle(at->price, to).cash - site_.settle(at->price, from).cash +
                          wear + after.blend(at->values) - before.blend(at->values) - tie;
      if (gain <= 0 && higher_gain > 0 && mean > best_mean) {
        best_mean = mean;
        best_price = at->price + ((at - 1)->price - at->price) * gain / (gain - higher_gain);
      }
      mean += at->probability * gain;
      higher_gain = gain;
    }
    return higher_gain > 0 && mean > best_mean ? -unlimited : best_price;
  }

  const Battery& battery_;
  SiteInterval site_;
  DrawRange range_;
  Grid levels_;
  double hours_;
  double wear_;
  double level_;
  std::vector<PriceScenario> scenarios_;
};

}  // namespace cistern::detail
