#pragma once

#include <algorithm>
#include <vector>

#include "cistern/core/executor.hpp"
#include "cistern/core/types.hpp"

namespace cistern::detail {

/// How the kernel's vectors are laid out: phase after phase, each a run of states and a run of
/// post-decision states. The post-decision states of one phase lead to the states of the next.
struct Stages {
  std::vector<int> first_state{0};
  std::vector<int> first_post{0};
  bool cyclic = true;  ///< If not, nothing follows the last phase.
  int grain = 1;       ///< A backup takes whole multiples of this many states.

  [[nodiscard]] int phases() const { return count(first_state) - 1; }
  [[nodiscard]] int states() const { return first_state.back(); }
  [[nodiscard]] int posts() const { return first_post.back(); }
  [[nodiscard]] int states_in(int p) const { return first_state[p + 1] - first_state[p]; }
  [[nodiscard]] int posts_in(int p) const { return first_post[p + 1] - first_post[p]; }
};

/// A reference to a caller's function. What takes one is compiled once, and not for each lambda.
template <class... Arguments>
class Callback {
 public:
  template <class Function>
  Callback(const Function& function)  // NOLINT(google-explicit-constructor)
      : function_(&function), call_([](const void* held, Arguments... arguments) {
          (*static_cast<const Function*>(held))(arguments...);
        }) {}

  void operator()(Arguments... arguments) const { call_(function_, arguments...); }

 private:
  const void* function_;
  void (*call_)(const void*, Arguments...);
};

/// Calls `work(first, last)` on runs of `items` that each cost about `cost` additions, on several
/// threads if there is enough work to pay for waking them.
inline void share_out(const Executor& executor, int items, double cost, Callback<int, int> work) {
  constexpr double least_per_part = 1e5;
  const auto parts = static_cast<long>(
      std::min({items * cost / least_per_part, 4.0 * executor.threads(), 1.0 * items}));
  if (executor.threads() == 1 || parts < 2) {
    work(0, items);
    return;
  }
  executor.for_each(static_cast<int>(parts), [&](long part) {
    work(static_cast<int>(items * part / parts), static_cast<int>(items * (part + 1) / parts));
  });
}

}  // namespace cistern::detail
