#pragma once

#include "cistern/kernel/choices.hpp"
#include "cistern/kernel/stages.hpp"

namespace cistern::detail {

/// The values of states and of post-decision states, and room to work on them.
struct Values {
  Vector state;
  Vector post;
  Vector scratch;

  explicit Values(const Stages& stages)
      : state(large_zeros<Vector>(stages.states())), post(large_zeros<Vector>(stages.posts())) {}
};

/// Calls `work(first, last)` on runs of a phase's states that a backup can take.
inline void share_states(const Executor& executor, const Stages& stages, int phase, double cost,
                         Callback<int, int> work) {
  const int start = stages.first_state[phase];
  const int grain = stages.grain;
  share_out(executor, stages.states_in(phase) / grain, cost * grain,
            [&](int first, int last) { work(start + first * grain, start + last * grain); });
}

/// Backs up every phase once, last to first and in place. Only the values of phase 0 are read
/// before they are written, so a sweep is a map on those alone, and contracts by discount^phases.
template <class Transitions, class Backup>
void sweep(const Transitions& transitions, const Backup& backup, Values& values,
           const Executor& executor) {
  const Stages& stages = transitions.stages;
  for (int phase = stages.phases() - 1; phase >= 0; --phase) {
    if (stages.cyclic || phase + 1 < stages.phases()) {
      transitions.expect(phase, values.state, values.post, values.scratch, executor);
    }
    // An exponential for each action makes a logit worth sharing out at far fewer states.
    const double cost = std::same_as<Backup, LogitBackup> ? 150 : 8;
    share_states(executor, stages, phase, cost, [&](int first, int last) {
      backup.apply(first, last, values.post, values.state);
    });
  }
}

}  // namespace cistern::detail
