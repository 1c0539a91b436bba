#pragma once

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
void share_out(const Executor& executor, int items, double cost, Callback<int, int> work);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/stages.ipp"
#endif
