#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>

#include "cistern/learn/default_basis.hpp"
#include "cistern/regression/periodogram.hpp"

namespace cistern::detail {

inline Feature term_of(std::string name, BasisPart part) {
  return {std::move(name), BasisFunction({std::make_shared<const BasisPart>(std::move(part))}),
          true};
}

inline void append(Basis& basis, const Basis& more) {
  basis.insert(basis.end(), more.begin(), more.end());
}

/// Functions of a `line` that each rise from 0 to 1 between two knots. Their sums are its piecewise
/// linear functions. A controlled line runs on beyond the outer knots.
inline Basis ramps(const std::string& name, BasisPart line, const std::vector<double>& knots) {
  Basis basis;
  for (int i = 0; i + 1 < count(knots); ++i) {
    line.middle = knots[i];
    line.scale = 1 / (knots[i + 1] - knots[i]);
    line.low = line.controlled && i == 0 ? -unlimited : 0;
    line.high = line.controlled && i + 2 == count(knots) ? unlimited : 1;
    basis.push_back(term_of(
        count(knots) == 2 ? name : fmt::format("{} {}/{}", name, i + 1, count(knots) - 1), line));
  }
  return basis;
}

class BasisChooser {
 public:
  BasisChooser(const FactorSurvey& survey, const BasisNeeds& needs)
      : survey_(survey), needs_(needs) {
    if (survey.controlled.empty()) {
      throw ModelError(
          "no decision changes a coordinate, so no basis can tell actions apart: let `locate` show "
          "the level");
    }
    choose_shapes();
    choose_factors();
  }

  [[nodiscard]] Basis basis() const {
    if (!by_phase()) {
      return in_phase(on_harmonics(), BasisFunction::every_phase);
    }
    Basis all;
    for (int phase = 0; phase < std::max(needs_.phases - (needs_.has_horizon ? 1 : 0), 1);
         ++phase) {
      Basis terms = fine_;
      append(terms, product_basis(coarse_, factors_in(phase)));
      append(terms, stranded_terms(phase, factors_in(phase)));
      append(all,
             in_phase(std::move(terms), needs_.phases > 1 ? phase : BasisFunction::every_phase));
    }
    return all;
  }

 private:
  /// A weighted sum of exogenous coordinates.
  struct Factor {
    std::string name;
    BasisPart line;
    Matrix means{};               // By phase, or one for all.
    std::vector<double> knots{};  // Of its distance from that mean.
  };

  static constexpr int most_pieces = 8;
  /// The ridge holds large terms least. This is the rise of those that it should leave free.
  static constexpr double steepness = 30;

  [[nodiscard]] bool by_phase() const { return needs_.phases <= 100; }

  static Basis in_phase(Basis terms, int phase) {
    for (Feature& term : terms) {
      term.value = BasisFunction(term.value.parts(), phase, true);
      term.optional = true;
      if (phase != BasisFunction::every_phase) {
        term.name += fmt::format(" in phase {}", phase);
      }
    }
    return terms;
  }

  /// The values that a coordinate took, in order. For the level, they are those of its grid.
  [[nodiscard]] std::vector<double> values_of(int coordinate) const {
    const Coordinate& given = survey_.coordinates[coordinate];
    const std::optional<Grid>& grid = needs_.levels;
    if (grid && grid->points > 1 && grid->low == given.low && grid->high == given.high) {
      return to_std(Vector::LinSpaced(grid->points, grid->low, grid->high));
    }
    return sorted(to_std(survey_.steps.coordinates.row(coordinate).transpose()));
  }

  /// Places for knots, as shares of a range. They are even, unless a store takes more steps
  /// to fill than it has pieces. Its value then bends most within a few steps of empty and of full.
  [[nodiscard]] std::vector<double> knot_shares(int coordinate, int pieces) const {
    const double steps = steps_to_fill(survey_, coordinate);
    std::vector<double> shares;
    for (int i = 1; i < pieces; ++i) {
      shares.push_back(1.0 * i / pieces);
    }
    const double growth = pieces > 3 ? 2 : 4;
    const bool is_slow = pieces > 2 && steps > most_pieces;
    for (double share = std::max(growth / 2 / steps, 1e-3); is_slow && share * pieces < 0.7;
         share *= growth) {
      shares.insert(shares.end(), {share, 1 - share});
    }
    return sorted(std::move(shares));
  }

  /// Ramps between knots that are each moved to the nearest of a coordinate's values.
  [[nodiscard]] Basis pieces_of(int coordinate, int pieces) const {
    const std::vector<double> seen = values_of(coordinate);
    const Coordinate& given = survey_.coordinates[coordinate];
    const double low = std::min(seen.front(), given.low);
    const double high = std::max(seen.back(), given.high);
    const double rounding = 1e-6 * (high - low);
    std::vector<double> knots{low};
    for (const double share : knot_shares(coordinate, pieces)) {
      const double wanted = std::lerp(low, high, share);
      const auto nearer = [&](double a, double b) {
        return std::abs(a - wanted) < std::abs(b - wanted) - rounding;
      };
      const double knot = *std::min_element(seen.begin(), seen.end(), nearer);
      // A range that the survey never reached is still divided.
      const bool beyond = wanted < seen.front() || wanted > seen.back();
      if (const double kept = beyond ? wanted : knot;
          kept > knots.back() + rounding && kept < high - rounding) {
        knots.push_back(kept);
      }
    }
    knots.push_back(high > low ? high : low + 1);
    return ramps(given.name, {.coordinates = {coordinate}, .weights = {1}}, knots);
  }

  /// It takes the mean slope, which is most of any, so that pieces which few samples meet follow
  /// it.
  [[nodiscard]] Feature line_of(int coordinate) const {
    const Coordinate& given = survey_.coordinates[coordinate];
    return term_of(given.name + " line",
                   {{coordinate}, {1}, given.low, steepness / range_of(given)});
  }

  /// What a store holds beyond all that it can release before the horizon, alone and times
  /// `factors`. The value's slope falls off a cliff there, which no fixed knot could follow. There
  /// are no such terms in a phase that leaves time to release everything.
  [[nodiscard]] Basis stranded_terms(int phase, Basis factors) const {
    const int last = needs_.phases - 1;
    Basis excesses;
    for (int i = 0; i < count(releases_) && needs_.has_horizon; ++i) {
      const int k = survey_.controlled[i];
      const Coordinate& given = survey_.coordinates[k];
      const double release = releases_[i] * range_of(given);
      if (release > 0 && releases_[i] * (last - phase) < 1 - 1e-6) {
        const BasisPart beyond{{k, BasisPart::phase},
                               {1, release},
                               given.low + release * last,
                               steepness / range_of(given),
                               0};
        excesses.push_back(term_of(given.name + " stranded", beyond));
      }
    }
    factors.push_back({"1", BasisFunction(BasisFunction::Parts{})});
    return product_basis(excesses, factors);
  }

  /// The more coordinates decisions change, the fewer terms each gets.
  void choose_shapes() {
    const int size = count(survey_.controlled);
    constexpr int most_to_pair = 8;
    for (const int k : survey_.controlled) {
      releases_.push_back(-rates_of(survey_, k).low);
      fine_.push_back(line_of(k));
      append(fine_, pieces_of(k, size <= 2 ? most_pieces : size <= most_to_pair ? 4 : 2));
      const Basis bent = pieces_of(k, size <= 2 ? 3 : 1);
      if (size <= most_to_pair) {
        append(fine_, product_basis(coarse_, pieces_of(k, size <= 2 ? 2 : 1)));
      }
      append(coarse_, bent);
    }
  }

  /// Few coordinates are all kept, as a regression could miss one that matters. Many give way to
  /// their directions.
  void choose_factors() {
    const int directions = static_cast<int>(survey_.directions.cols());
    const bool few = count(survey_.exogenous) <= most_directions;
    for (int j = 0; j < (few ? std::min(directions, 1) : directions); ++j) {
      add_factor(fmt::format("direction {}", j + 1), survey_.exogenous,
                 to_std(survey_.directions.col(j)), j == 0);
    }
    for (int i = 0; few && i < count(survey_.exogenous); ++i) {
      if (count(survey_.exogenous) > 1 || directions == 0) {
        add_factor(survey_.coordinates[survey_.exogenous[i]].name, {survey_.exogenous[i]}, {1},
                   false);
      }
    }
  }

  void add_factor(std::string name, std::vector<int> coordinates, std::vector<double> weights,
                  bool bends) {
    const SurveySteps& steps = survey_.steps;
    Factor factor{std::move(name), {std::move(coordinates), std::move(weights)}};
    factor.line.controlled = false;
    Matrix values(1, count(steps.phases));
    for (int n = 0; n < values.cols(); ++n) {
      values(0, n) = factor.line(steps.coordinates.col(n), 0);
    }
    const std::vector<int> phases =
        by_phase() ? steps.phases : std::vector<int>(steps.phases.size());
    factor.means = means_by_phase(values, phases);
    std::vector<double> distances;
    for (int n = 0; n < values.cols(); ++n) {
      distances.push_back(values(0, n) - factor.means(0, phases[n]));
    }
    distances = sorted(std::move(distances));
    const double apart = 1e-6 * (distances.back() - distances.front());
    for (const double share :
         bends ? std::vector{0.0, 0.15, 0.5, 0.85, 1.0} : std::vector{0.0, 1.0}) {
      if (const double knot = quantile(distances, share);
          factor.knots.empty() || knot > factor.knots.back() + apart) {
        factor.knots.push_back(knot);
      }
    }
    factors_.push_back(std::move(factor));
  }

  /// Each is about 0 at the phase's mean, and so nearly uncorrelated with the terms of the level
  /// alone.
  [[nodiscard]] Basis factors_in(int phase) const {
    constexpr int samples_per_term = 30;
    Basis all;
    for (const Factor& factor : factors_) {
      const double mean = factor.means(0, std::min<Eigen::Index>(phase, factor.means.cols() - 1));
      const int pieces = count(factor.knots) - 1;
      for (int i = 0; i < pieces; ++i) {
        const double from = factor.knots[i];
        const double to = factor.knots[i + 1];
        const double zero = std::clamp(0.0, from, to);
        // The whole range of a factor is several times its usual size.
        const double scale = (pieces == 1 ? 4 : i == 0 || i + 1 == pieces ? 2 : 1) / (to - from);
        BasisPart part = factor.line;
        part.middle = mean + zero;
        part.scale = scale;
        part.low = (from - zero) * scale;
        part.high = (to - zero) * scale;
        all.push_back(term_of(
            pieces == 1 ? factor.name : fmt::format("{} {}/{}", factor.name, i + 1, pieces), part));
      }
    }
    if (needs_.exogenous_samples > 0 && by_phase()) {
      all.resize(std::min(count(all), std::max(needs_.exogenous_samples / samples_per_term, 4)));
    }
    return all;
  }

  /// Slow changes over all of the phases, and quick ones near the end of a horizon.
  [[nodiscard]] Basis seasons() const {
    if (!needs_.has_horizon) {
      return harmonic_terms(BasisPart::phase, needs_.phases, 6);
    }
    constexpr int pieces = 12;
    const double last = needs_.phases - 2;
    std::vector<double> knots{last};
    for (double gap = 1; knots.back() > 0; gap = std::min(2 * gap, last / pieces)) {
      knots.push_back(knots.back() > 1.5 * gap ? knots.back() - gap : 0);
    }
    std::reverse(knots.begin(), knots.end());
    return ramps("phase", {.coordinates = {BasisPart::phase}, .weights = {1}, .controlled = false},
                 knots);
  }

  [[nodiscard]] Basis on_harmonics() const {
    const Matrix means = means_by_phase(survey_.steps.signals, survey_.steps.phases);
    Basis time = seasons();
    for (const int period :
         inner_periods(means.row(SurveySteps::slope).transpose(), !needs_.has_horizon)) {
      for (Feature& wave : harmonic_terms(BasisPart::phase, period, std::min(period / 2, 3))) {
        wave.name += fmt::format(" of {}", period);
        time.push_back(std::move(wave));
      }
    }
    Basis all = fine_;
    append(all, product_basis(count(survey_.controlled) == 1 ? fine_ : coarse_, time));
    append(all, product_basis(coarse_, factors_in(0)));
    append(all, stranded_terms(needs_.phases - 2, factors_in(0)));
    return all;
  }

  const FactorSurvey& survey_;
  const BasisNeeds& needs_;
  Basis fine_;    // The terms of the controlled coordinates alone.
  Basis coarse_;  // Fewer, to multiply by the factors.
  std::vector<Factor> factors_;
  std::vector<double> releases_;  // By controlled coordinate, as in `rates_of`.
};

CISTERN_INLINE Basis chosen_basis(const FactorSurvey& survey, const BasisNeeds& needs) {
  return BasisChooser(survey, needs).basis();
}

}  // namespace cistern::detail
