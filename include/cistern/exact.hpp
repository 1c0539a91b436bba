#pragma once

// Exact dynamic programming on a model, its chains or its arrays, and the scoring of policies.

#include "cistern/core/mdp.hpp"
#include "cistern/evaluate/score.hpp"
#include "cistern/evaluate/simulate.hpp"
#include "cistern/evaluate/trajectory.hpp"
#include "cistern/exact/average.hpp"
#include "cistern/exact/check.hpp"
#include "cistern/exact/flatten.hpp"
#include "cistern/exact/logit.hpp"
#include "cistern/exact/risk_averse.hpp"
#include "cistern/exact/solve.hpp"
#include "cistern/policy/greedy.hpp"
#include "cistern/process/counted_chain.hpp"
#include "cistern/process/lattices.hpp"
#include "cistern/process/matched_chain.hpp"
#include "cistern/process/tauchen.hpp"
