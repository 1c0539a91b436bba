#pragma once

#include <algorithm>
#include <array>

#include "cistern/storage/site.hpp"

namespace cistern::detail {

/// Gives the most cash for each change of the state of charge in one interval, when charging and
/// discharging may share its time. The curve is concave: it is the upper hull of the vertices of
/// that interval's linear program.
class MoveCurve {
 public:
  struct Corner {
    double move;
    double cash;
    double charge;
    double discharge;
  };

  MoveCurve(const Battery& battery, const SiteInterval& site, double hours, double price,
            double wear)
      : battery_(battery), site_(site), price_(price), wear_(wear) {
    const DrawRange draws(battery, site, hours);
    const double most_in = battery.charge_power_mw * hours;
    const double most_out = battery.discharge_power_mw * hours;
    // Charging while discharging only loses energy, which pays only at a negative price or with no
    // way to export.
    const bool may_waste = (price < 0 || site.export_price.value_or(0) < 0 ||
                            draws.least > -most_out || site.generation > 0) &&
                           most_in > 0 && most_out > 0;
    const auto add_draw = [&](double draw) {
      add(std::max(draw, 0.0), std::max(-draw, 0.0));
      if (may_waste && draw > -most_out && draw < most_in) {
        const double charge = most_in * (draw + most_out) / (most_in + most_out);
        add(charge, charge - draw);
      }
    };
    add_draw(draws.least);
    add_draw(0);
    add_draw(draws.most);
    for (const double kink : site.kinks()) {
      if (kink > draws.least && kink < draws.most && kink != 0) {
        add_draw(kink);
      }
    }
    keep_upper_hull();
  }

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] const Corner& operator[](int k) const { return corners_[k]; }

  /// Returns the charge and discharge that make a move with the most cash.
  [[nodiscard]] Corner at(double move) const {
    int k = 0;
    while (k + 1 < size_ && corners_[k + 1].move <= move) {
      ++k;
    }
    if (k + 1 == size_ || move <= corners_[k].move) {
      return corners_[k];
    }
    const Corner& a = corners_[k];
    const Corner& b = corners_[k + 1];
    const double share = (move - a.move) / (b.move - a.move);
    return {move, a.cash + share * (b.cash - a.cash), a.charge + share * (b.charge - a.charge),
            a.discharge + share * (b.discharge - a.discharge)};
  }

 private:
  void add(double charge, double discharge) {
    const Corner corner{
        charge * battery_.charge_efficiency - discharge / battery_.discharge_efficiency,
        site_.settle(price_, charge - discharge).cash - wear_ * discharge, charge, discharge};
    int k = size_++;
    for (; k > 0 && corners_[k - 1].move > corner.move; --k) {
      corners_[k] = corners_[k - 1];
    }
    corners_[k] = corner;
  }

  void keep_upper_hull() {
    const double tiny = 1e-13 * (corners_[size_ - 1].move - corners_[0].move);
    int kept = 1;
    for (int k = 1; k < size_; ++k) {
      const Corner next = corners_[k];
      if (next.move - corners_[kept - 1].move <= tiny) {
        if (next.cash <= corners_[kept - 1].cash) {
          continue;
        }
        --kept;
      }
      for (; kept >= 2; --kept) {
        const Corner& a = corners_[kept - 2];
        const Corner& b = corners_[kept - 1];
        if ((b.cash - a.cash) * (next.move - a.move) >= (next.cash - a.cash) * (b.move - a.move)) {
          break;
        }
      }
      corners_[kept++] = next;
    }
    size_ = kept;
  }

  const Battery& battery_;
  SiteInterval site_;
  double price_;
  double wear_;
  std::array<Corner, 16> corners_;
  int size_ = 0;
};

}  // namespace cistern::detail
