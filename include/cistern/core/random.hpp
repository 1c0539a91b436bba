#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace cistern {

/// A counter-based random stream: draw n is a hash of the stream's key and n.
///
/// Streams share no state, so results do not depend on how work is spread over threads. A copy
/// replays the same draws, which is how two policies are run on common random numbers.
class Random {
 public:
  /// Makes the stream that three numbers identify. Changing any of them gives an independent
  /// stream.
  /// @param seed The seed of the whole experiment.
  /// @param replication The number of the replication within it.
  /// @param path The number of the sample path within that.
  explicit Random(std::uint64_t seed, std::uint64_t replication = 0, std::uint64_t path = 0)
      : key_(extend(extend(extend(0, seed), replication), path)) {}

  /// Derives the independent stream with this number. It is the same however many draws this stream
  /// has made.
  [[nodiscard]] Random child(std::uint64_t number) const {
    Random other = *this;
    other.key_ = extend(key_ + golden * stratum_, number);
    other.counter_ = other.stratum_ = 0;
    return other;
  }

  /// Member `number` of a family of streams whose draws spread out evenly from member to member (a
  /// randomly shifted Kronecker sequence). Each member is as random as any stream, but an average
  /// over members 0, 1, 2, ... converges much sooner than one over independent streams.
  [[nodiscard]] Random stratum(std::uint64_t number) const {
    Random other = *this;
    other.stratum_ = number;
    return other;
  }

  /// The antithetic stream: each uniform u becomes 1 - u and each normal z becomes -z, in its
  /// children too.
  [[nodiscard]] Random antithetic() const {
    Random other = *this;
    other.mirror_ = ~mirror_;
    return other;
  }

  /// Draws 64 random bits.
  std::uint64_t bits() { return unmirrored_bits() ^ mirror_; }

  /// Draws uniformly from the open interval between 0 and 1.
  double uniform() { return share_of(bits()); }

  /// Draws uniformly between `low` and `high`.
  double uniform(double low, double high) { return low + (high - low) * uniform(); }

  /// Draws an integer uniformly from 0 to `count` - 1.
  int below(int count) { return static_cast<int>(uniform() * count); }

  /// Draws a standard normal variate, by the Box-Muller transform. It always takes two draws, which
  /// keeps paired streams in step.
  double normal() {
    const double radius = std::sqrt(-2 * std::log(share_of(unmirrored_bits())));
    return (mirror_ == 0 ? radius : -radius) *
           std::cos(2 * std::numbers::pi * share_of(unmirrored_bits()));
  }

 private:
  static double share_of(std::uint64_t bits) {
    return (static_cast<double>(bits >> 12U) + 0.5) * 0x1p-52;
  }

  std::uint64_t unmirrored_bits() {
    const std::uint64_t shift = counter_ < turns.size() ? stratum_ * turns[counter_] : 0;
    const std::uint64_t key = counter_ < turns.size() ? key_ : key_ + golden * stratum_;
    // The key enters twice, so that no stream is a shifted copy of another.
    return scramble(scramble(key + golden * ++counter_) ^ key) + shift;
  }

  static constexpr std::uint64_t golden = 0x9e3779b97f4a7c15;
  // The fractional parts of the golden ratio and of the roots of 2, 3, 7, 11, 13, 17 and 19.
  static constexpr std::array<std::uint64_t, 8> turns{golden,
                                                      0x6a09e667f3bcc908,
                                                      0xbb67ae8584caa73b,
                                                      0xa54ff53a5f1d36f1,
                                                      0x510e527fade682d1,
                                                      0x9b05688c2b3e6c1f,
                                                      0x1f83d9abfb41bd6b,
                                                      0x5be0cd19137e2179};

  // The SplitMix64 finaliser (Steele, Lea and Flood 2014).
  static constexpr std::uint64_t scramble(std::uint64_t x) {
    x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27U)) * 0x94d049bb133111eb;
    return x ^ (x >> 31U);
  }

  static constexpr std::uint64_t extend(std::uint64_t key, std::uint64_t part) {
    return scramble(scramble(key + golden) + part);
  }

  std::uint64_t key_;
  std::uint64_t counter_ = 0;
  std::uint64_t stratum_ = 0;
  std::uint64_t mirror_ = 0;  // All ones in an antithetic stream.
};

namespace detail {

/// The normal quantile, to nine digits, for probabilities from 0.02425 to 0.97575, each less a
/// half. This and the tails are Acklam's rational functions. `T` is a number or an array.
template <class T>
T central_normal_quantile(const T& q) {
  const T r = q * q;
  return q *
         (((((-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687) * r +
            138.3577518672690) *
               r -
           30.66479806614716) *
              r +
          2.506628277459239) /
         (((((-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866) * r +
            66.80131188771972) *
               r -
           13.28068155288572) *
              r +
          1);
}

inline constexpr double central_half_width = 0.47575;

/// A standard normal from one uniform. That is quicker than `Random::normal`, and spreads more
/// evenly over strata.
inline double normal_of_uniform(double u) {
  if (std::abs(u - 0.5) < central_half_width) {
    return central_normal_quantile(u - 0.5);
  }
  const double r = std::sqrt(-2 * std::log(std::min(u, 1 - u)));
  const double tail =
      (((((-0.007784894002430293 * r - 0.3223964580411365) * r - 2.400758277161838) * r -
         2.549732539343734) *
            r +
        4.374664141464968) *
           r +
       2.938163982698783) /
      ((((0.007784695709041462 * r + 0.3224671290700398) * r + 2.445134137142996) * r +
        3.754408661907416) *
           r +
       1);
  return u < 0.5 ? tail : -tail;
}

/// The numbers of the streams that have one fixed use. Those of one parent must differ, and results
/// depend on their values. Where iterations or paths count up from 0, these count down from the
/// top.
namespace stream_id {

// Paths of a seed.
inline constexpr std::uint64_t training = ~0ULL;
inline constexpr std::uint64_t model_sample = ~1ULL;  // What a path model learns its ranges from.

// A replication of a seed.
inline constexpr std::uint64_t network_batches = 1;

// Children of the training stream.
inline constexpr std::uint64_t search_paths = ~0ULL;
inline constexpr std::uint64_t search_start = ~1ULL;
inline constexpr std::uint64_t trial_paths = ~2ULL;  // On which a trained policy is judged.
inline constexpr std::uint64_t feature_check = ~3ULL;
inline constexpr std::uint64_t typical_states = ~4ULL;
inline constexpr std::uint64_t order_check = ~5ULL;
inline constexpr std::uint64_t lookup_draws = 0;  // A lookup table's paths count from 1.

// Children of a pass of fitted iteration.
inline constexpr std::uint64_t pass_states = 0;
inline constexpr std::uint64_t pass_rollouts = 1;

// Children of `pass_states`.
inline constexpr std::uint64_t uniform_states = 0;
inline constexpr std::uint64_t group_levels = 1;
inline constexpr std::uint64_t group_cells = 2;

// Children of the stream that samples a fleet's levels.
inline constexpr std::uint64_t fleet_scatter = 0;
inline constexpr std::uint64_t fleet_path = 1;

// A child of a path.
inline constexpr std::uint64_t path_length = ~0ULL;

// A child of one step of a path.
inline constexpr std::uint64_t inner_draws = ~0ULL;

}  // namespace stream_id

/// Training and scoring draw from different streams even when their seeds are equal, so a policy
/// is never scored on the paths that it learned from.
inline Random training_stream(std::uint64_t seed, int replication) {
  return Random(seed, replication, stream_id::training);
}

}  // namespace detail
}  // namespace cistern
