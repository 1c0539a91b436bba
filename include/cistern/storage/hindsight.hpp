#pragma once
#include "cistern/market/hindsight.hpp"
