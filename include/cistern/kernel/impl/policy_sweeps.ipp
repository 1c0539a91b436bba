#pragma once

#include "cistern/kernel/policy_sweeps.hpp"

namespace cistern::detail {

/// Less likely outcomes change no digit in single precision, and their products could be denormal.
inline float single_probability(double probability) {
  return probability > 1e-12 ? static_cast<float>(probability) : 0;
}

/// Calls `work(i)` for each i of a block, in groups of a fixed size that compilers vectorise.
template <class Work>
void for_each_in(Block block, const Work& work) {
  constexpr long group = 16;
  const long end = block.first + block.size;
  long i = block.first;
  for (; i + group <= end; i += group) {
    for (long k = 0; k < group; ++k) {
      work(i + k);
    }
  }
  for (; i < end; ++i) {
    work(i);
  }
}

CISTERN_INLINE FactoredPolicyStep::FactoredPolicyStep(const FactoredTransitions& transitions)
    : transitions_(transitions),
      post_(large_zeros<std::vector<float>>(transitions.stages.states())),
      lower_(large_zeros<std::vector<int>>(post_.size())) {
  std::size_t all = 0;
  for (const BandedMatrix<double>& factor : transitions.factors[0]) {
    all += std::size_t{1} * factor.size * factor.size;
  }
  entries_.resize(all);
  float* to = entries_.data();
  for (const BandedMatrix<double>& factor : transitions.factors[0]) {
    const long size = long{factor.size} * factor.size;
    std::transform(factor.entries, factor.entries + size, to, single_probability);
    factors_.emplace_back(std::exchange(to, to + size), factor.size);
  }
}

CISTERN_INLINE void FactoredPolicyStep::operator()(const float* in, float* out,
                                                   const Executor& executor) {
  transitions_.expect(0, factors_, in, post_.data(), out, executor);
  share_out(executor, count(lower_), 2, [&](int first, int last) {
    const float* post = post_.data();
    const int* lower = lower_.data();
#pragma GCC unroll 8
    for (long s = first; s < last; ++s) {
      out[s] = post[lower[s]];
    }
    // A lottery is between a level and the next.
    for (int s = first; s < last && !share_.empty(); ++s) {
      out[s] += share_[s] * (post[lower_[s] + (share_[s] > 0 ? 1 : 0)] - out[s]);
    }
  });
}

CISTERN_INLINE void add_policy_sweeps(Callback<const float*, float*> step, int times,
                                      double discount, const double* change, const Extent& extent,
                                      Vector& values, std::vector<float>& room,
                                      const Executor& executor) {
  const double scale = (extent.high - extent.low) / 2;
  if (!std::isnormal(scale)) {
    return;
  }
  // Each of the three arrays is a whole number of vectors long, and so is each block.
  const auto size = static_cast<int>(values.size());
  constexpr int wide = width_of<float>;
  const int padded = (size + wide - 1) / wide * wide;
  if (room.empty()) {
    room = large_zeros<std::vector<float>>(3L * padded);
  }
  float* in = room.data();
  float* out = in + padded;
  float* sum = out + padded;
  for_each_block(executor, size, [&, middle = extent.low + scale, over = 1 / scale](Block block) {
    for_each_in(block, [=](long s) { in[s] = static_cast<float>((change[s] - middle) * over); });
    std::fill_n(block.of(sum), block.size, 0.0F);
  });
  double weight = 1;
  for (int k = 0; k < times; ++k) {
    step(in, out);
    std::swap(in, out);
    weight *= discount;
    for_each_block(executor, padded, [=, factor = single_probability(weight)](Block block) {
      for (int s = block.first; s < block.first + block.size; s += wide) {
        store(sum + s, load(sum + s) + factor * load(in + s));
      }
    });
  }
  for_each_block(executor, size, [&, value = values.data()](Block block) {
    for_each_in(block, [=](long s) { value[s] += scale * sum[s]; });
  });
}

}  // namespace cistern::detail
