#pragma once

// Passes over long vectors, a block at a time: several steps then share one trip to memory, and
// threads can share the blocks.

#include <algorithm>
#include <vector>

#include "cistern/kernel/stages.hpp"

namespace cistern::detail {

struct Block {
  static constexpr int most = 2048;

  int first;
  int size;

  [[nodiscard]] Eigen::Map<Vector> of(double* numbers) const { return {numbers + first, size}; }
};

template <class Work>
void for_each_block(const Executor& executor, int size, const Work& work) {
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
  std::for_each(parts.begin() + 1, parts.end(), [&](const auto& part) { parts[0] += part; });
  return parts[0];
}

}  // namespace cistern::detail
