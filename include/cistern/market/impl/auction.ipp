#pragma once

#include "cistern/market/auction.hpp"

namespace cistern::detail {

CISTERN_INLINE Vector AuctionForecast::predict(Seconds number) const {
  if (numbers.empty()) {
    return Vector::Zero(days.rows());
  }
  // A ridge prior shrinks the weights toward equal ones while there is little data.
  const double prior = static_cast<double>(days.rows()) * 0.5;
  const Vector weights =
      SemidefiniteCholesky(gram + prior * Matrix::Identity(gram.rows(), gram.cols()))
          .solve(moments.array() + prior / count(means));
  double level = 0;
  double size = 0;
  double total = 0;
  for (int k = 0; k < count(numbers); ++k) {
    const double weight = weight_of({5, 0.3, 1}, numbers[k], number);
    level += weight * days.col(k).mean();
    size += weight * size_of(k);
    total += weight;
  }
  return (size * (shapes(number) * weights).array() + level) / total;
}

CISTERN_INLINE double AuctionForecast::size_of(int k) const {
  return (days.col(k).array() - days.col(k).mean()).abs().mean() + 1e-9;
}

CISTERN_INLINE Matrix AuctionForecast::shapes(Seconds number) const {
  Matrix found = Matrix::Zero(days.rows(), count(means));
  Vector totals = Vector::Zero(count(means));
  for (int k = 0; k < count(numbers); ++k) {
    const Vector shape = (days.col(k).array() - days.col(k).mean()) / size_of(k);
    for (int m = 0; m < count(means); ++m) {
      const double weight = weight_of(means[m], numbers[k], number);
      found.col(m) += weight * shape;
      totals[m] += weight;
    }
  }
  return found * totals.cwiseInverse().asDiagonal();
}

CISTERN_INLINE void AuctionForecast::close_day() {
  const int slots = count(today);
  if (std::count(filled.begin(), filled.end(), 0) <= slots / 8) {
    for (int slot = 0, last = static_cast<int>(std::max_element(filled.begin(), filled.end()) -
                                               filled.begin());
         slot < slots; ++slot) {
      if (filled[slot] > 0) {
        last = slot;
      }
      today[slot] = today[last];
    }
    const Matrix known = numbers.empty() ? Matrix::Zero(slots, count(means)) : shapes(open_day);
    const int kept = std::min(count(numbers), kept_days - 1);
    days = (Matrix(slots, kept + 1) << days.rightCols(kept), to_eigen(today)).finished();
    numbers.erase(numbers.begin(), numbers.end() - kept);
    numbers.push_back(open_day);
    const double remembered = std::exp2(-1.0 / 365);
    gram = remembered * gram + known.transpose() * known;
    moments = remembered * moments +
              known.transpose() *
                  Vector((days.col(kept).array() - days.col(kept).mean()) / size_of(kept));
  }
  today.assign(slots, 0);
  filled.assign(slots, 0);
}

}  // namespace cistern::detail
