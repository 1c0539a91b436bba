#pragma once
#include "cistern/market/battery_policy.hpp"
