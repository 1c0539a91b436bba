#pragma once

#include <Eigen/Cholesky>
#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "cistern/storage/fleet_decomposition.hpp"

namespace cistern {

/// Estimates of a fleet's value, of which the one after the decision is exactly the expectation of
/// the next one before it. Any such pair gives `upper_bound` a penalty, and a good pair a tight
/// one.
struct FleetValues {
  FleetValue states{};    ///< Before the decision.
  FleetValue posts{};     ///< After it.
  TolledFleet relaxed{};  ///< The decomposition that they began from.
};

/// Settings of FleetCorrection.
struct FleetCorrectionSettings {
  int sweeps = 6;          ///< Backward through the cycle.
  int samples = 0;         ///< Sets of levels in each phase. 0 means ten for each coefficient.
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent runs of one seed.
  Executor executor{};     ///< Threads for the prices. They change no result.
};

/// What FleetCorrection learned.
struct [[nodiscard]] CorrectedFleet : Learned<FleetPolicy> {
  FleetValues values{};  ///< For `upper_bound` and `simulate_with_control`.
};

namespace detail {

/// The decomposition's values. The connection's income goes with the first store's.
inline FleetValues separate_values(const Fleet& fleet, const TolledFleet& relaxed) {
  validate(relaxed, fleet);
  FleetValues values{.relaxed = relaxed};
  for (const StoreValues& store : relaxed.stores) {
    values.states.stores.push_back({store.levels, store.states});
    values.posts.stores.push_back({store.levels, store.posts});
  }
  const Connection connection(fleet.parts());
  const Matrix later = later_income(fleet, relaxed.tolls);
  for (int cell = 0; cell < later.size(); ++cell) {
    values.posts.stores[0].values.col(cell).array() += later(cell);
    values.states.stores[0].values.col(cell).array() +=
        connection.income(relaxed.tolls(cell)) + fleet.discount() * later(cell);
  }
  return values;
}

/// Fitted value iteration on a quadratic in the levels, added to the decomposition's values.
class QuadraticCorrection {
 public:
  QuadraticCorrection(const Fleet& fleet, const TolledFleet& relaxed,
                      const FleetCorrectionSettings& settings)
      : fleet_(fleet),
        settings_(settings),
        size_(fleet.size()),
        prices_(fleet.parts().price[0].size()),
        terms_((size_ + 1) * (size_ + 2) / 2),
        values_(separate_values(fleet, relaxed)),
        separate_(values_.states) {
    values_.states.cross = values_.posts.cross =
        Matrix::Zero(long{size_} * size_, long{fleet.phases()} * prices_);
  }

  [[nodiscard]] const FleetValues& values() const { return values_; }

  /// Returns the mean squared residual of the fits.
  double sweep(const Random& random) {
    const std::vector<std::vector<Point>> samples = sample_levels(random);
    double error = 0;
    for (int phase = fleet_.phases() - 1; phase >= 0; --phase) {
      error += fit(phase, samples[phase]) / fleet_.phases();
      expect(phase);
    }
    return error;
  }

 private:
  /// The policy's own levels, scattered by a fifth of each store. Levels drawn from anywhere would
  /// spend the fit on states that never come.
  [[nodiscard]] std::vector<std::vector<Point>> sample_levels(const Random& stream) const {
    const int each = settings_.samples > 0 ? settings_.samples : std::max(10 * terms_, 200);
    std::vector<std::vector<Point>> samples(fleet_.phases());
    Random scatter = stream.child(0);
    const auto policy = [&](const Fleet::State& state) {
      return greedy_moves(fleet_, values_.posts, state).action;
    };
    const auto keep = [&](int /*t*/, const Fleet::State& state, const auto&...) {
      Point& levels = samples[state.phase].emplace_back(state.levels_mwh);
      for (int i = 0; i < size_; ++i) {
        const Grid& grid = separate_.stores[i].levels;
        levels[i] = std::clamp(levels[i] + 0.2 * (grid.high - grid.low) * scatter.normal(),
                               grid.low, grid.high);
      }
    };
    run_path(fleet_, policy, stream.child(1), each * fleet_.phases(), keep);
    return samples;
  }

  /// A level as a share of the store's highest, so that all terms are of one size.
  [[nodiscard]] double unit(int i) const { return 1 / separate_.stores[i].levels.high; }

  /// 1, then for each store its level, and its products with itself and the stores before it.
  [[nodiscard]] Vector terms_at(const Point& levels) const {
    Vector terms = Vector::Ones(terms_);
    for (int i = 0, term = 1; i < size_; ++i) {
      terms[term++] = levels[i] * unit(i);
      for (int k = 0; k <= i; ++k) {
        terms[term++] = levels[i] * unit(i) * levels[k] * unit(k);
      }
    }
    return terms;
  }

  double fit(int phase, const std::vector<Point>& samples) {
    Matrix design(count(samples), terms_);
    for (int s = 0; s < count(samples); ++s) {
      design.row(s) = terms_at(samples[s]);
    }
    Matrix targets(count(samples), prices_);
    settings_.executor.for_each(prices_, [&](int price) {
      for (int s = 0; s < count(samples); ++s) {
        targets(s, price) = greedy_moves(fleet_, values_.posts, {phase, price, samples[s]}).worth -
                            separate_.at(phase * prices_ + price, samples[s]);
      }
    });
    // Without the ridge, terms that the samples barely move make the iteration diverge.
    Matrix products = design.transpose().lazyProduct(design);
    products.diagonal().tail(terms_ - 1).array() += 5e-5 * count(samples);
    const Eigen::LLT<Matrix> factors(products);
    double error = 0;
    for (int price = 0; price < prices_; ++price) {
      const Vector weights =
          factors.solve(Vector(design.transpose().lazyProduct(targets.col(price))));
      error += (design.lazyProduct(weights) - targets.col(price)).squaredNorm();
      set_correction(phase * prices_ + price, weights);
    }
    return error / static_cast<double>(targets.size());
  }

  void set_correction(int cell, const Vector& weights) {
    auto cross = values_.states.cross.col(cell).reshaped(size_, size_);
    for (int i = 0, term = 1; i < size_; term += i + 2, ++i) {
      const ConcaveValue& base = separate_.stores[i];
      for (int k = 0; k < base.levels.points; ++k) {
        const double fill = base.levels.at(k) * unit(i);
        values_.states.stores[i].values(k, cell) =
            base.values(k, cell) + (i == 0 ? weights[0] : 0) +
            fill * (weights[term] + fill * weights[term + i + 1]);
      }
      for (int k = 0; k < i; ++k) {
        cross(i, k) = cross(k, i) = weights[term + 1 + k] * unit(i) * unit(k);
      }
    }
  }

  /// Makes the values after the phase before the expectation of this phase's.
  void expect(int phase) {
    const int before = (phase + fleet_.phases() - 1) % fleet_.phases();
    const auto average = [&](const Matrix& states, Matrix& posts) {
      posts.middleCols(long{before} * prices_, prices_) =
          states.middleCols(long{phase} * prices_, prices_)
              .lazyProduct(fleet_.parts().price[before].chances.transpose());
    };
    average(values_.states.cross, values_.posts.cross);
    for (int i = 0; i < size_; ++i) {
      average(values_.states.stores[i].values, values_.posts.stores[i].values);
    }
  }

  const Fleet& fleet_;
  const FleetCorrectionSettings& settings_;
  int size_;
  int prices_;
  int terms_;
  FleetValues values_;
  FleetValue separate_;
};

}  // namespace detail

/// Lets each store's value see what the others hold, by fitting a quadratic in all the levels to
/// what a decomposition's values leave out. That improves the policy, and tightens `upper_bound`.
struct FleetCorrection {
  FleetCorrectionSettings settings{};  ///< How hard to try.

  /// @param fleet the stores.
  /// @param relaxed from FleetDecomposition on that fleet.
  /// @param observer hears of each sweep, and may cancel.
  /// @throws ArgumentError if `relaxed` is another fleet's.
  template <class Observer = decltype(detail::unobserved)>
  CorrectedFleet train(const Fleet& fleet, const TolledFleet& relaxed,
                       const Observer& observer = detail::unobserved) const {
    detail::require_at_least("sweeps", settings.sweeps, 1);
    detail::require_at_least("samples", settings.samples, 0);
    detail::Training training(settings.sweeps, observer);
    detail::QuadraticCorrection correction(fleet, relaxed, settings);
    const Random stream = detail::training_stream(settings.seed, settings.replication);
    FleetValues kept = correction.values();
    const auto policy = [&] { return FleetPolicy(fleet, kept.posts.stores, kept.posts.cross); };
    double least = unlimited;
    while (training.running()) {
      const double error = correction.sweep(stream.child(training.done()));
      if (!(error <= 10 * least + 1e-12 * detail::square(relaxed.bound))) {
        training.warn(
            {"the fit began to diverge, and the last sound sweep is kept: raise `samples`"});
        break;
      }
      least = std::min(least, error);
      kept = correction.values();
      training.completed_iteration(policy());
    }
    return {training.result(policy()), std::move(kept)};
  }
};

}  // namespace cistern
