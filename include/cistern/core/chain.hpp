#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "cistern/core/lanes.hpp"
#include "cistern/core/memory.hpp"
#include "cistern/core/random.hpp"
#include "cistern/core/types.hpp"

namespace cistern {

/// A finite Markov chain: one factor of the exogenous state, such as the price or the wind.
struct Chain {
  std::string name{};            ///< The name of its coordinate.
  std::vector<double> values{};  ///< The quantity in each state, such as a price.
  /// The transition matrix: entry (i, j) is the probability of moving from state i to state j.
  Matrix chances{};
  /// Why the chain is a poor approximation of the process that it was made from, if it is. Results
  /// on a model with this chain repeat the text in their summary.
  std::string warning{};

  /// The number of states.
  [[nodiscard]] int size() const { return detail::count(values); }
};

namespace detail {

/// How far from one a sum of probabilities may be. They are used as given, never renormalised.
inline constexpr double probability_tolerance = 1e-9;

/// Returns the largest distance of a row's sum from one.
double validate(const Chain& chain);

}  // namespace detail

/// Makes a serially independent chain: every step is a fresh draw from the same distribution.
/// @param name The name of the chain.
/// @param values The quantity in each state.
/// @param chances The probability of each value.
/// @return A chain whose transition matrix has `chances` in every row.
/// @throws ModelError if the lists are empty or differ in length, a value is not finite, or the
///   probabilities are negative or do not sum to one.
inline Chain independent_chain(std::string name, std::vector<double> values,
                               const std::vector<double>& chances) {
  const int size = detail::count(chances);
  Chain chain{std::move(name), std::move(values), Matrix(size, size)};
  for (int to = 0; to < size; ++to) {
    std::fill_n(&chain.chances(0, to), size, chances[to]);
  }
  detail::validate(chain);
  return chain;
}

/// Computes the stationary distribution of a chain, by elimination without subtraction (Grassmann,
/// Taksar and Heyman 1985). That is accurate however slowly the chain mixes.
/// @param chain The chain, which may be periodic.
/// @return The long-run probability of each state. If there are several stationary distributions,
///   it is the one that follows from a uniform initial distribution.
/// @throws ModelError if the chain is empty, a value is not finite, or the matrix is not a
///   transition matrix of the chain's size.
Vector stationary_distribution(const Chain& chain);

namespace detail {

/// Checks a list of probabilities as they are added. `describe()` names their owner, and is called
/// only to word an error.
class ProbabilitySum {
 public:
  void add(double probability) {
    sum_ += probability;
    least_ = std::min(least_, probability);
  }

  /// Returns the sum's distance from one.
  template <class Describe>
  double verify(const Describe& describe) const {
    if (least_ < 0) {
      fail<ModelError>("the probabilities of {} include {}, but must not be negative", describe(),
                       least_);
    }
    if (!(std::abs(sum_ - 1) <= probability_tolerance)) {
      fail<ModelError>("the probabilities of {} sum to {}, but must sum to one", describe(), sum_);
    }
    return std::abs(sum_ - 1);
  }

 private:
  double sum_ = 0;
  double least_ = 0;
};

inline void validate_values(const Chain& chain) {
  for (int i = 0; i < chain.size(); ++i) {
    if (!std::isfinite(chain.values[i])) {
      fail<ModelError>("value {} of chain '{}' is {}, but must be finite", i, chain.name,
                       chain.values[i]);
    }
  }
}

/// Draws a chain's next state from one uniform number.
class ChainSampler {
 public:
  ChainSampler() = default;

  explicit ChainSampler(const Matrix& chances);

  int draw(int from, Random& random) const {
    const double u = random.uniform();
    const double* row = &borders_(0, from);
    // Counting vectorises, and so beats a binary search on chains of any usual size.
    long passed = 0;
    for (Eigen::Index i = 0; i < borders_.rows(); ++i) {
      passed += row[i] < u ? 1 : 0;
    }
    return static_cast<int>(passed);
  }

 private:
  Matrix borders_;
};

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/core/impl/chain.ipp"
#endif
