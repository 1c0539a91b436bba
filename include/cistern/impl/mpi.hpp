#pragma once

// The bodies of the component `mpi`, for a program that defines CISTERN_COMPILED.

#include "cistern/core/impl/mpi.ipp"
