#pragma once

#include <numbers>

#include "cistern/problems/large.hpp"

namespace cistern {
namespace detail {

inline double daily_wave(int t, double peak, double period = 24) {
  return std::cos(2 * std::numbers::pi * (t - peak) / period);
}

/// The price when every factor is 0.
inline double usual_price(int t) {
  return 50 * std::exp(0.25 * daily_wave(t, 18) + 0.1 * daily_wave(t, 8, 12));
}

inline double standard_normal(Random& random) { return normal_of_uniform(random.uniform()); }

/// One step of an autoregression whose stationary variance is 1.
inline double unit_step(double x, double coefficient, double draw) {
  return coefficient * x + std::sqrt(1 - coefficient * coefficient) * draw;
}

}  // namespace detail

namespace problems {

CISTERN_INLINE HiddenFactors::HiddenFactors(int factors) {
  detail::require_between("the number of factors", factors, 2, 2000);
  loadings_.resize(factors, 2);
  for (int k = 0; k < factors; ++k) {
    for (int i = 0; i < 2; ++i) {
      loadings_(k, i) = std::sqrt((k == 0 ? 1.0 : 2.0) / factors) *
                        std::cos(std::numbers::pi * (i + 0.5) * k / factors);
    }
  }
}

CISTERN_INLINE Vector HiddenFactors::start(Random& /*random*/) const {
  return priced(0, Vector::Zero(loadings_.rows() + 1));
}

/// The transform is orthonormal, so independent draws stay independent under it. All but two
/// factors have one coefficient, and so only those two need be taken apart.
CISTERN_INLINE Vector HiddenFactors::next(int t, const Vector& observed, Random& random) const {
  constexpr double usual = 0.8;
  constexpr std::array own{0.95, 0.4};
  const Eigen::Index size = loadings_.rows();
  Vector later(size + 1);
  auto draws = later.tail(size);
  std::generate(draws.begin(), draws.end(), [&] { return detail::standard_normal(random); });
  std::array<double, 2> corrections{};
  for (int i = 0; i < 2; ++i) {
    const double x = loadings_.col(i).dot(observed.tail(size));
    const double draw = loadings_.col(i).dot(draws);
    corrections[i] = detail::unit_step(x, own[i], draw) - detail::unit_step(x, usual, draw);
  }
  draws = usual * observed.tail(size) + std::sqrt(1 - usual * usual) * draws +
          corrections[0] * loadings_.col(0) + corrections[1] * loadings_.col(1);
  return priced(t + 1, std::move(later));
}

CISTERN_INLINE Vector HiddenFactors::priced(int t, Vector observed) const {
  const double both = (loadings_.col(0) + loadings_.col(1)).dot(observed.tail(loadings_.rows()));
  observed[0] = detail::usual_price(t) * std::exp(0.25 * both);
  return observed;
}

CISTERN_INLINE Vector RollingForecasts::start(Random& /*random*/) {
  Vector forecasts(24);
  for (int lead = 0; lead < forecasts.size(); ++lead) {
    forecasts[lead] = detail::usual_price(lead);
  }
  return forecasts;
}

CISTERN_INLINE Vector RollingForecasts::next(int t, const Vector& observed, Random& random) {
  const double level = detail::standard_normal(random);
  const double front = detail::standard_normal(random);
  Vector later(24);
  double loading = 0.25;
  for (int lead = 0; lead < 23; ++lead) {
    const double variance = 0.03 * 0.03 + loading * loading + 0.04 * 0.04;
    later[lead] =
        0.03 * level + loading * front + 0.04 * detail::standard_normal(random) - variance / 2;
    loading *= std::exp(-0.5);
  }
  later.head(23) = observed.tail(23).array() * later.head(23).array().exp();
  later[23] = detail::usual_price(t + 24);
  return later;
}

CISTERN_INLINE SixFactors::State SixFactors::observed(State state) {
  const auto logistic = [](double x) { return 1 / (1 + std::exp(-x)); };
  const auto& x = state.factors;
  state.price = detail::usual_price(state.hour) * std::exp(0.2 * x[0] + 0.2 * x[1] - 0.1 * x[3]) +
                60 * std::max(x[2] - 1.5, 0.0);
  state.net_load = 1.2 + 0.4 * detail::daily_wave(state.hour, 19) + 0.2 * x[5] -
                   1.5 * logistic(1.5 * x[3]) -
                   2 * std::max(0.0, detail::daily_wave(state.hour, 12)) * logistic(1 + x[4]);
  return state;
}

CISTERN_INLINE SixFactors::State SixFactors::next(State post, Random& random) const {
  constexpr std::array coefficients{0.98, 0.7, 0.3, 0.9, 0.8, 0.85};
  post.hour = (post.hour + 1) % hours_;
  for (int k = 0; k < detail::count(coefficients); ++k) {
    post.factors[k] =
        detail::unit_step(post.factors[k], coefficients[k], detail::standard_normal(random));
  }
  return observed(post);
}

CISTERN_INLINE SixFactors::State SixFactors::random_post(Random& random) const {
  State post{random.below(hours_), step * random.below(levels().points)};
  std::generate(post.factors.begin(), post.factors.end(),
                [&] { return detail::standard_normal(random); });
  return observed(post);
}

CISTERN_INLINE std::vector<Coordinate> SixFactors::coordinates() const {
  std::vector<Coordinate> all{{"level", 0, levels().high}};
  for (int k = 1; k <= 6; ++k) {
    all.push_back({fmt::format("x{}", k), -4, 4});
  }
  all.push_back({"phase", 0, hours_ - 1.0});
  return all;
}

CISTERN_INLINE int SixFactors::cell(const State& post) {
  const auto bin = [](double x) { return static_cast<int>(std::clamp(x + 2, 0.0, 3.0)); };
  const auto& x = post.factors;
  return post.hour * 16 + bin(x[0] + x[1] / 2) * 4 + bin(1.5 * x[3]);
}

}  // namespace problems
}  // namespace cistern
