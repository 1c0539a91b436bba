#pragma once

// Optional component: link cistern::clp.

#include "cistern/linear/clp.hpp"
#include "cistern/market/hindsight.hpp"

namespace cistern {

/// Computes the perfect-foresight bound under any terms, as a linear program that CLP solves.
///
/// Pass it to `hindsight` or `backtest`, which call it only for terms that slope merging cannot
/// take. Where exports are paid more than imports cost, the program lets the meter share an
/// interval between the two. The bound may then exceed what its rows earn, and a warning says so.
///
/// @code
/// const Site site{.demand_charge_per_mw = 12'000};
/// const double bound = hindsight(market, battery, site, clp_hindsight).schedule.profit;
/// @endcode
///
/// @param market The prices, with any generation and load.
/// @param battery The battery to schedule.
/// @param site Its grid connection and tariff.
/// @return The optimal schedule, whose `profit` is the bound. `cycle_price_per_mwh` is left at 0.
/// @throws ArgumentError if a field is invalid, the sizes or steps of the series disagree, or the
/// terms cannot all be met.
/// @throws DataError if a series of the market is malformed.
/// @throws NumericalError if CLP finds no optimum.
Hindsight clp_hindsight(const Market& market, const Battery& battery, const Site& site);

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/clp_hindsight.ipp"
#endif
