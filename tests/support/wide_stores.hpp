#pragma once

// A store whose price follows one factor, which is hidden among many.

#include "cistern/paths/model.hpp"
#include "support/testing.hpp"

namespace cistern::test {

/// `Seen` is what its members take. Its volume and its money are in any unit.
template <class Seen>
struct Pond {
  int steps = 8;
  double volume = 1;
  int capacity = 3;  ///< In steps at full rate.
  int points = capacity + 1;

  [[nodiscard]] int horizon() const { return steps; }
  [[nodiscard]] Grid levels() const { return {0, capacity * volume, points}; }
  static double start_level() { return 0; }
  [[nodiscard]] Interval moves(int /*t*/, double /*level*/) const { return {-volume, volume}; }
  static Quote quote(int /*t*/, const Seen& seen) { return {1.02 * seen[0], 0.98 * seen[0]}; }
};

/// The price is a season and 1, 0 or -1, which the factor keeps or draws afresh. Learners see the
/// factor only as the first feature less the second, and the rest are noise.
struct Haystack {
  static constexpr double kept = 0.4;
  int width = 30;
  double money = 1;
  int period = 4;

  [[nodiscard]] double price(int t, double factor) const {
    return money * (10 + (t % period == 0 ? 1 : 0) + 3 * factor);
  }

  [[nodiscard]] Vector observe(int t, double factor, Random& random) const {
    Vector seen = random_matrix(width + 1, 1, random);
    seen[0] = price(t, factor);
    seen[1] = seen[2] + factor;
    return seen;
  }

  [[nodiscard]] Vector start(Random& random) const { return observe(0, 0, random); }

  [[nodiscard]] Vector next(int t, const Vector& seen, Random& random) const {
    const double fresh = random.below(3) - 1;
    return observe(t + 1, random.uniform() < kept ? std::round(seen[1] - seen[2]) : fresh, random);
  }

  /// The optimum of a Pond, by backward induction on the factor.
  [[nodiscard]] double optimum(int steps, int capacity = 3) const {
    Matrix value = Matrix::Zero(capacity + 1, 3);
    for (int t = steps - 1; t >= 0; --t) {
      const Matrix later = kept * value + (1 - kept) * value.rowwise().mean().replicate(1, 3);
      for (int k = 0; k < 3; ++k) {
        for (int level = 0; level <= capacity; ++level) {
          const double buy =
              level < capacity ? later(level + 1, k) - 1.02 * price(t, k - 1) : -unlimited;
          const double sell = level > 0 ? later(level - 1, k) + 0.98 * price(t, k - 1) : -unlimited;
          value(level, k) = std::max({buy, sell, later(level, k)});
        }
      }
    }
    return value(0, 1);
  }
};

/// The same with the price hidden from learners.
struct BlindHaystack : Haystack {
  static Vector features(const Vector& seen) { return seen.tail(seen.size() - 1); }
};

}  // namespace cistern::test
