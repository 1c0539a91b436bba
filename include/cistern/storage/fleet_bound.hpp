#pragma once

// Information relaxation for a Fleet. docs/methods.md shows why it is a true bound.

#include <vector>

#include "cistern/evaluate/relaxed_paths.hpp"
#include "cistern/storage/fleet_decomposition.hpp"

namespace cistern {

namespace detail {

inline void validate(const TolledFleet& relaxed, const Fleet& fleet) {
  if (relaxed.fingerprint != fingerprint(fleet.parts())) {
    throw ArgumentError("the tolls and values are those of another fleet");
  }
}

/// One path with hindsight, less the penalty of the stores' values. The stores are again split by
/// tolls, but now by one for each step of this path. Any such tolls give a bound.
class FleetPath {
 public:
  FleetPath(const Fleet& fleet, const TolledFleet& relaxed, const std::vector<int>& cells)
      : fleet_(fleet),
        relaxed_(relaxed),
        connection_(fleet.parts()),
        cells_(cells),
        tolls_(relaxed.tolls.reshaped()(cells)),
        draws_(count(cells)) {}

  double lowest_bound(int iterations) {
    double lowest = unlimited;
    for (int k = 0; k < iterations; ++k) {
      lowest = std::min(lowest, bound());
      const double step = 0.2 * std::pow(0.03, 1.0 * k / iterations);
      tolls_ = tolls_.binaryExpr(
          draws_, [&](double toll, double draw) { return connection_.adjusted(toll, draw, step); });
    }
    return lowest;
  }

 private:
  /// Under the usual tolls the penalty is exact, and this is the usual bound. So only the changes
  /// from it are summed, and the steps after the last keep the usual tolls.
  double bound() {
    double total = relaxed_.bound;
    double weight = 1;
    const double discount = fleet_.discount();
    for (int t = 0; t < count(cells_); ++t, weight *= discount) {
      total +=
          weight * (connection_.income(tolls_[t]) - connection_.income(relaxed_.tolls(cells_[t])));
    }
    draws_.setZero();
    for (int i = 0; i < fleet_.size(); ++i) {
      total += store_excess(fleet_.parts().stores[i], relaxed_.stores[i]);
    }
    return total;
  }

  [[nodiscard]] std::array<MovePiece, 2> reward_pieces(const Battery& battery,
                                                       const StoreValues& store, int t) const {
    const int prices = fleet_.parts().price[0].size();
    const LoadServing site{fleet_.parts().price[cells_[t] / prices].values[cells_[t] % prices] +
                           tolls_[t]};
    const double selling = site.reward(battery, -store.levels.step());
    return {{{store.reach.low, -store.reach.low, -store.reach.low * selling, -selling},
             {0, store.reach.high + 1, 0, site.reward(battery, store.levels.step())}}};
  }

  /// What knowing the path adds to one store's value. It also adds the store's draws.
  double store_excess(const Battery& battery, const StoreValues& store) {
    const double discount = fleet_.discount();
    RowMaximiser maximiser(store.levels.points, store.reach);
    later_.resize(store.levels.points, count(cells_));
    Vector excess = Vector::Zero(store.levels.points);
    for (int t = count(cells_) - 1; t >= 0; --t) {
      later_.col(t) = store.posts.col(cells_[t]) + excess;
      maximiser.load_row(&later_(0, t), discount);
      maximiser.maximise(reward_pieces(battery, store, t), excess.data());
      excess -= store.states.col(cells_[t]);
    }
    const Split start = store.levels.split(battery.start_mwh());
    for (int t = 0, level = start.lower; t < count(cells_); ++t) {
      const int move = best_move(reward_pieces(battery, store, t), level, t, discount);
      draws_[t] += draw_of(battery, move * store.levels.step());
      level += move;
    }
    return start.blend(excess.data());
  }

  [[nodiscard]] int best_move(std::span<const MovePiece> pieces, int level, int t,
                              double discount) const {
    Best<int> best;
    for (const MovePiece& piece : pieces) {
      const int last = std::min(piece.first + piece.moves, static_cast<int>(later_.rows()) - level);
      for (int move = std::max(piece.first, -level); move < last; ++move) {
        const double worth = piece.at(move - piece.first) + discount * later_(level + move, t);
        best = worth > best.worth ? Best<int>{move, worth} : best;
      }
    }
    return best.action;
  }

  const Fleet& fleet_;
  const TolledFleet& relaxed_;
  Connection connection_;
  const std::vector<int>& cells_;
  Vector tolls_;
  Vector draws_;
  Matrix later_;  // What each level is worth after each step.
};

}  // namespace detail

/// Estimates a bound on a fleet's optimal value that is never above `relaxed.bound`. `iterations`
/// steps are taken on the tolls of each path. Its paths are those of `simulate`.
inline Simulation upper_bound(const Fleet& fleet, const TolledFleet& relaxed,
                              const SimulationSettings& settings = {}, int iterations = 100) {
  detail::validate(relaxed, fleet);
  detail::require_at_least("iterations", iterations, 1);
  const auto viewed = view(fleet);
  // Stopping early only loosens the bound.
  const SimulationSettings paths = detail::settled(viewed, settings, 0.01);
  const auto idle = [&](const auto& /*state*/) -> Point { return Point::Zero(fleet.size()); };
  return detail::relaxation_bound(viewed, idle, paths, [&](const auto& path) {
    std::vector<int> cells;
    for (const auto& state : path.states) {
      cells.push_back(detail::cell_of(fleet, state));
    }
    return detail::FleetPath(fleet, relaxed, cells).lowest_bound(iterations);
  });
}

/// `simulate`, with the bound's penalty as a control variate: the bound, less what each decision
/// falls short of it by. After `settings.steps` nothing more is taken off, so leave that at 0.
template <class P>
Simulation simulate_with_control(const Fleet& fleet, const P& policy, const TolledFleet& relaxed,
                                 const SimulationSettings& settings = {}) {
  detail::validate(relaxed, fleet);
  const auto viewed = view(fleet);
  const detail::Connection connection(fleet.parts());
  return detail::over_paths(settings, [&](int number) {
    double total = relaxed.bound;
    double weight = 1;
    const auto visit = [&](int, const auto& state, const auto&, double reward, const auto& post) {
      const int cell = detail::cell_of(fleet, state);
      total += weight * (reward - connection.income(relaxed.tolls(cell)));
      for (int i = 0; i < fleet.size(); ++i) {
        const StoreValues& store = relaxed.stores[i];
        total += weight * (viewed.discount() *
                               store.levels.split(post.levels_mwh[i]).blend(&store.posts(0, cell)) -
                           store.levels.split(state.levels_mwh[i]).blend(&store.states(0, cell)));
      }
      weight *= viewed.discount();
    };
    run_path(viewed, policy, detail::path_stream(settings, number), settings.steps, visit);
    return total;
  });
}

}  // namespace cistern
