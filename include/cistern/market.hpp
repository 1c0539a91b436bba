#pragma once

// A battery in a market: training, bidding, the backtest and its bound. Files are read by
// `io/read_series.hpp`.

#include "cistern/market/backtest.hpp"
#include "cistern/market/battery_paths.hpp"
#include "cistern/market/choose_settings.hpp"
#include "cistern/market/hindsight.hpp"
#include "cistern/market/next_bid.hpp"
#include "cistern/market/train.hpp"
#include "cistern/market/value_bidder.hpp"
