#pragma once

// Small stores in which nothing fits the grid, and their optimum by brute force on a far finer one.

#include <array>

#include "cistern/paths/model.hpp"

namespace cistern::test {

/// A Markov chain of prices, whose observation is the price and the number of its state.
struct FewPrices {
  std::vector<double> prices;
  Matrix probabilities;

  FewPrices(int states, Random& random, double money = 1) : probabilities(states, states) {
    const double lowest = random.uniform() < 0.25 ? -10 : 10;
    for (int i = 0; i < states; ++i) {
      prices.push_back(money * (lowest + 40 * (i + random.uniform()) / states));
      for (int j = 0; j < states; ++j) {
        probabilities(i, j) = random.uniform(0.2, 1) + (i == j ? 1 : 0);
      }
      probabilities.row(i) /= probabilities.row(i).sum();
    }
  }

  [[nodiscard]] Point at(int state) const { return Point{{prices[state], 1.0 * state}}; }
  [[nodiscard]] Point start(Random& /*random*/) const { return at(0); }
  [[nodiscard]] Point next(int /*t*/, const Point& observed, Random& random) const {
    int state = 0;
    for (double left = random.uniform(); state + 1 < probabilities.cols(); ++state) {
      left -= probabilities(static_cast<int>(observed[1]), state);
      if (left < 0) {
        break;
      }
    }
    return at(state);
  }
  [[nodiscard]] static Point features(const Point& observed) { return observed.head(1); }
};

/// The limits of a store whose capacity is `volume`, with ratchets that slope or step.
struct OddLimits {
  double volume;
  int steps;
  int points;
  double first;
  double rise;
  double fall;
  double taper;
  double ratchet;  // Above this level the store fills more slowly.
  double survives;
  double floor;  // Of the level after the last two decisions.
  double interest;
  std::array<double, 12> season{};

  explicit OddLimits(Random& random, double unit = 1)
      : volume(unit),
        steps(5 + random.below(6)),
        points(9 + random.below(16)),
        first(random.uniform(0, 0.6)),
        rise(random.uniform(0.17, 0.5)),
        fall(random.uniform(0.12, 0.5)),
        taper(sometimes(random, 0.5)),
        ratchet(1 - sometimes(random, 0.6)),
        survives(1 - sometimes(random, 0.04)),
        floor(sometimes(random, 0.25)),
        interest(sometimes(random, 0.03)) {
    for (double& factor : season) {
      factor = random.uniform(0.6, 1.5);
    }
  }

  static double sometimes(Random& random, double most) {
    const double size = random.uniform(0, most);
    return random.uniform() < 0.5 ? size : 0;
  }

  [[nodiscard]] int horizon() const { return steps; }
  [[nodiscard]] double discount() const { return 1 - interest; }
  [[nodiscard]] Grid levels() const { return {0, volume, points}; }
  [[nodiscard]] double start_level() const { return first * volume; }
  [[nodiscard]] double kept(int /*t*/) const { return survives; }
  [[nodiscard]] Interval limits(int t) const {
    return {t + 2 >= steps ? floor * volume : 0, volume};
  }
  [[nodiscard]] Interval moves(int /*t*/, double level) const {
    return {-fall * (volume - taper * (volume - level)),
            rise * volume * (level > ratchet * volume ? 0.6 : 1)};
  }

 protected:
  [[nodiscard]] Quote prices_at(int t, const Point& observed) const {
    return {season.at(t) * observed[0] / 0.93, season.at(t) * observed[0] * 0.95};
  }
};

struct OddQuotedStore : OddLimits {
  explicit OddQuotedStore(Random& random, double unit = 1, double /*money*/ = 1)
      : OddLimits(random, unit) {}

  [[nodiscard]] Quote quote(int t, const Point& observed) const { return prices_at(t, observed); }
};

/// Adds costs that curve, a concave kink that is not stated, a convex one that is, a cost of the
/// level, and a steep penalty on the last one.
struct OddCurvedStore : OddLimits {
  double money;
  double impact;
  double surcharge;
  double rebate;
  double holding;
  double penalty;
  double target;

  explicit OddCurvedStore(Random& random, double unit = 1, double money_unit = 1)
      : OddLimits(random, unit),
        money(money_unit),
        impact(sometimes(random, 30)),
        surcharge(sometimes(random, 10)),
        rebate(sometimes(random, 5)),
        holding(sometimes(random, 2)),
        penalty(sometimes(random, 2000)),
        target(random.uniform(0.2, 0.4)) {}

  [[nodiscard]] Interval moves(int t, double level) const {
    Interval range = OddLimits::moves(t, level);
    range.kinks[0] = 0.11 * volume;
    return range;
  }

  [[nodiscard]] double reward(int t, double level, double move, const Point& observed) const {
    const double m = move / volume;
    const double costs = impact * m * m + surcharge * std::max(-m - 0.083, 0.0) -
                         rebate * std::max(m - 0.11, 0.0) +
                         holding * std::abs(level / volume - 0.43);
    return prices_at(t, observed).reward(move) - money * volume * costs;
  }

  [[nodiscard]] double terminal_value(double level, const Point& /*observed*/) const {
    return -money * penalty * std::max(target * volume - level, 0.0);
  }
};

/// Backward induction that uses nothing of the library. It tries every point of its own grid and
/// each end of the moves. Levels from which a limit cannot be met are worth minus infinity.
template <class Store>
class BruteForce {
 public:
  BruteForce(const Store& store, const FewPrices& source, int points)
      : store_(store), source_(source), points_(points) {}

  double optimum() {
    const int states = detail::count(source_.prices);
    later_ = Matrix::Zero(points_, states);
    for (int t = store_.horizon() - 1; t > 0; --t) {
      Matrix now(points_, states);
      for (int state = 0; state < states; ++state) {
        for (int i = 0; i < points_; ++i) {
          now(i, state) = best(t, store_.kept(t) * level(i), state);
        }
      }
      later_ = now.lazyProduct(source_.probabilities.transpose());
    }
    return best(0, store_.kept(0) * store_.start_level(), 0);
  }

 private:
  [[nodiscard]] double level(int i) const { return store_.volume * i / (points_ - 1); }

  [[nodiscard]] double total(int t, double from, double to, int state) const {
    const double place = std::min(to / level(1), points_ - 1 - 1e-9);
    const int i = static_cast<int>(place);
    double later = later_(i, state) + (place - i) * (later_(i + 1, state) - later_(i, state));
    double reward = 0;
    if constexpr (detail::HasQuote<Store>) {
      reward = store_.quote(t, source_.at(state)).reward(to - from);
    } else {
      reward = store_.reward(t, from, to - from, source_.at(state));
      if (t + 1 == store_.horizon()) {
        later = store_.terminal_value(to, source_.at(state));
      }
    }
    return std::isfinite(later) ? reward + store_.discount() * later : -unlimited;
  }

  [[nodiscard]] double best(int t, double from, int state) const {
    const double low = std::max(from + store_.moves(t, from).low, store_.limits(t).low);
    const double high = std::min(from + store_.moves(t, from).high, store_.limits(t).high);
    if (low > high) {
      return -unlimited;
    }
    double most = std::max({total(t, from, low, state), total(t, from, high, state),
                            total(t, from, std::clamp(from, low, high), state)});
    for (auto i = static_cast<int>(std::ceil(low / level(1))); level(i) <= high; ++i) {
      most = std::max(most, total(t, from, level(i), state));
    }
    return most;
  }

  const Store& store_;
  const FewPrices& source_;
  int points_;
  Matrix later_;
};

}  // namespace cistern::test
