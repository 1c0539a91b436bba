#pragma once

// The learners, with their bases and regressors, models on paths, and the scores and bounds of what
// they learn.

#include "cistern/evaluate/gap.hpp"
#include "cistern/exact.hpp"
#include "cistern/learn/concave.hpp"
#include "cistern/learn/experiment.hpp"
#include "cistern/learn/fitted.hpp"
#include "cistern/learn/least_squares.hpp"
#include "cistern/learn/lookahead.hpp"
#include "cistern/learn/lookup.hpp"
#include "cistern/learn/lsmc.hpp"
#include "cistern/learn/lsmc_bound.hpp"
#include "cistern/learn/policy_search.hpp"
#include "cistern/learn/tuning.hpp"
#include "cistern/paths/chains.hpp"
#include "cistern/paths/model.hpp"
#include "cistern/regression/dirichlet_cloud.hpp"
#include "cistern/regression/gaussian_process.hpp"
#include "cistern/regression/loess.hpp"
#include "cistern/regression/network.hpp"
#include "cistern/regression/piecewise.hpp"
#include "cistern/regression/polynomial.hpp"
