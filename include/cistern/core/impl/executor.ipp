#pragma once

#include <utility>

#include "cistern/core/executor.hpp"

namespace cistern {

CISTERN_INLINE Executor::Executor(int threads, Loop loop, Spread spread)
    : threads_(threads), loop_(std::move(loop)), spread_(std::move(spread)) {
  detail::require_at_least("threads", threads, 1);
}

CISTERN_INLINE Executor::Results Executor::gather(int count, const Job& job) const {
  if (spread_) {
    return spread_(count, job);
  }
  Results results(count);
  for_each(count, [&](int i) { results[i] = job(i); });
  return results;
}

}  // namespace cistern
