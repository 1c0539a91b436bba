#pragma once
#include "cistern/market/market.hpp"
