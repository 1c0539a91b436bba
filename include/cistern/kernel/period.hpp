#pragma once

#include <cstdlib>
#include <vector>

#include "cistern/kernel/choices.hpp"

namespace cistern::detail {

/// Each state's phase in a cycle that a sparse model has without saying so; all 0 if it has none.
/// Such a model never mixes, so without its phases a sweep would gain only one discount factor.
std::vector<int> hidden_phases(const ChoiceTable& choices, const SparseView& probabilities,
                               int posts);

}  // namespace cistern::detail

#ifndef CISTERN_COMPILED
#include "cistern/kernel/impl/period.ipp"
#endif
