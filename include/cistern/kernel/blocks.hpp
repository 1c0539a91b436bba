#pragma once

// Passes over long vectors, a block at a time: several steps then share one trip to memory, and
// threads can share the blocks.

#include <algorithm>
#include <vector>

#include "cistern/core/lanes.hpp"
#include "cistern/kernel/stages.hpp"

namespace cistern::detail {

struct Block {
  static constexpr int most = 2048;

  int first;
  int size;

  template <class T>
  [[nodiscard]] T* of(T* numbers) const {
    return numbers + first;
  }
};

inline void for_each_block(const Executor& executor, int size, Callback<Block> work) {
  const int blocks = (size - 1) / Block::most + 1;
  share_out(executor, blocks, 4.0 * Block::most, [&](int first, int last) {
    for (int k = first; k < last; ++k) {
      work(Block{k * Block::most, std::min(Block::most, size - k * Block::most)});
    }
  });
}

/// Adds up `work(block)`. The blocks and their order depend on the size alone, so threads cannot
/// change any rounding.
template <class Work>
auto sum_over_blocks(const Executor& executor, int size, const Work& work) {
  std::vector<decltype(work(Block{}))> parts((size - 1) / Block::most + 1);
  for_each_block(executor, size,
                 [&](Block block) { parts[block.first / Block::most] = work(block); });
  for (std::size_t k = 1; k < parts.size(); ++k) {
    parts[0] += parts[k];
  }
  return parts[0];
}

/// The Extent of `numbers` + `shift`.
inline Extent extent_over_blocks(const Executor& executor, const double* numbers, int size,
                                 double shift = 0) {
  return sum_over_blocks(
      executor, size, [&](Block block) { return extent_of(block.of(numbers), block.size, shift); });
}

}  // namespace cistern::detail
