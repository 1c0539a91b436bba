#pragma once

// The bodies of the component `openmp`, for a program that defines CISTERN_COMPILED.

#include "cistern/core/impl/openmp.ipp"
