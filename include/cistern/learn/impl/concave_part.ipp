#pragma once

#include <algorithm>
#include <numeric>
#include <utility>

#include "cistern/learn/concave_part.hpp"
#include "cistern/regression/least_squares.hpp"

namespace cistern::detail {
namespace concave_part {

inline double along(const Vector& direction, const double* x) {
  return std::inner_product(direction.begin(), direction.end(), x, 0.0);
}

inline Split split_among(const std::vector<double>& knots, double x) {
  const int last = count(knots) - 1;
  if (!(x > knots[0]) || x >= knots[last]) {
    const int end = x > knots[0] ? last : 0;
    return {end, end, 0};
  }
  int k = 0;
  while (knots[k + 1] <= x) {
    ++k;
  }
  return {k, k + 1, (x - knots[k]) / (knots[k + 1] - knots[k])};
}

/// Knots from the least sample to the greatest. They are quantiles, drawn a little toward even
/// spacing, so that they are close where samples are and yet the tails have some.
inline std::vector<double> knots_along(const Vector& direction, const GroupedSamples& samples,
                                       int pieces) {
  constexpr double shortest = 1e-6;  // Inputs run from about -1 to 1.
  constexpr double evenness = 0.3;
  std::vector<double> values(samples.targets.size());
  for (int n = 0; n < count(values); ++n) {
    values[n] = along(direction, &samples.inputs(0, n));
  }
  std::sort(values.begin(), values.end());
  std::vector<double> knots{values[0]};
  for (int k = 1; k <= pieces; ++k) {
    const double quantile = values[(values.size() - 1) * k / pieces];
    const double even = std::lerp(values[0], values.back(), 1.0 * k / pieces);
    if (const double knot = std::lerp(quantile, even, evenness); knot > knots.back() + shortest) {
      knots.push_back(knot);
    }
  }
  return knots;
}

inline std::vector<int> unmoved_inputs(const GroupedSamples& samples) {
  std::vector<int> others(samples.inputs.rows());
  std::iota(others.begin(), others.end(), 0);
  std::erase_if(others, [&](int input) {
    return std::find(samples.moved.begin(), samples.moved.end(), input) != samples.moved.end();
  });
  return others;
}

/// For each moved input, its differences within groups, and their products with the others.
inline Matrix slope_terms(const GroupedSamples& samples, const std::vector<int>& others) {
  const Eigen::Index size = samples.targets.size();
  Matrix terms(size, count(samples.moved) * (count(others) + 1));
  int k = 0;
  for (const int input : samples.moved) {
    const int own = k++;
    for (Eigen::Index n = 0; n < size; ++n) {
      terms(n, own) = samples.inputs(input, n);
    }
    take_off_group_means(&terms(0, own), size, samples.group_size);
    for (const int other : others) {
      for (Eigen::Index n = 0; n < size; ++n) {
        terms(n, k) = terms(n, own) * samples.inputs(other, n);
      }
      ++k;
    }
  }
  return terms;
}

/// Regresses each level's slope on the other inputs, and takes the one whose changes explain most.
inline Vector steepest_direction(const GroupedSamples& samples) {
  const std::vector<int> others = unmoved_inputs(samples);
  const int width = count(others);
  Vector direction = Vector::Zero(samples.inputs.rows());
  if (width <= 1) {
    std::for_each(others.begin(), others.end(), [&](int input) { direction[input] = 1; });
    return direction;
  }
  const Matrix terms = slope_terms(samples, others);
  const Vector slopes = ScaledQr(terms).solve(samples.targets);
  double most = 0;
  for (int own = 0; own < terms.cols(); own += width + 1) {
    const long size = terms.rows();
    const double* level = &terms(0, own);
    Vector change = Vector::Zero(size);
    for (int k = own + 1; k <= own + width; ++k) {
      add_scaled(change.data(), slopes[k], &terms(0, k), size);
    }
    const double explained =
        dot(change, change) - square(dot(change.data(), level, size)) / dot(level, level, size);
    if (explained > most) {
      most = explained;
      const double* weights = &slopes[own + 1];
      const double length = std::sqrt(dot(weights, weights, width));
      for (int k = 0; k < width; ++k) {
        direction[others[k]] = weights[k] / length;
      }
    }
  }
  return direction;
}

/// A place where the value may bend: a knot along a weighted sum of the inputs.
struct Hinge {
  Vector sum;
  double knot;
};

/// Adds those along the sum of some moved inputs. Each counts by its mean slope, as money is the
/// one unit that they are known to share.
inline void add_hinges(std::vector<Hinge>& hinges, const GroupedSamples& samples,
                       const Vector& slopes, const std::vector<int>& members, int pieces) {
  Vector sum = Vector::Zero(samples.inputs.rows());
  double total = 0;
  for (const int k : members) {
    sum[samples.moved[k]] = members.size() == 1 ? 1 : slopes[k];
    total += std::abs(sum[samples.moved[k]]);
  }
  if (total > 0) {
    sum /= total;
    const std::vector<double> knots = knots_along(sum, samples, pieces);
    for (int k = 1; k + 1 < count(knots); ++k) {
      hinges.push_back({sum, knots[k]});
    }
  }
}

inline std::vector<Hinge> hinges_for(const GroupedSamples& samples) {
  constexpr int pieces = 10;
  constexpr int pair_pieces = 8;
  constexpr int most_paired = 6;  // More levels than this have too many pairs.
  const int levels = count(samples.moved);
  const Vector slopes = ScaledQr(slope_terms(samples, {})).solve(samples.targets);
  std::vector<Hinge> hinges;
  for (int i = 0; i < levels; ++i) {
    add_hinges(hinges, samples, slopes, {i}, pieces);
    for (int j = 0; j < i && levels > 2 && levels <= most_paired; ++j) {
      add_hinges(hinges, samples, slopes, {j, i}, pair_pieces);
    }
  }
  std::vector<int> all(levels);
  std::iota(all.begin(), all.end(), 0);
  add_hinges(hinges, samples, slopes, all, pieces);
  return hinges;
}

/// The normal equations, with each group's mean taken off its terms.
class WithinGroups {
 public:
  WithinGroups(const ConcavePart& form, const std::vector<Hinge>& hinges,
               const GroupedSamples& samples)
      : form_(form),
        hinges_(hinges),
        terms_(count(form.moved) + count(hinges)),
        size_(terms_ * count(form.nodes)),
        products_(Matrix::Zero(size_, size_)),
        moments_(Vector::Zero(size_)) {
    for (int first = 0; first < count(samples.targets); first += samples.group_size) {
      add_group(samples, first);
    }
    add_penalties();
  }

  /// An active-set method that changes many constraints at once. It ends feasible, and at the
  /// optimum or near it. There is a column for each node, with its slopes and then its bends.
  [[nodiscard]] Matrix solve() const {
    constexpr int most_rounds = 8;
    std::vector<int> active;
    Vector weights = Vector::Zero(size_);
    for (int k = 0; k < size_; ++k) {
      if (!is_bend(k)) {
        active.push_back(k);
      }
    }
    for (int round = 0; round < most_rounds; ++round) {
      descend(active, weights);
      if (round + 1 < most_rounds && !activate_bends(active, weights)) {
        break;
      }
    }
    return weights.reshaped(terms_, size_ / terms_);
  }

 private:
  [[nodiscard]] bool is_bend(int k) const { return k % terms_ >= count(form_.moved); }

  void add_group(const GroupedSamples& samples, int first) {
    const int members = samples.group_size;
    Matrix sizes(members, terms_);
    for (int n = 0; n < members; ++n) {
      const double* x = &samples.inputs(0, first + n);
      int term = 0;
      for (const int input : form_.moved) {
        sizes(n, term++) = x[input];
      }
      for (const auto& [sum, knot] : hinges_) {
        sizes(n, term++) = std::min(knot - along(sum, x), 0.0);
      }
    }
    take_off_group_means(sizes.data(), sizes.size(), members);
    const auto inner = [&](int term, const double* other) {
      return std::inner_product(other, other + members, &sizes(0, term), 0.0);
    };
    const Split at = split_among(form_.nodes, along(form_.direction, &samples.inputs(0, first)));
    const int lower = at.lower * terms_;
    const int upper = at.upper * terms_;
    for (int j = 0; j < terms_; ++j) {
      const double moment = inner(j, &samples.targets[first]);
      moments_[lower + j] += (1 - at.share) * moment;
      moments_[upper + j] += at.share * moment;
      for (int i = 0; i < terms_; ++i) {
        const double product = inner(i, &sizes(0, j));
        products_(lower + i, lower + j) += square(1 - at.share) * product;
        products_(upper + i, lower + j) += at.share * (1 - at.share) * product;
        products_(lower + i, upper + j) += at.share * (1 - at.share) * product;
        products_(upper + i, upper + j) += square(at.share) * product;
      }
    }
  }

  /// Draws each weight toward those at the neighbouring nodes, which decides it where samples
  /// are few. The slopes do change along z, so they are drawn far less.
  void add_penalties() {
    constexpr double for_bends = 0.03;
    constexpr double for_slopes = 1e-3;
    constexpr double for_rank = 1e-6;
    for (int k = 0; k < size_; ++k) {
      products_(k, k) += for_rank;
      if (const int next = k + terms_; next < size_) {
        const double penalty = is_bend(k) ? for_bends : for_slopes;
        products_(k, k) += penalty;
        products_(next, next) += penalty;
        products_(k, next) -= penalty;
        products_(next, k) -= penalty;
      }
    }
  }

  /// Solves for the active weights, and drops the bends that come out convex until none does.
  void descend(std::vector<int>& active, Vector& weights) const {
    const auto is_convex = [&](int k) { return is_bend(k) && weights[k] <= 0; };
    do {
      Matrix system(count(active), count(active));
      Matrix known(count(active), 1);
      for (int j = 0; j < count(active); ++j) {
        known(j, 0) = moments_[active[j]];
        for (int i = 0; i < count(active); ++i) {
          system(i, j) = products_(active[i], active[j]);
        }
      }
      const Matrix solution = SemidefiniteCholesky(system).solve(known);
      weights.setZero();
      for (int j = 0; j < count(active); ++j) {
        weights[active[j]] = solution(j, 0);
      }
    } while (std::erase_if(active, is_convex) > 0);
  }

  /// Frees the bends that would lower the error, and says whether there were any.
  bool activate_bends(std::vector<int>& active, const Vector& weights) const {
    const int before = count(active);
    for (int k = 0; k < size_; ++k) {
      if (is_bend(k) && weights[k] == 0 &&
          moments_[k] > dot(&products_(0, k), weights.data(), size_)) {
        active.push_back(k);
      }
    }
    return count(active) > before;
  }

  const ConcavePart& form_;
  const std::vector<Hinge>& hinges_;
  int terms_;
  int size_;
  Matrix products_;
  Vector moments_;
};

/// Keeps the slopes, and the hinges that bend at some node.
inline void take_weights(ConcavePart& fit, const std::vector<Hinge>& hinges,
                         const Matrix& weights) {
  const int levels = count(fit.moved);
  std::vector<int> kept;
  for (int k = 0; k < count(hinges); ++k) {
    if (!weights.row(levels + k).isZero(0)) {
      kept.push_back(k);
    }
  }
  const int rows = (count(kept) + ConcavePart::block - 1) / ConcavePart::block * ConcavePart::block;
  fit.slopes = weights.topRows(levels);
  fit.sums.setZero(rows, levels);
  fit.knots.setZero(rows);
  fit.bends.setZero(rows, weights.cols());
  for (int row = 0; row < count(kept); ++row) {
    const auto& [sum, knot] = hinges[kept[row]];
    for (int i = 0; i < levels; ++i) {
      fit.sums(row, i) = sum[fit.moved[i]];
    }
    fit.knots[row] = knot;
    fit.bends.row(row) = weights.row(levels + kept[row]);
  }
}

}  // namespace concave_part

CISTERN_INLINE double ConcavePart::operator()(const double* x) const {
  if (moved.empty()) {
    return 0;
  }
  using Bends = Eigen::Array<double, block, 1>;
  const auto block_at = [](const double& first) { return Eigen::Map<const Bends>(&first); };
  const auto [lower, upper, share] =
      concave_part::split_among(nodes, concave_part::along(direction, x));
  Bends lost = Bends::Zero();
  for (int k = 0; k < knots.size(); k += block) {
    Bends beyond = -block_at(knots[k]);
    for (int i = 0; i < count(moved); ++i) {
      beyond += x[moved[i]] * block_at(sums(k, i));
    }
    lost += beyond.max(0.0) *
            ((1 - share) * block_at(bends(k, lower)) + share * block_at(bends(k, upper)));
  }
  double value = -lost.sum();
  for (int i = 0; i < count(moved); ++i) {
    value += x[moved[i]] * ((1 - share) * slopes(i, lower) + share * slopes(i, upper));
  }
  return value;
}

CISTERN_INLINE bool ConcavePart::takes(int inputs) const {
  const auto is_input = [&](int input) { return input >= 0 && input < inputs; };
  const auto has_shape = [](const Matrix& x, Eigen::Index rows, Eigen::Index columns) {
    return x.rows() == rows && (rows == 0 || x.cols() == columns);
  };
  return moved.empty() ||
         (std::all_of(moved.begin(), moved.end(), is_input) && direction.size() == inputs &&
          !nodes.empty() && std::is_sorted(nodes.begin(), nodes.end()) &&
          knots.size() % block == 0 && has_shape(sums, knots.size(), count(moved)) &&
          has_shape(slopes, count(moved), count(nodes)) &&
          has_shape(bends, knots.size(), count(nodes)));
}

CISTERN_INLINE void take_off_group_means(double* x, Eigen::Index size, int group_size) {
  for (double* group = x; group < x + size; group += group_size) {
    const double mean = std::accumulate(group, group + group_size, 0.0) / group_size;
    std::for_each(group, group + group_size, [&](double& entry) { entry -= mean; });
  }
}

CISTERN_INLINE ConcavePart fit_concave_part(const GroupedSamples& samples) {
  constexpr int fewest_pieces = 3;
  constexpr int most_pieces = 6;
  constexpr int most_weights = 600;  // The cost of a fit grows with their cube.
  const std::vector<concave_part::Hinge> hinges = concave_part::hinges_for(samples);
  const int weights = std::min(count(samples.targets), most_weights);
  const int pieces = weights / (count(samples.moved) + count(hinges)) - 1;
  ConcavePart fit{.moved = samples.moved, .direction = concave_part::steepest_direction(samples)};
  fit.nodes = concave_part::knots_along(fit.direction, samples,
                                        std::clamp(pieces, fewest_pieces, most_pieces));
  concave_part::take_weights(fit, hinges, concave_part::WithinGroups(fit, hinges, samples).solve());
  return fit;
}

}  // namespace cistern::detail
