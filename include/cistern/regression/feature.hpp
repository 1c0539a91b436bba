#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "cistern/core/wide.hpp"

namespace cistern {
namespace detail {

/// One of the functions whose product is a basis function. It is data, unless it is a user's `own`:
///
///     u = sum of weights[i] x[coordinates[i]]
///     clamp((u - middle) scale, low, high), or table[u modulo its size] if there is a table
struct BasisPart {
  static constexpr int phase = -1;  ///< Among the coordinates, the model's `phase(post)`.

  std::vector<int> coordinates{};
  std::vector<double> weights{};
  double middle = 0;
  double scale = 1;
  double low = -unlimited;
  double high = unlimited;
  std::vector<double> table{};
  bool controlled = true;  ///< Whether it is expected to differ between the actions of a state.
  std::function<double(const PointView&)> own{};

  double operator()(const PointView& x, int in_phase) const {
    if (own) {
      return own(x);
    }
    double sum = 0;
    for (int i = 0; i < count(coordinates); ++i) {
      sum += weights[i] * (coordinates[i] == phase ? in_phase : x[coordinates[i]]);
    }
    if (!table.empty()) {
      return table[static_cast<std::size_t>(std::max(0.0, sum)) % table.size()];
    }
    return std::clamp((sum - middle) * scale, low, high);
  }
};

/// The function of a Feature: a product of parts, which basis functions share.
class BasisFunction {
 public:
  using Parts = std::vector<std::shared_ptr<const BasisPart>>;
  static constexpr int every_phase = -1;

  BasisFunction() = default;

  /// It is zero outside `phase`. `chosen` marks a term of `default_basis`.
  explicit BasisFunction(Parts parts, int phase = every_phase, bool chosen = false)
      : parts_(std::move(parts)), phase_(phase), chosen_(chosen), defined_(true) {}

  template <class Function>
    requires(!std::same_as<Function, BasisFunction> &&
             std::is_invocable_r_v<double, Function&, const Point&>)
  BasisFunction(Function function)  // NOLINT(google-explicit-constructor)
      : BasisFunction(
            Parts{std::make_shared<const BasisPart>(BasisPart{.own = taking_view(function)})}) {
    if constexpr (requires { function.target_type(); }) {
      defined_ = static_cast<bool>(function);
    }
  }

  explicit operator bool() const { return defined_; }

  double operator()(const PointView& x, int phase = 0) const {
    double product = phase_ == every_phase || phase_ == phase ? 1 : 0;
    for (const auto& part : parts_) {
      product *= (*part)(x, phase);
    }
    return product;
  }

  [[nodiscard]] BasisFunction times(const BasisFunction& other) const;

  [[nodiscard]] const Parts& parts() const { return parts_; }
  [[nodiscard]] int phase() const { return phase_; }
  [[nodiscard]] bool is_chosen() const { return chosen_; }
  [[nodiscard]] bool is_data() const {
    return std::none_of(parts_.begin(), parts_.end(), [](const auto& part) { return !!part->own; });
  }

 private:
  template <class Function>
  static auto taking_view(Function function) {
    return [function = std::move(function)](const PointView& x) mutable -> double {
      if constexpr (std::invocable<Function&, const Wide&>) {
        return function(x);
      } else {
        return function(narrowed(x, "a Feature's function"));
      }
    };
  }

  Parts parts_;
  int phase_ = every_phase;
  bool chosen_ = false;
  bool defined_ = false;
};

}  // namespace detail

/// A basis function: a named function of a post-decision state's coordinates.
struct Feature {
  std::string name{};  ///< Appears in errors and saved policies.
  /// Any function of the model's `locate(post)`. It may take a Point, or for more than 16
  /// coordinates a PointView or a Vector.
  detail::BasisFunction value{};
  /// Whether least squares may give it a weight of zero, instead of throwing, if it is linearly
  /// dependent on earlier basis functions over the model's states. The square of a two-valued
  /// coordinate is an example.
  bool optional = false;
};

/// The basis functions whose weighted sum approximates a value function. Any list will do.
using Basis = std::vector<Feature>;

namespace detail {

std::vector<std::string> names_of(const Basis& basis);

void validate(const Basis& basis);

Basis some_of(const Basis& basis, const std::vector<int>& indices);

/// Whether any term comes from `default_basis`.
inline bool is_chosen(const Basis& basis) {
  return std::any_of(basis.begin(), basis.end(), [](auto& term) { return term.value.is_chosen(); });
}

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/feature.ipp"
#endif
