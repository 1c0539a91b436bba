#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "cistern/core/model.hpp"

namespace cistern {

/// The rate limits at one inventory level. They are interpolated linearly between ratchets, and are
/// constant beyond the first and the last.
struct Ratchet {
  double level = 0;       ///< The inventory before the decision.
  double injection = 0;   ///< The most that the inventory may rise in one step.
  double withdrawal = 0;  ///< The most that the inventory may fall in one step.
};

/// Bounds on the inventory after each decision from `first_step` to `last_step`.
struct LevelLimit {
  int first_step = 0;       ///< The first step that is constrained, counted from 0.
  int last_step = 0;        ///< The last step that is constrained.
  double least = 0;         ///< The lowest inventory allowed.
  double most = unlimited;  ///< The highest inventory allowed.
};

/// One point of a zero-coupon yield curve. Rates are interpolated linearly between points, and are
/// constant beyond the first and the last.
struct ZeroRate {
  double day = 0;  ///< The maturity, in days from the first decision.
  /// The continuously compounded annual rate: the discount factor is exp(-rate * day / 365).
  double rate = 0;
};

/// The terms of a storage contract, in any one unit of volume and of money.
struct ContractTerms {
  int steps = 0;                      ///< The number of decisions.
  double capacity = 0;                ///< The highest inventory.
  double start_level = 0;             ///< The inventory before the first decision.
  std::optional<double> end_level{};  ///< The required final inventory. By default it is free.
  /// The rate limits, by rising inventory. A single ratchet gives constant rates.
  std::vector<Ratchet> ratchets{};
  double injection_cost = 0;         ///< The cost of raising the inventory by one unit.
  double withdrawal_cost = 0;        ///< The cost of lowering the inventory by one unit.
  double injection_loss = 0;         ///< Injecting one unit buys 1 + this.
  double withdrawal_loss = 0;        ///< Withdrawing one unit sells 1 - this.
  std::vector<LevelLimit> limits{};  ///< Bounds on the inventory at given steps.
  /// The yield curve, by rising day. Empty for no discounting.
  std::vector<ZeroRate> discount_curve{};
  double step_days = 1;  ///< The time between decisions, in days.
  /// For each step, the day on which the traded commodity is paid for. If empty, it is paid for on
  /// the day of the trade. Injection and withdrawal costs are always paid on the day of the trade.
  std::vector<double> payment_days{};
};

/// A commodity storage contract with ratchets, in the manner of Boogert and de Jong (2008).
///
/// It is a PathStore whose rewards are present values. The first entry of an observation is the
/// spot price p. With D the discount factor of the payment day and d that of the trading day,
/// changing the inventory by x earns
///
///     -x (D p (1 + injection_loss) + d injection_cost)      if x > 0,
///     -x (D p (1 - withdrawal_loss) - d withdrawal_cost)    otherwise.
///
/// `value_contract` values it on simulated prices, and `on_paths` makes it a model.
///
/// @code
/// const cistern::Contract contract(
///     {.steps = 4, .capacity = 10, .ratchets = {{.injection = 5, .withdrawal = 5}}});
/// const double value = cistern::intrinsic_value(contract, {20, 20, 30, 30});  // 100
/// @endcode
class Contract {
 public:
  /// Checks the terms and computes the discount factors. Inventory limits that cannot be met are
  /// detected later, by `on_paths`.
  /// @param terms the terms of the contract.
  /// @param levels the number of evenly spaced inventories at which values are kept, at least 2.
  /// 0 chooses the fewest, from 101 up, on which a step at full rate lands near one of them.
  /// @throws ArgumentError that names the first term which is out of range.
  explicit Contract(ContractTerms terms, int levels = 0);

  /// The terms that the contract was built from.
  [[nodiscard]] const ContractTerms& terms() const { return terms_; }

  /// Whether the levels were chosen from the rates, and not given.
  [[nodiscard]] bool chose_levels() const { return chose_levels_; }

  /// @name The members of a PathStore
  /// @{

  /// The number of decisions.
  [[nodiscard]] int horizon() const { return terms_.steps; }
  /// The grid of inventories at which values are kept. If it was chosen, and the capacity is too
  /// large for any that resolves the rates, it spans only what the contract can reach.
  [[nodiscard]] Grid levels() const { return levels_; }
  /// The inventory before the first decision.
  [[nodiscard]] double start_level() const { return terms_.start_level; }

  /// The changes of inventory that the ratchets allow from `level`. Withdrawals are negative.
  [[nodiscard]] Interval moves(int /*t*/, double level) const {
    return {-interpolate(terms_.ratchets, &Ratchet::level, &Ratchet::withdrawal, level),
            interpolate(terms_.ratchets, &Ratchet::level, &Ratchet::injection, level)};
  }

  /// The inventories at which the rate limits have kinks, which are those of the ratchets.
  [[nodiscard]] std::vector<double> bends() const {
    std::vector<double> all;
    for (const Ratchet& ratchet : terms_.ratchets) {
      all.push_back(ratchet.level);
    }
    return all;
  }

  /// The inventories that are allowed after decision `t`.
  [[nodiscard]] Interval limits(int t) const {
    Interval range{0, terms_.capacity};
    if (terms_.end_level && t + 1 == terms_.steps) {
      range = {*terms_.end_level, *terms_.end_level};
    }
    for (const LevelLimit& limit : terms_.limits) {
      if (t >= limit.first_step && t <= limit.last_step) {
        range = {std::max(range.low, limit.least), std::min(range.high, limit.most)};
      }
    }
    return range;
  }

  /// The present values of injecting and of withdrawing one unit at step `t`, with losses and costs
  /// included.
  [[nodiscard]] Quote quote(int t, const Point& observed) const {
    const double price = weights_[t].commodity * observed[0];
    return {price * (1 + terms_.injection_loss) + weights_[t].costs * terms_.injection_cost,
            price * (1 - terms_.withdrawal_loss) - weights_[t].costs * terms_.withdrawal_cost};
  }
  /// @}

 private:
  /// The discount factors of one step.
  struct Weights {
    double commodity;
    double costs;
  };

  template <class T>
  static double interpolate(const std::vector<T>& points, double T::*x, double T::*y, double at) {
    const auto after =
        std::find_if(points.begin(), points.end(), [&](const T& point) { return point.*x > at; });
    if (after == points.begin() || after == points.end()) {
      return points.empty() ? 0 : (after == points.end() ? points.back() : points.front()).*y;
    }
    const T& a = *(after - 1);
    const T& b = *after;
    return a.*y + (b.*y - a.*y) * (at - a.*x) / (b.*x - a.*x);
  }

  template <class T>
  static void require_rising(const std::vector<T>& points, double T::*x, std::string_view name) {
    for (int i = 0; i < detail::count(points); ++i) {
      detail::require(std::isfinite(points[i].*x) && (i == 0 || points[i].*x > points[i - 1].*x),
                      name, points[i].*x, "finite, and above the one before");
    }
  }

  void validate() const;

  [[nodiscard]] double misfit(const Grid& grid) const;
  [[nodiscard]] Grid levels_for_rates() const;

  ContractTerms terms_;
  Grid levels_;
  bool chose_levels_;
  std::vector<Weights> weights_;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/storage/impl/contract.ipp"
#endif
