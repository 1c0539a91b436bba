#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>
#include <vector>

#include "cistern/core/types.hpp"

namespace cistern::detail {

/// As many numbers as fill one vector register under the user's compiler flags.
inline constexpr int lanes = std::max(EIGEN_MAX_ALIGN_BYTES / 8, 2);

/// The same arithmetic in standard C++, for compilers without vector types.
struct PlainLanes {
  std::array<double, lanes> numbers;

  friend PlainLanes operator+(PlainLanes a, double b) {
    for (double& number : a.numbers) {
      number += b;
    }
    return a;
  }

  friend PlainLanes operator*(double a, PlainLanes b) {
    for (double& number : b.numbers) {
      number *= a;
    }
    return b;
  }

  void operator+=(const PlainLanes& other) {
    for (int i = 0; i < lanes; ++i) {
      numbers[i] += other.numbers[i];
    }
  }

  friend PlainLanes larger(PlainLanes a, const PlainLanes& b) {
    for (int i = 0; i < lanes; ++i) {
      a.numbers[i] = std::max(b.numbers[i], a.numbers[i]);
    }
    return a;
  }
};

#if defined(__GNUC__) && !defined(CISTERN_NO_VECTOR_EXTENSION)
// The compilers' own vector type: with Eigen's arrays Clang passes each factor through memory.
using Lanes [[gnu::vector_size(lanes * sizeof(double))]] = double;

using FloatLanes [[gnu::vector_size(lanes * sizeof(double))]] = float;

inline Lanes larger(Lanes a, Lanes b) { return a > b ? a : b; }
#else
using Lanes = PlainLanes;
using FloatLanes = float;
#endif

inline Lanes load(const double* from) {
  Lanes values;
  std::memcpy(&values, from, sizeof values);
  return values;
}

inline void store(double* to, Lanes values) { std::memcpy(to, &values, sizeof values); }

/// A matrix of chances, and for each four rows the columns outside which all are zero. Most chains
/// move only a few states at a time, and their products can then skip the rest.
struct BandedChances {
  static constexpr int group = 4;

  const Matrix* chances;
  std::vector<std::pair<int, int>> bands;

  explicit BandedChances(const Matrix& matrix) : chances(&matrix) {
    const auto size = static_cast<int>(matrix.rows());
    for (int row = 0; row < size; row += group) {
      const auto is_zero = [&](int column) {
        const double* entries = &matrix(row, column);
        return std::all_of(entries, entries + std::min(group, size - row),
                           [](double x) { return x == 0; });
      };
      auto& [first, last] = bands.emplace_back(0, size);
      while (first < last && is_zero(first)) {
        ++first;
      }
      while (first < last && is_zero(last - 1)) {
        --last;
      }
    }
  }
};

/// out(:, i) = sum over j of chances(i, j) * in(:, j), for columns that lie `stride` apart.
///
/// Eigen's product first packs its operands, which costs as much as the arithmetic on matrices
/// this small. Here a tile of the result stays in registers while the columns stream past.
class ColumnMixer {
 public:
  ColumnMixer(const BandedChances& factor, const double* in, double* out, long stride)
      : chances_(factor.chances->data()),
        bands_(factor.bands.data()),
        columns_(static_cast<int>(factor.chances->rows())),
        in_(in),
        out_(out),
        stride_(stride) {}

  /// Rows are dealt with in strips of this height.
  static constexpr int strip = 3 * lanes;

  /// Computes rows `first` to `last` - 1. The last vector overlaps its neighbour instead of running
  /// over the end, which is harmless as it stores the same numbers again.
  void mix(int first, int last) const {
    if (last - first < lanes) {
      mix_few(first, last);
      return;
    }
    for (int row = first; row < last; row += strip) {
      const int height = std::min(last - row, strip);
      if (height > 2 * lanes) {
        mix_strip<3>(row, height);
      } else if (height > lanes) {
        mix_strip<2>(row, height);
      } else {
        mix_strip<1>(last - lanes, lanes);
      }
    }
  }

 private:
  template <int Tall>
  void mix_strip(int row, int height) const {
    int column = 0;
    for (; column + 4 <= columns_; column += 4) {
      mix_tile<Tall, 4>(row, height, column);
    }
    for (; column + 2 <= columns_; column += 2) {
      mix_tile<Tall, 2>(row, height, column);
    }
    if (column < columns_) {
      mix_tile<Tall, 1>(row, height, column);
    }
  }

  template <int Tall, int Wide>
  void mix_tile(int row, int height, int column) const {
    const auto offset = [&](int k) -> long {
      return k % Tall + 1 < Tall ? k % Tall * lanes : height - lanes;
    };
    std::array<Lanes, std::size_t{Tall} * Wide> sum{};
    const auto [first, last] = bands_[column / BandedChances::group];
    const double* source = in_ + row + first * stride_;
    const double* chance = chances_ + column + long{first} * columns_;
    for (int j = first; j < last; ++j, source += stride_, chance += columns_) {
#pragma GCC unroll 12
      for (int k = 0; k < Tall * Wide; ++k) {
        sum[k] += chance[k / Tall] * load(source + offset(k));
      }
    }
#pragma GCC unroll 12
    for (int k = 0; k < Tall * Wide; ++k) {
      store(out_ + (column + k / Tall) * stride_ + row + offset(k), sum[k]);
    }
  }

  void mix_few(int first, int last) const {
    for (int i = 0; i < columns_; ++i) {
      for (int row = first; row < last; ++row) {
        double sum = 0;
        for (int j = 0; j < columns_; ++j) {
          sum += chances_[j * columns_ + i] * in_[j * stride_ + row];
        }
        out_[i * stride_ + row] = sum;
      }
    }
  }

  const double* chances_;
  const std::pair<int, int>* bands_;
  int columns_;
  const double* in_;
  double* out_;
  long stride_;
};

}  // namespace cistern::detail
