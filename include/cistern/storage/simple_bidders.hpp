#pragma once
#include "cistern/market/simple_bidders.hpp"
