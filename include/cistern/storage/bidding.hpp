#pragma once
#include "cistern/market/bidding.hpp"
