#pragma once

#include <Eigen/Cholesky>
#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "cistern/storage/fleet_decomposition.hpp"

namespace cistern {

/// A pair of approximate value functions for a fleet, in which the post-decision value is exactly
/// the conditional expectation of the next pre-decision value. Any such pair gives `upper_bound` a
/// valid penalty, and an accurate pair makes the bound tight.
struct FleetValues {
  FleetValue states{};        ///< The pre-decision value function.
  FleetValue posts{};         ///< The post-decision value function.
  LagrangianFleet relaxed{};  ///< The decomposition that the values were built on.
};

/// Settings of FleetCorrection.
struct FleetCorrectionSettings {
  int sweeps = 6;  ///< The number of backward passes through the cycle.
  /// The number of sampled states of charge of the fleet in each phase. 0 means ten for each
  /// coefficient of the quadratic, and at least 200.
  int samples = 0;
  std::uint64_t seed = 1;  ///< With `replication`, selects the random stream.
  int replication = 0;     ///< Numbers independent runs of one seed.
  Executor executor{};     ///< Spreads the price states over threads, without changing the result.
};

/// The result of FleetCorrection: a policy, and the value functions behind it.
struct [[nodiscard]] CorrectedFleet : Learned<FleetPolicy> {
  FleetValues values{};  ///< The value functions, for `upper_bound` and `simulate_with_control`.
};

namespace detail {

/// The decomposition's values as FleetValues. The multipliers' income on the connection is added to
/// the first battery's value.
inline FleetValues separate_values(const Fleet& fleet, const LagrangianFleet& relaxed) {
  validate(relaxed, fleet);
  FleetValues values{.relaxed = relaxed};
  for (const StoreValues& store : relaxed.stores) {
    values.states.stores.push_back({store.levels, store.states});
    values.posts.stores.push_back({store.levels, store.posts});
  }
  const Connection connection(fleet.parts());
  const Matrix later = later_income(fleet, relaxed.multipliers);
  for (int cell = 0; cell < later.size(); ++cell) {
    values.posts.stores[0].values.col(cell).array() += later(cell);
    values.states.stores[0].values.col(cell).array() +=
        connection.income(relaxed.multipliers(cell)) + fleet.discount() * later(cell);
  }
  return values;
}

/// Fitted value iteration on a quadratic in the states of charge, which is added to the
/// decomposition's values.
class QuadraticCorrection {
 public:
  QuadraticCorrection(const Fleet& fleet, const LagrangianFleet& relaxed,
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

  /// The number of samples in each phase.
  [[nodiscard]] int samples() const {
    return settings_.samples > 0 ? settings_.samples : std::max(10 * terms_, 200);
  }

  /// Makes one backward pass through the cycle, and returns the mean squared residual of its fits.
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
  /// Samples the states of charge that the policy visits, with normal noise whose standard
  /// deviation is a fifth of each operating range. Uniform samples would spend the fit on states
  /// that never occur.
  [[nodiscard]] std::vector<std::vector<Point>> sample_levels(const Random& stream) const {
    const int each = this->samples();
    std::vector<std::vector<Point>> samples(fleet_.phases());
    Random scatter = stream.child(stream_id::fleet_scatter);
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
    run_path(fleet_, policy, stream.child(stream_id::fleet_path), each * fleet_.phases(), keep);
    return samples;
  }

  /// The factor that scales a state of charge to a fraction of its highest value, so that all terms
  /// have a similar size.
  [[nodiscard]] double unit(int i) const { return 1 / separate_.stores[i].levels.high; }

  /// The basis functions: 1, then for each battery its state of charge and the products of that
  /// with itself and with those of the batteries before it.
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
        targets(s, price) = greedy_moves(fleet_, values_.posts, {phase, price, samples[s]}).value -
                            separate_.at(phase * prices_ + price, samples[s]);
      }
    });
    // Without the ridge penalty, terms that barely vary over the samples make the iteration
    // diverge.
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

  /// Sets the previous phase's post-decision values to the expectation of this phase's values.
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

/// Improves a FleetDecomposition by fitting the interactions between batteries that it leaves out.
///
/// For each phase and price state, fitted value iteration adds a quadratic in the states of charge
/// s to the separable values V_i of the decomposition:
///
///     V(s) = sum_i V_i(s_i) + a + b's + s'Qs.
///
/// That improves the policy and tightens `upper_bound`.
///
/// @code
/// const cistern::Fleet fleet = cistern::problems::fleet();
/// const auto separate = cistern::FleetDecomposition{}.train(fleet);
/// const auto found = cistern::FleetCorrection{}.train(fleet, separate.relaxed);
/// const auto bound = cistern::upper_bound(fleet, found.values, {.paths = 20}).value;
/// @endcode
struct FleetCorrection {
  FleetCorrectionSettings settings{};  ///< The number of sweeps and samples, and the seed.

  /// Fits the correction. If the fit begins to diverge, it keeps the last sound sweep, and the
  /// summary is not `ok()`.
  /// @param fleet the fleet to control.
  /// @param relaxed the result of FleetDecomposition on that fleet.
  /// @param observer is called with the progress after each sweep, and returns false to cancel.
  /// @return the greedy policy and the corrected value functions.
  /// @throws ArgumentError if `relaxed` belongs to another fleet, `sweeps` is below 1, or `samples`
  /// is negative.
  template <class Observer = decltype(detail::unobserved)>
  CorrectedFleet train(const Fleet& fleet, const LagrangianFleet& relaxed,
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
        training.record(
            {Status::diverged,
             {fmt::format("the fit began to diverge, and the last sound sweep is kept: raise "
                          "`samples` from {} to {}",
                          correction.samples(), 4 * correction.samples())}});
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
