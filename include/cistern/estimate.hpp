#pragma once

// Estimation of a model from recorded choices, inference, and the solving and scoring of the
// result.

#include "cistern/estimate/inference.hpp"
#include "cistern/estimate/nfxp.hpp"
#include "cistern/estimate/panel.hpp"
#include "cistern/exact.hpp"
