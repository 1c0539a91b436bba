#pragma once

#include <vector>

#include "cistern/linear/program.hpp"

namespace cistern {

class Stage;

/// A constant plus weighted variables of one Stage. A number converts to one, and they combine by
/// `+`, `-`, and `*` or `/` with a number. Comparing two gives a LinearConstraint.
class LinearExpression {
 public:
  /// A constant.
  // NOLINTNEXTLINE(google-explicit-constructor): numbers stand in sums beside variables.
  LinearExpression(double constant = 0) : constant_(constant) {}

  /// Adds another expression to this one.
  LinearExpression& operator+=(const LinearExpression& other) {
    const std::vector<detail::LinearTerm> more = other.terms_;
    terms_.insert(terms_.end(), more.begin(), more.end());
    constant_ += other.constant_;
    return *this;
  }

  /// Scales every term.
  LinearExpression& operator*=(double factor) {
    for (detail::LinearTerm& term : terms_) {
      term.weight *= factor;
    }
    constant_ *= factor;
    return *this;
  }

  /// Subtracts another expression from this one.
  LinearExpression& operator-=(LinearExpression other) { return *this += other *= -1; }

  /// @cond
  friend LinearExpression operator+(LinearExpression a, const LinearExpression& b) {
    return a += b;
  }
  friend LinearExpression operator-(LinearExpression a, const LinearExpression& b) {
    return a -= b;
  }
  friend LinearExpression operator-(LinearExpression a) { return a *= -1; }
  friend LinearExpression operator*(LinearExpression a, double factor) { return a *= factor; }
  friend LinearExpression operator*(double factor, LinearExpression a) { return a *= factor; }
  friend LinearExpression operator/(LinearExpression a, double divisor) { return a *= 1 / divisor; }
  /// @endcond

 private:
  friend class Stage;

  std::vector<detail::LinearTerm> terms_;
  double constant_;
};

/// An expression that must lie in a range. Write one with `<=`, `>=` or `==`.
struct LinearConstraint {
  LinearExpression sum{};  ///< The expression that is bounded.
  double low = 0;          ///< Its lower bound, which may be `-unlimited`.
  double high = 0;         ///< Its upper bound, which may be `unlimited`.
};

/// The constraint that `a` is at most `b`.
inline LinearConstraint operator<=(const LinearExpression& a, const LinearExpression& b) {
  return {a - b, -unlimited, 0};
}

/// The constraint that `a` is at least `b`.
inline LinearConstraint operator>=(const LinearExpression& a, const LinearExpression& b) {
  return {a - b, 0, unlimited};
}

/// The constraint that `a` equals `b`.
inline LinearConstraint operator==(const LinearExpression& a, const LinearExpression& b) {
  return {a - b, 0, 0};
}

}  // namespace cistern
