#pragma once

#include <cmath>
#include <string>

#include "cistern/core/chain.hpp"
#include "cistern/core/statistics.hpp"

namespace cistern {

/// A first-order autoregression with optional jumps:
///
///     y' = coefficient * y + deviation * N1 + J * jump_deviation * N2,
///
/// where N1 and N2 are independent standard normals, and J is 1 with probability `jump_chance` and
/// otherwise 0. All figures are for one time step.
struct Autoregression {
  double coefficient = 0;     ///< The autocorrelation at one step, strictly between -1 and 1.
  double deviation = 1;       ///< The standard deviation of the ordinary shock, above 0.
  double jump_chance = 0;     ///< The probability of a jump in one step.
  double jump_deviation = 0;  ///< The standard deviation of a jump.

  /// The standard deviation of the whole shock in a step that has a jump.
  [[nodiscard]] double wide_deviation() const { return std::hypot(deviation, jump_deviation); }

  /// The standard deviation of y under its stationary distribution.
  [[nodiscard]] double stationary_deviation() const {
    const double variance = deviation * deviation + jump_chance * jump_deviation * jump_deviation;
    return std::sqrt(variance / (1 - coefficient * coefficient));
  }

  /// The probability that the whole shock, including any jump, is at most `x`.
  [[nodiscard]] double shock_cdf(double x) const {
    return (1 - jump_chance) * detail::normal_cdf(x / deviation) +
           (jump_chance > 0 ? jump_chance * detail::normal_cdf(x / wide_deviation()) : 0);
  }

  /// Draws the next value, given the present value `y`.
  [[nodiscard]] double next(double y, Random& random) const {
    const bool jumps = jump_chance > 0 && random.uniform() < jump_chance;
    return coefficient * y + (jumps ? wide_deviation() : deviation) * random.normal();
  }
};

namespace detail {

inline void validate(const Autoregression& process) {
  require(std::abs(process.coefficient) < 1, "coefficient", process.coefficient,
          "between -1 and 1");
  require_positive("deviation", process.deviation);
  require_share("jump_chance", process.jump_chance);
  require_non_negative("jump_deviation", process.jump_deviation);
}

void validate_chain_size(const std::string& name, const Autoregression& process, int points);

/// Sets tiny probabilities to zero. Their products would be denormal numbers, which are a hundred
/// times slower.
inline double without_denormals(double probability) {
  return probability > 1e-60 ? probability : 0;
}

}  // namespace detail

/// The moments of a stationary process or chain.
struct ChainMoments {
  double mean = 0;             ///< The stationary mean.
  double deviation = 0;        ///< The stationary standard deviation.
  double autocorrelation = 0;  ///< The correlation of values one step apart.
  double shock_deviation = 0;  ///< The standard deviation of the next value, given this one.
};

/// A chain's moments beside those of the process that it approximates.
struct MomentReport {
  ChainMoments chain{};    ///< The moments of the chain.
  ChainMoments process{};  ///< The moments of the process.

  /// The largest relative error in the stationary variance, the conditional variance and the rate
  /// of mean reversion, which is 1 minus the size of the autocorrelation. The error in the mean
  /// counts too, in stationary standard deviations.
  [[nodiscard]] double largest_error() const {
    return std::max(
        {std::abs(chain.mean - process.mean) / process.deviation,
         std::abs(detail::square(chain.deviation / process.deviation) - 1),
         std::abs(chain.autocorrelation - process.autocorrelation) /
             (1 - std::abs(process.autocorrelation)),
         std::abs(detail::square(chain.shock_deviation / process.shock_deviation) - 1)});
  }

  /// Whether the largest error is at most 5%.
  [[nodiscard]] bool ok() const { return largest_error() <= 0.05; }
};

namespace detail {

/// Builds the report for a chain whose states have these probabilities.
MomentReport weighted_report(const Chain& chain, const Autoregression& process,
                             const Vector& weights);

/// Solving for a chain's stationary distribution takes cubic time, so this weights its states by a
/// normal density with the process's variance, which serves as well to reveal wrong transitions.
MomentReport quick_report(const Chain& chain, const Autoregression& process);

/// The probability that `centre` plus the process's shock is nearest to each point of a grid.
inline Vector cell_probabilities(const Grid& grid, double centre, const Autoregression& process) {
  Vector probabilities(grid.points);
  double below = 0;
  for (int j = 0; j < grid.points; ++j) {
    const double border = grid.at(j + 0.5) - centre;
    const double through = j + 1 < grid.points ? std::max(process.shock_cdf(border), below) : 1;
    probabilities[j] = without_denormals(through - below);
    below = through;
  }
  return probabilities;
}

}  // namespace detail

/// Compares the stationary moments of a chain with those of the process that it approximates.
/// @param chain a chain of y itself, before any transformation of its values.
/// @param process the autoregression.
/// @return both sets of moments, which fmt can print as a table.
/// @throws ArgumentError if the process is invalid or not stationary.
/// @throws ModelError if the chain has an invalid value or transition matrix.
inline MomentReport compare_moments(const Chain& chain, const Autoregression& process) {
  detail::validate(process);
  return detail::weighted_report(chain, process, stationary_distribution(chain));
}

/// Discretises an autoregression by the method of Tauchen (1986).
///
/// The states y(i) are evenly spaced, h apart. With F the distribution function of the shock, the
/// transition matrix is
///
///     P(i, j) = F(y(j) + h/2 - coefficient * y(i)) - F(y(j) - h/2 - coefficient * y(i)),
///
/// except that the two outer cells extend to infinity. A shock much smaller than h is lost or
/// inflated, so prefer `discretise`, which mends that, unless you need this very matrix.
///
/// @code
/// const cistern::Autoregression noise{.coefficient = 0.8, .deviation = 0.2};
/// const cistern::Chain chain = cistern::tauchen("price", noise, 21, 3);
/// fmt::print("{}\n", cistern::compare_moments(chain, noise));
/// @endcode
///
/// @param name the name of the chain's coordinate.
/// @param process the autoregression.
/// @param points the number of states. A single state has the value 0.
/// @param width the half-width of the grid, in stationary standard deviations.
/// @return the chain of y. Its `warning` is set if it has several states and its moments are more
/// than 5% off.
/// @throws ArgumentError if the process is invalid or not stationary, `points` or `width` is not
/// positive, or the transition matrix does not fit in memory.
Chain tauchen(std::string name, const Autoregression& process, int points, double width);

/// Returns the chain with `change` applied to each value. The transition matrix is unchanged.
template <class Function>
Chain transformed(Chain chain, const Function& change) {
  for (double& value : chain.values) {
    value = change(value);
  }
  return chain;
}

}  // namespace cistern

/// Prints a report as a small table.
template <>
struct fmt::formatter<cistern::MomentReport> : fmt::formatter<std::string_view> {
  /// Writes the table to the context's output.
  fmt::format_context::iterator format(const cistern::MomentReport& report,
                                       fmt::format_context& context) const;
};

#ifndef CISTERN_COMPILED
#include "cistern/process/impl/tauchen.ipp"
#endif
