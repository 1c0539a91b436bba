#pragma once

// Eigen turns any Vector into a Point without a word, and overruns it if the Vector is too long. So
// what may be wide reaches a user's function only through here.

#include <array>
#include <concepts>
#include <string_view>

#include "cistern/core/types.hpp"

namespace cistern::detail {

/// Only for `requires`: a Vector that a function which takes a Point cannot be given.
struct Wide : Vector {
  operator Point() const = delete;  // NOLINT(google-explicit-constructor)
};

template <int Most>
using Bounded = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::ColMajor, Most, 1>;

/// A Point, a Vector, or the like of them with another limit.
template <class T>
concept IsColumn = std::same_as<T, Bounded<T::MaxRowsAtCompileTime>>;

template <class T>
concept FitsPoint =
    (std::tuple_size<T>::value <= max_coordinates) ||
    (T::MaxSizeAtCompileTime > 0 && int{T::MaxSizeAtCompileTime} <= max_coordinates);

[[noreturn]] inline void refuse_width(std::string_view taker, Eigen::Index size) {
  fail<ModelError>(
      "{} takes a Point, which holds {} numbers, but there are {}: let it take a `const Vector&`",
      taker, max_coordinates, size);
}

/// `x` as a Point for `taker`, which must hold it.
template <class Numbers>
decltype(auto) narrowed(const Numbers& x, [[maybe_unused]] std::string_view taker) {
  if constexpr (std::same_as<Numbers, Point>) {
    return x;
  } else {
    if (x.size() > max_coordinates) {
      refuse_width(taker, x.size());
    }
    return Point(x);
  }
}

/// `x` as it is for a `taker` that accepts any width, and as a Point for one that does not.
template <bool AnyWidth, class Numbers>
decltype(auto) passed(const Numbers& x, [[maybe_unused]] std::string_view taker) {
  if constexpr (AnyWidth) {
    return x;
  } else {
    return narrowed(x, taker);
  }
}

/// Calls a user's function of some coordinates.
template <class Function, class Numbers>
double value_at(const Function& function, const Numbers& x, std::string_view taker) {
  return function(passed<std::invocable<const Function&, const Wide&>>(x, taker));
}

/// The draw that follows `observed` from a PathSimulator, as a Point if its type is no wider.
template <class Simulator, class Numbers>
auto next_observation(const Simulator& simulator, int t, const Numbers& observed, auto& random) {
  constexpr bool wide = requires(const Wide& any) { simulator.next(t, any, random); };
  const auto& given = passed<wide>(observed, "the simulator's `next`");
  using Next = decltype(simulator.next(t, given, random));
  return std::conditional_t<FitsPoint<Next>, Point, Vector>(simulator.next(t, given, random));
}

}  // namespace cistern::detail
