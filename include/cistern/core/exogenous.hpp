#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#include "cistern/core/lazy.hpp"
#include "cistern/core/memory.hpp"
#include "cistern/core/model.hpp"
#include "cistern/core/progress.hpp"

namespace cistern::detail {

/// Draws from a list of outcomes with one uniform number.
template <class Outcomes>
auto draw_outcome(const Outcomes& outcomes, Random& random) {
  ProbabilitySum sum;
  double left = random.uniform();
  auto drawn = outcomes.begin();
  for (auto it = outcomes.begin(); it != outcomes.end(); ++it) {
    sum.add(it->chance);
    if (left > 0 && it->chance > 0) {
      drawn = it;
    }
    left -= it->chance;
  }
  sum.verify([] { return "the outcomes being drawn from"; });
  return drawn->state;
}

/// The chains of a Factored model in every phase, checked and numbered.
///
/// Exogenous states are numbered with the first factor running fastest. A cell is an exogenous
/// state without its serially independent factors, as those have no bearing on the future.
class ExogenousStates {
 public:
  /// One chain in one phase. Phases often repeat a transition matrix, and then share it.
  struct Factor {
    struct Law {
      Matrix chances;
      double error;  ///< The most that a row's sum is off one.
      bool forgets;
      mutable Lazy<ChainSampler> sampler{};  ///< The solvers never need it.
    };

    std::string name;
    std::vector<double> values;
    std::shared_ptr<const Law> law;

    [[nodiscard]] int size() const { return count(values); }
    [[nodiscard]] const Matrix& chances() const { return law->chances; }
  };

  /// Unless the chains `vary` by phase, they are read only once.
  /// A phase for which `same_as` names an earlier one is not read either.
  ExogenousStates(int phases, int slots, bool vary,
                  const std::function<std::vector<Chain>(int)>& chains_of,
                  const std::function<int(int)>& same_as);

  [[nodiscard]] int phases() const { return phases_; }
  [[nodiscard]] int factors() const { return factors_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int cells() const { return cells_; }
  [[nodiscard]] double probability_error() const { return probability_error_; }
  [[nodiscard]] const std::vector<int>& remembered_factors() const { return remembered_; }
  [[nodiscard]] const Warnings& warnings() const { return warnings_; }

  [[nodiscard]] const Factor& chain(int phase, int k) const {
    return chains_[(vary_ ? phase * factors_ : 0) + k];
  }

  [[nodiscard]] int index(const World& world) const { return dot(world, strides_); }
  [[nodiscard]] int cell(const World& world) const { return dot(world, cell_strides_); }
  [[nodiscard]] World at(int index) const { return unpack(index, strides_); }
  [[nodiscard]] World world_of_cell(int cell) const { return unpack(cell, cell_strides_); }

  [[nodiscard]] bool contains(const World& world) const {
    return std::equal(world.begin(), world.end(), sizes_.begin(),
                      [](int state, int size) { return state >= 0 && state < size; });
  }

  [[nodiscard]] World middle() const {
    World world{};
    std::transform(sizes_.begin(), sizes_.end(), world.begin(), [](int size) { return size / 2; });
    return world;
  }

  [[nodiscard]] World remembered(World world) const {
    // A select is one vector instruction. With `if`, the learners' inner loop takes twice as long.
    for (int k = 0; k < max_factors; ++k) {
      world[k] = cell_strides_[k] > 0 ? world[k] : 0;
    }
    return world;
  }

  [[nodiscard]] Coordinate coordinate(int k) const {
    Coordinate range{chain(0, k).name, unlimited, -unlimited};
    for (int phase = 0; phase < phases_; ++phase) {
      for (const double value : chain(phase, k).values) {
        range.low = std::min(range.low, value);
        range.high = std::max(range.high, value);
      }
    }
    return range;
  }

  /// Moves the named factor to its next state, if it has one and is part of the post-decision
  /// state.
  bool step_up(std::string_view name, World& world) const {
    for (int k = 0; k < factors_; ++k) {
      if (chain(0, k).name == name) {
        return cell_strides_[k] > 0 && ++world[k] < sizes_[k];
      }
    }
    fail<ModelError>("monotone_in() names '{}', which is neither \"level\" nor a chain", name);
  }

  World draw(int phase, World world, Random& random) const {
    for (int k = 0; k < factors_; ++k) {
      const Factor::Law& law = *chain(phase, k).law;
      world[k] = law.sampler.get([&] { return ChainSampler(law.chances); }).draw(world[k], random);
    }
    return world;
  }

  /// The exogenous states that can follow, in the order of their numbers.
  [[nodiscard]] std::vector<Outcome<World>> outcomes(int phase, const World& from) const;

 private:
  static int dot(const World& world, const World& strides) {
    int sum = 0;
    for (int k = 0; k < max_factors; ++k) {
      sum += world[k] * strides[k];
    }
    return sum;
  }

  [[nodiscard]] World unpack(int number, const World& strides) const {
    World world{};
    for (int k = 0; k < factors_; ++k) {
      world[k] = strides[k] > 0 ? number / strides[k] % sizes_[k] : 0;
    }
    return world;
  }

  void read_shape(const std::vector<Chain>& chains, int slots);

  void add_phase(int phase, std::vector<Chain> chains);

  static std::shared_ptr<const Factor::Law> read_law(Chain& given,
                                                     std::shared_ptr<const Factor::Law> before);

  [[nodiscard]] bool forgets(int k) const {
    for (int phase = 0; phase < phases_; ++phase) {
      if (!chain(phase, k).law->forgets) {
        return false;
      }
    }
    return true;
  }

  void number_cells() {
    for (int k = 0; k < factors_; ++k) {
      if (!forgets(k)) {
        remembered_.push_back(k);
        cell_strides_[k] = cells_;
        cells_ *= sizes_[k];
      }
    }
  }

  int phases_;
  bool vary_;
  int factors_ = 0;
  int size_ = 1;
  int cells_ = 1;
  double probability_error_ = 0;
  World sizes_{};
  World strides_{};
  World cell_strides_{};
  std::vector<int> remembered_;
  std::vector<Factor> chains_;
  Warnings warnings_;
};

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/exogenous.ipp"
#endif
