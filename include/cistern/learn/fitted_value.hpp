#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "cistern/regression/basis.hpp"

namespace cistern {

/// The value function that FittedIteration learns: a regression for each phase, on coordinates
/// scaled to run from -1 to 1.
template <class Fit>
struct FittedValue {
  std::vector<detail::Centred> inputs{};  ///< The coordinates that the fits take.
  /// The fit of each phase. Without one, the value is zero.
  std::vector<std::optional<Fit>> fits{};
  /// For a small Indexed model, the prediction at every post-decision state, so that each is
  /// computed only once. It is empty otherwise.
  Vector table{};

  /// The scaled coordinates of a post-decision state.
  template <class V>
  [[nodiscard]] auto scaled(const V& model, const typename V::Post& post) const {
    const auto raw = model.locate(post);
    detail::Plain<decltype(raw)> point(detail::count(inputs));
    std::transform(inputs.begin(), inputs.end(), point.data(), [&](auto& in) { return in(raw); });
    return point;
  }

  /// The value of a post-decision state.
  template <class V>
  double operator()(const V& model, const typename V::Post& post) const {
    if constexpr (Indexed<typename V::Model>) {
      if (table.size() > 0) {
        return model.post_split(post).blend(table.data());
      }
    }
    const std::optional<Fit>& fit = fits[model.phase(post)];
    return fit ? detail::value_at(*fit, scaled(model, post), "the regressor's fit") : 0;
  }
};

}  // namespace cistern
