#pragma once

// The bodies of the component `svr`, for a program that defines CISTERN_COMPILED.

#include "cistern/regression/impl/svr.ipp"
