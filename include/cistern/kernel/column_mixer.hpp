#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "cistern/core/lanes.hpp"

namespace cistern::detail {

/// A transition matrix, and for each four rows the columns outside which all are zero. Most chains
/// move only a few states at a time, and their products can then skip the rest.
template <class T>
struct BandedMatrix {
  static constexpr int group = 4;

  const T* entries;  ///< Column after column. They belong to the caller.
  int size;
  std::vector<std::pair<int, int>> bands;

  BandedMatrix(const T* by_columns, int states) : entries(by_columns), size(states) {
    bands.resize((size + group - 1) / group, {size, 0});
    for (int column = 0; column < size; ++column) {
      for (int row = 0; row < size; ++row) {
        if (entries[long{column} * size + row] != 0) {
          bands[row / group] = {std::min(bands[row / group].first, column), column + 1};
        }
      }
    }
  }
};

/// Computes out(:, i) = sum over j of P(i, j) * in(:, j), for a transition matrix P and columns
/// that lie `stride` apart.
///
/// Eigen's product first packs its operands, which costs as much as the arithmetic on matrices
/// this small. Here a tile of the result stays in registers while the columns stream past.
template <class T>
class ColumnMixer {
 public:
  ColumnMixer(const BandedMatrix<T>& factor, const T* in, T* out, long stride)
      : probabilities_(factor.entries),
        bands_(factor.bands.data()),
        columns_(factor.size),
        in_(in),
        out_(out),
        stride_(stride) {}

  static constexpr int wide = width_of<T>;
  /// Rows are dealt with in strips of this height.
  static constexpr int strip = 3 * wide;

  /// Computes rows `first` to `last` - 1. The last vector overlaps its neighbour instead of running
  /// over the end, which is harmless as it stores the same numbers again.
  void mix(int first, int last) const {
    if (last - first < wide) {
      mix_few(first, last);
      return;
    }
    for (int row = first; row < last; row += strip) {
      const int height = std::min(last - row, strip);
      if (height > 2 * wide) {
        mix_strip<3>(row, height);
      } else if (height > wide) {
        mix_strip<2>(row, height);
      } else {
        mix_strip<1>(last - wide, wide);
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
    using Numbers = decltype(load(in_));
    const auto offset = [&](int v) -> long { return v + 1 < Tall ? v * wide : height - wide; };
    std::array<Numbers, std::size_t{Tall} * Wide> sum{};
    const auto [first, last] = bands_[column / BandedMatrix<T>::group];
    const T* source = in_ + row + first * stride_;
    const T* probability = probabilities_ + column + long{first} * columns_;
    for (int j = first; j < last; ++j, source += stride_, probability += columns_) {
      std::array<Numbers, Tall> given;
#pragma GCC unroll 3
      for (int v = 0; v < Tall; ++v) {
        given[v] = in_register(load(source + offset(v)));
      }
#pragma GCC unroll 12
      for (int k = 0; k < Tall * Wide; ++k) {
        sum[k] += probability[k / Tall] * given[k % Tall];
      }
    }
    T* const target = out_ + column * stride_ + row;
    const long stride = stride_;  // A store could change the member, for all the compiler knows.
#pragma GCC unroll 12
    for (int k = 0; k < Tall * Wide; ++k) {
      store(target + k / Tall * stride + offset(k % Tall), sum[k]);
    }
  }

  void mix_few(int first, int last) const {
    for (int i = 0; i < columns_; ++i) {
      for (int row = first; row < last; ++row) {
        T sum = 0;
        for (int j = 0; j < columns_; ++j) {
          sum += probabilities_[j * columns_ + i] * in_[j * stride_ + row];
        }
        out_[i * stride_ + row] = sum;
      }
    }
  }

  const T* probabilities_;
  const std::pair<int, int>* bands_;
  int columns_;
  const T* in_;
  T* out_;
  long stride_;
};

}  // namespace cistern::detail
