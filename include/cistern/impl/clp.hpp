#pragma once

// The bodies of the component `clp`, for a program that defines CISTERN_COMPILED.

#include "cistern/linear/impl/backward.ipp"
#include "cistern/linear/impl/lookahead.ipp"
#include "cistern/linear/impl/passes.ipp"
#include "cistern/linear/impl/sddp.ipp"
#include "cistern/linear/impl/stage_solver.ipp"
#include "cistern/market/impl/clp_hindsight.ipp"
#include "cistern/storage/impl/clp_planner.ipp"
#include "cistern/storage/impl/fleet_sddp.ipp"
