#pragma once

// Computes a site's bill from what its battery did.

#include <algorithm>
#include <utility>
#include <vector>

#include "cistern/market/market.hpp"

namespace cistern {

/// Where a battery's profit came from. Each is the site's figure with the battery less that
/// without, and they add up to the profit.
struct ProfitSources {
  double exports = 0;        ///< The rise in revenue from exports.
  double imports = 0;        ///< The fall in the cost of imports, with their fee.
  double demand_charge = 0;  ///< The fall in demand charges.
  double lost_load = 0;      ///< The fall in the cost of unserved load.
  double wear = 0;           ///< Minus the cost of wear, so never above zero.
  /// The value of the energy that is left at the end, less any charge for missing the end level.
  double end_value = 0;
};

namespace detail {

/// Returns the index of the interval after the last one in the month of interval `first`.
inline int month_end(const Series& price, int first, int size) {
  const Seconds next =
      midnight_of((date_of(price.clock(first)).year() / date_of(price.clock(first)).month() +
                   std::chrono::months(1)) /
                  1);
  int end = first;
  while (end < size && price.clock(end) < next) {
    ++end;
  }
  return end;
}

/// Settles one interval after another, with the demand charge. `draw(i)` is the battery's charge
/// less its discharge, in MWh.
template <class Draw>
class Biller {
 public:
  Biller(const Market& market, const Site& site, int size, Draw draw)
      : market_(market),
        site_(site),
        size_(size),
        draw_(std::move(draw)),
        per_mwh_(site.demand_charge_per_mw / market.price.step_hours()) {}

  /// Returns the interval's settlement, and the demand charge that it adds.
  std::pair<Settlement, double> next(int i) {
    if (per_mwh_ == 0) {
      return {settle(i, unlimited), 0};
    }
    if (i >= month_end_) {
      month_end_ = month_end(market_.price, i, size_);
      peak_ = 0;
      welcome_ = best_peak(i);
    }
    const Settlement found = settle(i, welcome_);
    const double rise = std::max(found.imports_mwh - peak_, 0.0);
    peak_ += rise;
    return {found, per_mwh_ * rise};
  }

 private:
  [[nodiscard]] Settlement settle(int i, double welcome) const {
    return site_interval(site_, market_, i).settle(market_.price.values[i], draw_(i), welcome);
  }

  /// Returns the month's most profitable peak. Curtailing so as to import at a negative price pays
  /// for a higher peak only up to a point. The month's cash is concave in that peak, so a ternary
  /// search finds it.
  [[nodiscard]] double best_peak(int first) const {
    double low = 0;
    double high = 0;
    for (int i = first; i < month_end_; ++i) {
      low = std::max(low, settle(i, 0).imports_mwh);
      high = std::max(high, settle(i, unlimited).imports_mwh);
    }
    const auto cash = [&](double peak) {
      double sum = -per_mwh_ * peak;
      for (int i = first; i < month_end_; ++i) {
        sum += settle(i, peak).cash;
      }
      return sum;
    };
    for (int k = 0; k < 70 && high > low; ++k) {
      const double third = (high - low) / 3;
      cash(low + third) >= cash(high - third) ? high -= third : low += third;
    }
    return low;
  }

  const Market& market_;
  const Site& site_;
  int size_;
  Draw draw_;
  double per_mwh_;
  int month_end_ = 0;
  double peak_ = 0;
  double welcome_ = unlimited;
};

inline auto idle_biller(const Market& market, const Site& site, int size) {
  return Biller(market, site, size, [](int /*i*/) { return 0.0; });
}

/// Fills in the meter readings, profits and totals of rows whose energy and state of charge are
/// set.
Schedule settle_rows(std::vector<ScheduleRow> rows, const Market& market, const Battery& battery,
                     const Site& site);

/// Divides a schedule's profit by where it came from.
ProfitSources profit_by_source(const Schedule& schedule, const Market& market,
                               const Battery& battery, const Site& site);

}  // namespace detail
}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/market/impl/settlement.ipp"
#endif
