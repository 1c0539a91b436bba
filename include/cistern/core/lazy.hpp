#pragma once

#include <atomic>
#include <mutex>

namespace cistern::detail {

/// A value that is worked out when it is first needed, from any thread. std::call_once would need
/// -pthread on older systems.
template <class T>
class Lazy {
 public:
  template <class Make>
  const T& get(const Make& make) {
    if (!ready_.load(std::memory_order_acquire)) {
      const std::scoped_lock lock(mutex_);
      if (!ready_) {
        value_ = make();
        ready_ = true;
      }
    }
    return value_;
  }

 private:
  std::atomic<bool> ready_ = false;
  std::mutex mutex_;
  T value_;
};

}  // namespace cistern::detail
