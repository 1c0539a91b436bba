#pragma once

// Reverse-mode differentiation of piecewise-linear code, for a gradient in any number of variables
// at a fixed multiple of the code's own cost.

#include <compare>
#include <vector>

#include "cistern/core/types.hpp"

namespace cistern::detail {

/// The sums that were worked out, each as two earlier entries and their weights. Entry 0 stands for
/// every constant.
class Tape {
 public:
  /// Forgets everything. Entries 1 to `variables` are then the variables.
  void reset(int variables) {
    variables_ = variables;
    entries_.assign(variables + 1, {});
  }

  int add(int a, double weight_a, int b, double weight_b) {
    entries_.push_back({a, b, weight_a, weight_b});
    return count(entries_) - 1;
  }

  /// The derivative of an entry in each variable.
  [[nodiscard]] Vector gradient(int entry) const;

  /// The tape on which this thread's Taped numbers are recorded.
  static Tape& current() {
    thread_local Tape tape;
    return tape;
  }

 private:
  struct Entry {
    int a = 0, b = 0;
    double weight_a = 0, weight_b = 0;
  };

  std::vector<Entry> entries_;
  int variables_ = 0;
};

/// A number that can be added, scaled and compared, and that records how it was made.
struct Taped {
  double value = 0;
  int entry = 0;

  Taped() = default;
  // NOLINTNEXTLINE(google-explicit-constructor): it stands in for a double.
  Taped(double number, int place = 0) : value(number), entry(place) {}

  friend Taped operator+(Taped a, Taped b) {
    const bool shifts = a.entry == 0 || b.entry == 0;
    return {a.value + b.value,
            shifts ? a.entry + b.entry : Tape::current().add(a.entry, 1, b.entry, 1)};
  }
  friend Taped operator-(Taped a, Taped b) {
    return {a.value - b.value,
            b.entry == 0 ? a.entry : Tape::current().add(a.entry, 1, b.entry, -1)};
  }
  friend Taped operator*(Taped a, double factor) {
    return {a.value * factor, a.entry == 0 ? 0 : Tape::current().add(a.entry, factor, 0, 0)};
  }
  friend Taped operator/(Taped a, double divisor) {
    return {a.value / divisor, (a * (1 / divisor)).entry};
  }
  Taped& operator+=(Taped other) { return *this = *this + other; }
  Taped& operator-=(Taped other) { return *this = *this - other; }
  friend std::partial_ordering operator<=>(Taped a, Taped b) { return a.value <=> b.value; }
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/optimize/impl/tape.ipp"
#endif
