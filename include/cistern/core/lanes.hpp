#pragma once

// Vector registers, and the few passes over plain arrays that the solvers are made of. Eigen could
// do each pass, but every new form of expression adds to the compile time of every program.

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cstring>
#include <limits>

namespace cistern::detail {

/// As many doubles as fill one vector register under the user's compiler flags.
inline constexpr int lanes = std::max(EIGEN_MAX_ALIGN_BYTES / 8, 2);

#if defined(__GNUC__) && !defined(CISTERN_NO_VECTOR_EXTENSION)
// The compilers' own vector type: with Eigen's arrays Clang passes each factor through memory.
using Lanes [[gnu::vector_size(lanes * sizeof(double))]] = double;
using FloatLanes [[gnu::vector_size(lanes * sizeof(double))]] = float;
#else
// Without that extension the same code runs on one number at a time.
using Lanes = double;
using FloatLanes = float;
#endif

inline Lanes load(const double* from) {
  Lanes values;
  std::memcpy(&values, from, sizeof values);
  return values;
}

inline FloatLanes load(const float* from) {
  FloatLanes values;
  std::memcpy(&values, from, sizeof values);
  return values;
}

inline void store(double* to, Lanes values) { std::memcpy(to, &values, sizeof values); }
inline void store(float* to, FloatLanes values) { std::memcpy(to, &values, sizeof values); }

/// How many numbers of this type one `load` takes.
template <class T>
inline constexpr int width_of = sizeof(load(static_cast<const T*>(nullptr))) / sizeof(T);

inline constexpr int lane_width = width_of<double>;

/// Keeps what was loaded in a register. GCC would read it from memory again at each use, which
/// halves the speed of a matrix product.
template <class Numbers>
Numbers in_register(Numbers values) {
#if defined(__GNUC__) && defined(__AVX__) && !defined(CISTERN_NO_VECTOR_EXTENSION)
  if constexpr (sizeof values == 32) {
    __asm__("" : "+x"(values));
  }
#endif
  return values;
}

inline Lanes larger(Lanes a, Lanes b) { return a > b ? a : b; }
inline Lanes smaller(Lanes a, Lanes b) { return a < b ? a : b; }

inline std::array<double, lane_width> unpack(Lanes values) {
  std::array<double, lane_width> numbers{};
  store(numbers.data(), values);
  return numbers;
}

/// The vector whose lanes hold 0, 1, 2, and so on.
inline Lanes counting() {
  std::array<double, lane_width> numbers{};
  for (int k = 0; k < lane_width; ++k) {
    numbers[k] = k;
  }
  return load(numbers.data());
}

inline double total(Lanes values) {
  double sum = 0;
  for (const double number : unpack(values)) {
    sum += number;
  }
  return sum;
}

/// out = a x + b y + c. `out` may be `x` or `y`.
[[gnu::noinline]] inline void combine(double* out, double a, const double* x, double b,
                                      const double* y, double c, long size) {
  long i = 0;
  for (; i + lane_width <= size; i += lane_width) {
    store(out + i, a * load(x + i) + (b * load(y + i) + c));
  }
  for (; i < size; ++i) {
    out[i] = a * x[i] + (b * y[i] + c);
  }
}

/// x += b y.
inline void add_scaled(double* x, double b, const double* y, long size) {
  combine(x, 1, x, b, y, 0, size);
}

/// out = a x + c.
inline void rescale(double* out, double a, const double* x, double c, long size) {
  combine(out, 0, x, a, x, c, size);
}

/// The sum of x, or of x times y.
template <bool Products>
[[gnu::noinline]] double add_up(const double* x, const double* y, long size) {
  // Four running sums, because one would wait on each addition in turn.
  std::array<Lanes, 4> sums{};
  long i = 0;
  for (; i + 4L * lane_width <= size; i += 4L * lane_width) {
#pragma GCC unroll 4
    for (long k = 0; k < 4; ++k) {
      const long at = i + k * lane_width;
      sums[k] += Products ? load(x + at) * load(y + at) : load(x + at);
    }
  }
  double sum = total((sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (; i < size; ++i) {
    sum += Products ? x[i] * y[i] : x[i];
  }
  return sum;
}

inline double dot(const double* x, const double* y, long size) { return add_up<true>(x, y, size); }
inline double sum_of(const double* x, long size) { return add_up<false>(x, x, size); }

/// The range and the sums of some numbers. A NaN or an infinity among them shows in `sum`.
struct Extent {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();
  double sum = 0;
  double sum_of_sizes = 0;

  [[nodiscard]] double largest_size() const { return std::max(-low, high); }

  void operator+=(const Extent& other) {
    *this = {std::min(low, other.low), std::max(high, other.high), sum + other.sum,
             sum_of_sizes + other.sum_of_sizes};
  }
};

/// The Extent of x + shift.
[[gnu::noinline]] inline Extent extent_of(const double* x, long size, double shift = 0) {
  Extent all;
  Lanes low = Lanes{} + all.low;
  Lanes high = Lanes{} + all.high;
  Lanes sum{};
  Lanes sizes{};
  long i = 0;
  for (; i + lane_width <= size; i += lane_width) {
    const Lanes values = load(x + i) + shift;
    low = smaller(values, low);
    high = larger(values, high);
    sum += values;
    sizes += larger(values, -values);
  }
  for (int k = 0; k < lane_width; ++k) {
    all += {unpack(low)[k], unpack(high)[k], unpack(sum)[k], unpack(sizes)[k]};
  }
  for (; i < size; ++i) {
    const double value = x[i] + shift;
    all += {value, value, value, std::max(value, -value)};
  }
  return all;
}

inline double dot(const Eigen::VectorXd& x, const Eigen::VectorXd& y) {
  return dot(x.data(), y.data(), x.size());
}

/// The product of a matrix and a vector.
inline Eigen::VectorXd times(const Eigen::MatrixXd& matrix, const double* x) {
  Eigen::VectorXd product = Eigen::VectorXd::Zero(matrix.rows());
  for (Eigen::Index k = 0; k < matrix.cols(); ++k) {
    add_scaled(product.data(), x[k], matrix.data() + k * matrix.rows(), matrix.rows());
  }
  return product;
}

template <class Numbers>
Extent extent_of(const Numbers& numbers) {
  return extent_of(numbers.data(), static_cast<long>(numbers.size()));
}

}  // namespace cistern::detail
