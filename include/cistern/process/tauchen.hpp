#pragma once

#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "cistern/core/chain.hpp"
#include "cistern/core/statistics.hpp"

namespace cistern {

/// y' = coefficient * y + shock, where the shock is a centred normal, and with `jump_chance` the
/// sum of that and another. All figures are per step.
struct Autoregression {
  double coefficient = 0;     ///< Between -1 and 1.
  double deviation = 1;       ///< Of the ordinary shock.
  double jump_chance = 0;     ///< Of a jump in one step.
  double jump_deviation = 0;  ///< Of a jump.

  /// The standard deviation of a shock with a jump.
  [[nodiscard]] double wide_deviation() const { return std::hypot(deviation, jump_deviation); }

  /// The standard deviation of y in the long run.
  [[nodiscard]] double stationary_deviation() const {
    const double variance = deviation * deviation + jump_chance * jump_deviation * jump_deviation;
    return std::sqrt(variance / (1 - coefficient * coefficient));
  }

  /// The chance that the shock is at most `x`.
  [[nodiscard]] double shock_cdf(double x) const {
    return (1 - jump_chance) * detail::normal_cdf(x / deviation) +
           (jump_chance > 0 ? jump_chance * detail::normal_cdf(x / wide_deviation()) : 0);
  }

  /// Draws the value after `y`.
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

/// Chances this small would turn denormal in products, which are a hundred times slower.
inline double without_denormals(double chance) { return chance > 1e-60 ? chance : 0; }

}  // namespace detail

/// The moments of a stationary process or chain.
struct ChainMoments {
  double mean = 0;             ///< In the long run.
  double deviation = 0;        ///< The standard deviation in the long run.
  double autocorrelation = 0;  ///< Of values one step apart.
  double shock_deviation = 0;  ///< Of the next value, given this one.
};

/// A chain's moments beside those of the process that it stands for.
struct MomentReport {
  ChainMoments chain{};    ///< The chain's.
  ChainMoments process{};  ///< The process's.

  /// The largest relative error in the two variances and in the rate of reversion, which is one
  /// less the autocorrelation. The error in the mean counts in deviations.
  [[nodiscard]] double largest_error() const {
    return std::max(
        {std::abs(chain.mean - process.mean) / process.deviation,
         std::abs(detail::square(chain.deviation / process.deviation) - 1),
         std::abs((1 - chain.autocorrelation) / (1 - process.autocorrelation) - 1),
         std::abs(detail::square(chain.shock_deviation / process.shock_deviation) - 1)});
  }

  /// Whether that is within 5%.
  [[nodiscard]] bool ok() const { return largest_error() <= 0.05; }
};

namespace detail {

/// The report for a chain whose states have these weights.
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

/// Solving for the stationary chances takes cubic time. The process's own serve as well to show a
/// chain that steps wrongly.
inline std::string moment_warning(const Chain& chain, const Autoregression& process) {
  Vector density(chain.size());
  for (int i = 0; i < chain.size(); ++i) {
    density[i] = square(chain.values[i] / process.stationary_deviation());
  }
  const double least = extent_of(density).low;
  for (int i = 0; i < chain.size(); ++i) {
    density[i] = std::exp(-0.5 * (density[i] - least));
  }
  rescale(density.data(), 1 / extent_of(density).sum, density.data(), 0, chain.size());
  const MomentReport report = weighted_report(chain, process, density);
  if (report.ok() || chain.size() == 1) {
    return {};
  }
  return fmt::format(
      "chain '{}' is up to {:.0f}% off its process's moments: its shock has a deviation of {:.3g} "
      "for {:.3g}, and its autocorrelation is {:.4f} for {:.4f}. Give it more points, or use "
      "rouwenhorst()",
      chain.name, 100 * report.largest_error(), report.chain.shock_deviation,
      report.process.shock_deviation, report.chain.autocorrelation, process.coefficient);
}

}  // namespace detail

/// Sets the long-run moments of a chain of y beside those of `process`. Throws if either is
/// invalid.
inline MomentReport compare_moments(const Chain& chain, const Autoregression& process) {
  detail::validate(process);
  return detail::weighted_report(chain, process, stationary_chances(chain));
}

/// Tauchen's (1986) chain on `points` even points within `width` stationary deviations of zero.
/// Cell borders are the midpoints, and the outer cells reach to infinity.
///
/// A step much smaller than a cell is lost or inflated, so a persistent process needs many points.
/// If the moments are more than 5% off, the chain's `warning` says so. See also `rouwenhorst`.
inline Chain tauchen(std::string name, const Autoregression& process, int points, double width) {
  detail::validate_chain_size(name, process, points);
  detail::require_positive("width", width);
  const double edge = points > 1 ? width * process.stationary_deviation() : 0;
  const Grid grid{-edge, edge, points};
  Chain chain{std::move(name), {}, Matrix(points, points)};
  for (int i = 0; i < points; ++i) {
    chain.values.push_back(grid.at(i));
    double below = 0;
    for (int j = 0; j < points; ++j) {
      const double border = grid.at(j + 0.5) - process.coefficient * grid.at(i);
      const double through = j + 1 < points ? std::max(process.shock_cdf(border), below) : 1;
      chain.chances(i, j) = detail::without_denormals(through - below);
      below = through;
    }
  }
  chain.warning = detail::moment_warning(chain, process);
  return chain;
}

/// The same chain with `change` applied to each value.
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
  /// Writes the text.
  auto format(const cistern::MomentReport& report, fmt::format_context& context) const {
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
