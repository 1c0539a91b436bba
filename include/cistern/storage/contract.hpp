#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "cistern/core/model.hpp"

namespace cistern {

/// The rate limits at one level. They are linear between ratchets, and flat beyond them.
struct Ratchet {
  double level = 0;       ///< Before the move.
  double injection = 0;   ///< The most that the level may rise in a step.
  double withdrawal = 0;  ///< The most that it may fall.
};

/// A limit on the level after each decision from `first_step` to `last_step`.
struct LevelLimit {
  int first_step = 0;       ///< From 0.
  int last_step = 0;        ///< Included.
  double least = 0;         ///< The lowest level allowed.
  double most = unlimited;  ///< The highest.
};

/// A continuously compounded yearly rate, for money on one day. Rates are linear between such
/// points, and flat beyond them.
struct ZeroRate {
  double day = 0;   ///< From the first decision.
  double rate = 0;  ///< Money then is worth exp(-rate * day / 365) now.
};

/// The terms of a storage contract, in any one unit of volume and of money.
struct ContractTerms {
  int steps = 0;                      ///< The number of decisions.
  double capacity = 0;                ///< The highest level.
  double start_level = 0;             ///< Before the first decision.
  std::optional<double> end_level{};  ///< Required after the last. By default any will do.
  std::vector<Ratchet> ratchets{};    ///< By rising level. One gives constant rates.
  double injection_cost = 0;          ///< For each unit by which the level rises.
  double withdrawal_cost = 0;         ///< For each unit by which it falls.
  double injection_loss = 0;          ///< Raising the level by 1 takes 1 + this from the market.
  double withdrawal_loss = 0;         ///< Lowering it by 1 delivers 1 - this.
  std::vector<LevelLimit> limits{};   ///< Dated limits on the level.
  std::vector<ZeroRate> discount_curve{};  ///< By rising day. Empty for no discount.
  double step_days = 1;                    ///< The time between decisions.
  /// For each step, the day on which what was traded is paid for. Empty for the day itself, which
  /// is always when the costs are paid.
  std::vector<double> payment_days{};
};

/// A storage contract as a PathStore, whose rewards are present values. The first entry of an
/// observation is the price.
class Contract {
 public:
  /// Values are kept at this many even `levels`. Throws an ArgumentError that names any term which
  /// breaks its rule. `on_paths` finds limits that cannot be met.
  explicit Contract(ContractTerms terms, int levels = 101)
      : terms_(std::move(terms)), levels_(levels) {
    validate();
    const auto worth = [&](double day) {
      return std::exp(-interpolate(terms_.discount_curve, &ZeroRate::day, &ZeroRate::rate, day) *
                      day / 365);
    };
    for (int t = 0; t < terms_.steps; ++t) {
      const double today = t * terms_.step_days;
      weights_.push_back(
          {worth(terms_.payment_days.empty() ? today : terms_.payment_days[t]), worth(today)});
      detail::require_positive("a discount factor",
                               weights_.back().commodity * weights_.back().costs);
    }
  }

  /// What it was made of.
  [[nodiscard]] const ContractTerms& terms() const { return terms_; }

  /// @name The members of a PathStore
  /// @{

  /// As docs/models.md describes it.
  [[nodiscard]] int horizon() const { return terms_.steps; }
  [[nodiscard]] Grid levels() const { return {0, terms_.capacity, levels_}; }
  [[nodiscard]] double start_level() const { return terms_.start_level; }

  [[nodiscard]] Interval moves(int /*t*/, double level) const {
    return {-interpolate(terms_.ratchets, &Ratchet::level, &Ratchet::withdrawal, level),
            interpolate(terms_.ratchets, &Ratchet::level, &Ratchet::injection, level)};
  }

  [[nodiscard]] std::vector<double> bends() const {
    std::vector<double> all;
    for (const Ratchet& ratchet : terms_.ratchets) {
      all.push_back(ratchet.level);
    }
    return all;
  }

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

  void validate() const {
    using namespace detail;
    require_at_least("steps", terms_.steps, 1);
    require_at_least("levels", levels_, 2);
    require_positive("capacity", terms_.capacity);
    require_positive("step_days", terms_.step_days);
    for (const auto& [name, level] : {std::pair{"start_level", terms_.start_level},
                                      {"end_level", terms_.end_level.value_or(0)}}) {
      require(level >= 0 && level <= terms_.capacity, name, level, "from 0 to the capacity");
    }
    require_at_least("the number of ratchets", count(terms_.ratchets), 1);
    require_rising(terms_.ratchets, &Ratchet::level, "a ratchet's level");
    for (const Ratchet& ratchet : terms_.ratchets) {
      require_non_negative("a ratchet's injection", ratchet.injection);
      require_non_negative("a ratchet's withdrawal", ratchet.withdrawal);
    }
    require_finite("injection_cost", terms_.injection_cost);
    require_finite("withdrawal_cost", terms_.withdrawal_cost);
    require_non_negative("injection_loss", terms_.injection_loss);
    require(terms_.withdrawal_loss >= 0 && terms_.withdrawal_loss < 1, "withdrawal_loss",
            terms_.withdrawal_loss, "at least 0 and below 1");
    for (const LevelLimit& limit : terms_.limits) {
      require_between("a limit's first_step", limit.first_step, 0, terms_.steps - 1);
      require_between("a limit's last_step", limit.last_step, limit.first_step, terms_.steps - 1);
      require(limit.least <= limit.most, "a limit's least", limit.least, "no more than its most");
    }
    require_rising(terms_.discount_curve, &ZeroRate::day, "a day of the discount_curve");
    require(terms_.payment_days.empty() || count(terms_.payment_days) == terms_.steps,
            "the number of payment_days", terms_.payment_days.size(), "0, or that of the steps");
  }

  ContractTerms terms_;
  int levels_;
  std::vector<Weights> weights_;
};

}  // namespace cistern
