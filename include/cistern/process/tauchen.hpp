#pragma once

#include <cmath>
#include <string>
#include <utility>
#include <vector>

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

inline void validate_chain_size(const std::string& name, const Autoregression& process,
                                int points) {
  validate(process);
  require_at_least(fmt::format("the number of points of '{}'", name), points, 1);
  require_room("transition probabilities in one chain", 1.0 * points * points, 32);
}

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
inline MomentReport weighted_report(const Chain& chain, const Autoregression& process,
                                    const Vector& weights) {
  const double mean = dot(weights.data(), chain.values.data(), chain.size());
  double variance = 0;
  double covariance = 0;
  double shock_variance = 0;
  for (int from = 0; from < chain.size(); ++from) {
    double expected = 0;
    double squares = 0;
    for (int to = 0; to < chain.size(); ++to) {
      expected += chain.chances(from, to) * (chain.values[to] - mean);
      squares += chain.chances(from, to) * square(chain.values[to] - mean);
    }
    variance += weights[from] * square(chain.values[from] - mean);
    covariance += weights[from] * (chain.values[from] - mean) * expected;
    shock_variance += weights[from] * (squares - square(expected));
  }
  const double spread = process.stationary_deviation();
  return {{mean, std::sqrt(variance), variance > 0 ? covariance / variance : 1,
           std::sqrt(std::max(shock_variance, 0.0))},
          {0, spread, process.coefficient, spread * std::sqrt(1 - square(process.coefficient))}};
}

/// Solving for a chain's stationary distribution takes cubic time, so this weights its states by a
/// normal density with the process's variance, which serves as well to reveal wrong transitions.
inline MomentReport quick_report(const Chain& chain, const Autoregression& process) {
  Vector density(chain.size());
  for (int i = 0; i < chain.size(); ++i) {
    density[i] = square(chain.values[i] / process.stationary_deviation());
  }
  const double least = extent_of(density).low;
  for (int i = 0; i < chain.size(); ++i) {
    density[i] = std::exp(-0.5 * (density[i] - least));
  }
  rescale(density.data(), 1 / extent_of(density).sum, density.data(), 0, chain.size());
  return weighted_report(chain, process, density);
}

/// Words a warning if the chain's moments are wrong.
inline std::string moment_warning(const Chain& chain, const Autoregression& process) {
  const MomentReport report = quick_report(chain, process);
  if (report.ok() || chain.size() == 1) {
    return {};
  }
  return fmt::format(
      "chain '{}' is up to {:.0f}% off its process's moments: its shock has a deviation of {:.3g} "
      "for {:.3g}, and its autocorrelation is {:.4f} for {:.4f}. Make it with "
      "discretise() or rouwenhorst()",
      chain.name, 100 * report.largest_error(), report.chain.shock_deviation,
      report.process.shock_deviation, report.chain.autocorrelation, process.coefficient);
}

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
inline Chain tauchen(std::string name, const Autoregression& process, int points, double width) {
  detail::validate_chain_size(name, process, points);
  detail::require_positive("width", width);
  const double edge = points > 1 ? width * process.stationary_deviation() : 0;
  const Grid grid{-edge, edge, points};
  Chain chain{std::move(name), {}, Matrix(points, points)};
  for (int i = 0; i < points; ++i) {
    chain.values.push_back(grid.at(i));
    chain.chances.row(i) =
        detail::cell_probabilities(grid, process.coefficient * grid.at(i), process);
  }
  chain.warning = detail::moment_warning(chain, process);
  return chain;
}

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
                                       fmt::format_context& context) const {
    const auto row = [](std::string_view name, const cistern::ChainMoments& moments) {
      return fmt::format("{:<8}{:>10.4f}{:>11.4g}{:>17.5f}{:>11.4g}\n", name, moments.mean,
                         moments.deviation, moments.autocorrelation, moments.shock_deviation);
    };
    const std::string text = fmt::format(
        "{:>18}  deviation  autocorrelation      shock\n{}{}largest error {:.1f}%", "mean",
        row("chain", report.chain), row("process", report.process), 100 * report.largest_error());
    return fmt::formatter<std::string_view>::format(text, context);
  }
};
