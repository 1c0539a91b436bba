#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include "cistern/problems/four_stores.hpp"
#include "cistern/process/lattices.hpp"

namespace cistern::problems {

CISTERN_INLINE FourStores::FourStores() {
  const Chain noise = rouwenhorst("price", {.coefficient = 0.85, .deviation = 0.25}, noises);
  for (int hour = 0; hour < hours; ++hour) {
    const double shape = 0.25 * std::cos(2 * std::numbers::pi * (hour - 18) / 24) +
                         0.1 * std::cos(2 * std::numbers::pi * (hour - 8) / 12);
    prices_.push_back(transformed(noise, [&](double y) { return 50 * std::exp(shape + y); }));
  }
}

CISTERN_INLINE LinearModel FourStores::linear() const {
  LinearParts parts{.stages = hours, .chain = prices_, .first_chain_state = start().noise};
  for (int k = 0; k < stores; ++k) {
    parts.stores.push_back({fmt::format("store {}", k), 0, capacity_mwh[k], 0});
  }
  const auto write = [](Stage& hour) {
    LinearExpression flow;
    for (int k = 0; k < stores; ++k) {
      const auto store = hour.store(fmt::format("store {}", k));
      const LinearExpression in = hour.variable(fmt::format("in {}", k), 0, rate_mw[k]);
      const LinearExpression out = hour.variable(fmt::format("out {}", k), 0, rate_mw[k]);
      hour.require(fmt::format("balance {}", k), store.after == store.before + in - out);
      flow += in / efficiency[k] - out * efficiency[k];
    }
    hour.require("import", flow <= link_mw);
    hour.require("export", flow >= -link_mw);
    hour.earn(-hour.chain_value() * flow);
  };
  return {parts, write};
}

CISTERN_INLINE Polytope FourStores::actions(const State& state) {
  Polytope moves{Vector::Zero(2L * stores), Vector(2 * stores)};
  LinearLimit link{Vector(2 * stores), -link_mw, link_mw};
  for (int k = 0; k < stores; ++k) {
    moves.high[k] = std::min(rate_mw[k], capacity_mwh[k] - state.level_mwh[k]);
    moves.high[stores + k] = std::min(rate_mw[k], state.level_mwh[k]);
    link.weights[k] = 1 / efficiency[k];
    link.weights[stores + k] = -efficiency[k];
  }
  moves.limits.push_back(std::move(link));
  return moves;
}

CISTERN_INLINE FourStores::State FourStores::next(const State& post, Random& random) const {
  double left = random.uniform();
  int noise = 0;
  for (; noise + 1 < noises; ++noise) {
    left -= prices_[post.hour].chances(post.noise, noise);
    if (left <= 0) {
      break;
    }
  }
  return {post.hour + 1, post.level_mwh, noise};
}

CISTERN_INLINE std::vector<Coordinate> FourStores::coordinates() {
  std::vector<Coordinate> all;
  for (int k = 0; k < stores; ++k) {
    all.push_back({fmt::format("store {}", k), 0, capacity_mwh[k]});
  }
  all.push_back({"noise", 0, noises - 1});
  return all;
}

CISTERN_INLINE FourStores::State FourStores::random_post(Random& random) {
  State post{random.below(hours), {}, random.below(noises)};
  for (int k = 0; k < stores; ++k) {
    post.level_mwh[k] = random.uniform(0, capacity_mwh[k]);
  }
  return post;
}

CISTERN_INLINE std::vector<Grid> FourStores::levels() {
  std::vector<Grid> grids;
  for (int k = 0; k < stores; ++k) {
    constexpr std::array<int, stores> points{5, 7, 13, 21};
    grids.push_back({0, capacity_mwh[k], points[k]});
  }
  return grids;
}

}  // namespace cistern::problems
