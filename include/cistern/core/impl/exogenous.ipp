#pragma once

#include "cistern/core/exogenous.hpp"

namespace cistern::detail {

CISTERN_INLINE ExogenousStates::ExogenousStates(
    int phases, int slots, bool vary, const std::function<std::vector<Chain>(int)>& chains_of,
    const std::function<int(int)>& same_as)
    : phases_(phases), vary_(vary) {
  for (int phase = 0; phase < (vary ? phases : 1); ++phase) {
    if (const int earlier = same_as(phase); earlier != phase) {
      require_between("same_world_as(phase)", earlier, 0, phase);
      for (int k = 0; k < factors_; ++k) {
        chains_.push_back(Factor(chain(earlier, k)));
      }
      continue;
    }
    std::vector<Chain> chains = chains_of(phase);
    if (phase == 0) {
      read_shape(chains, slots);
    }
    add_phase(phase, std::move(chains));
  }
  number_cells();
}

CISTERN_INLINE std::vector<Outcome<World>> ExogenousStates::outcomes(int phase,
                                                                     const World& from) const {
  std::vector<Outcome<World>> all{{World{}, 1}};
  for (int k = 0; k < factors_; ++k) {
    std::vector<Outcome<World>> longer;
    longer.reserve(all.size() * sizes_[k]);
    for (int to = 0; to < sizes_[k]; ++to) {
      const double probability = chain(phase, k).chances()(from[k], to);
      for (std::size_t i = 0; probability > 0 && i < all.size(); ++i) {
        longer.push_back({all[i].state, all[i].chance * probability});
        longer.back().state[k] = to;
      }
    }
    all = std::move(longer);
  }
  return all;
}

CISTERN_INLINE void ExogenousStates::read_shape(const std::vector<Chain>& chains, int slots) {
  factors_ = count(chains);
  require_between("the number of chains in world()", factors_, 0, max_factors);
  double states = static_cast<double>(phases_) * slots;
  for (const Chain& chain : chains) {
    states *= chain.size();
  }
  require_room("states", states, sizeof(double));
  sizes_.fill(1);
  for (int k = 0; k < factors_; ++k) {
    sizes_[k] = chains[k].size();
    strides_[k] = size_;
    size_ *= sizes_[k];
  }
}

CISTERN_INLINE void ExogenousStates::add_phase(int phase, std::vector<Chain> chains) {
  const auto same_size = [](const Chain& chain, int size) { return chain.size() == size; };
  if (count(chains) != factors_ ||
      !std::equal(chains.begin(), chains.end(), sizes_.begin(), same_size)) {
    fail<ModelError>("world({}) must have chains of the same number and sizes as world(0)", phase);
  }
  double error = 0;
  for (int k = 0; k < factors_; ++k) {
    Chain& given = chains[k];
    if (!given.warning.empty() &&
        std::count(warnings_.begin(), warnings_.end(), given.warning) == 0) {
      warnings_.push_back(given.warning);
    }
    auto law = read_law(given, phase > 0 ? chain(phase - 1, k).law : nullptr);
    error += law->error;
    chains_.push_back({std::move(given.name), std::move(given.values), std::move(law)});
  }
  probability_error_ = std::max(probability_error_, error);
}

CISTERN_INLINE std::shared_ptr<const ExogenousStates::Factor::Law> ExogenousStates::read_law(
    Chain& given, std::shared_ptr<const Factor::Law> before) {
  const Matrix& chances = given.chances;
  if (before && chances.rows() == given.size() && chances.cols() == given.size() &&
      before->chances.size() == chances.size() &&
      std::equal(chances.data(), chances.data() + chances.size(), before->chances.data())) {
    validate_values(given);
    return before;
  }
  const double error = validate(given);
  bool forgets = true;
  for (int to = 0; to < given.size() && forgets; ++to) {
    forgets =
        std::count(&chances(0, to), &chances(0, to) + given.size(), chances(0, to)) == given.size();
  }
  return std::shared_ptr<const Factor::Law>(
      new Factor::Law{std::move(given.chances), error, forgets});
}

}  // namespace cistern::detail
