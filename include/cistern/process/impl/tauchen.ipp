#pragma once

#include <utility>

#include "cistern/process/tauchen.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE void validate_chain_size(const std::string& name, const Autoregression& process,
                                        int points) {
  validate(process);
  require_at_least(fmt::format("the number of points of '{}'", name), points, 1);
  require_room("transition probabilities in one chain", 1.0 * points * points, 32);
}

CISTERN_INLINE MomentReport weighted_report(const Chain& chain, const Autoregression& process,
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

CISTERN_INLINE MomentReport quick_report(const Chain& chain, const Autoregression& process) {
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

}  // namespace detail

CISTERN_INLINE Chain tauchen(std::string name, const Autoregression& process, int points,
                             double width) {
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

}  // namespace cistern

CISTERN_INLINE fmt::format_context::iterator fmt::formatter<cistern::MomentReport>::format(
    const cistern::MomentReport& report, fmt::format_context& context) const {
  const auto row = [](std::string_view name, const cistern::ChainMoments& moments) {
    return fmt::format("{:<8}{:>10.4f}{:>11.4g}{:>17.5f}{:>11.4g}\n", name, moments.mean,
                       moments.deviation, moments.autocorrelation, moments.shock_deviation);
  };
  const std::string text = fmt::format(
      "{:>18}  deviation  autocorrelation      shock\n{}{}largest error {:.1f}%", "mean",
      row("chain", report.chain), row("process", report.process), 100 * report.largest_error());
  return fmt::formatter<std::string_view>::format(text, context);
}
