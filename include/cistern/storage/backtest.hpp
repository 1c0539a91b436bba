#pragma once
#include "cistern/market/backtest.hpp"
