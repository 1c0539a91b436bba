#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "cistern/storage/battery.hpp"

namespace cistern {

/// The grid connection that a battery shares with any generation and load on its site.
struct Site {
  double import_limit_mw = unlimited;  ///< The most that the grid supplies.
  double export_limit_mw = unlimited;  ///< The most that it takes.
  double import_fee_per_mwh = 0;       ///< Paid on imports, on top of the price.
  /// The cost of load that neither grid, generation nor battery can serve. It never counts as less
  /// than the price of an import.
  double lost_load_per_mwh = 10'000;
  /// What exports are paid. By default the price, and a Market's `export_price` outranks it.
  std::optional<double> export_price_per_mwh{};
  /// On the highest interval's mean import in each calendar month, on the local clock.
  double demand_charge_per_mw = 0;
  bool grid_charging = true;   ///< If not, charging takes no more than the generation that is used.
  bool battery_export = true;  ///< If not, discharging gives no more than the load.

  /// Compares every field.
  bool operator==(const Site&) const = default;
};

namespace detail {

inline void validate(const Site& site) {
  require_limit("import_limit_mw", site.import_limit_mw);
  require_limit("export_limit_mw", site.export_limit_mw);
  require_non_negative("import_fee_per_mwh", site.import_fee_per_mwh);
  require_non_negative("lost_load_per_mwh", site.lost_load_per_mwh);
  require_finite("export_price_per_mwh", site.export_price_per_mwh.value_or(0));
  require_non_negative("demand_charge_per_mw", site.demand_charge_per_mw);
}

/// How a site meets the battery's draw in one interval.
struct Settlement {
  double cash = 0;
  double curtailed_mwh = 0;
  double unserved_mwh = 0;
  double imports_mwh = 0;  // Negative for exports.
};

/// A site in one interval, in MWh. The battery's draw is what it charges less what it discharges.
struct SiteInterval {
  double import_limit;
  double export_limit;
  double generation;
  double load;
  double fee;
  double lost_load;
  std::optional<double> export_price;
  bool grid_charging;
  bool battery_export;

  SiteInterval(const Site& site, double hours, double generation_mw, double load_mw,
               std::optional<double> own_export_price = {})
      : import_limit(site.import_limit_mw * hours),
        export_limit(site.export_limit_mw * hours),
        generation(generation_mw * hours),
        load(load_mw * hours),
        fee(site.import_fee_per_mwh),
        lost_load(site.lost_load_per_mwh),
        export_price(own_export_price ? own_export_price : site.export_price_per_mwh),
        grid_charging(site.grid_charging),
        battery_export(site.battery_export) {}

  [[nodiscard]] double least_draw() const { return battery_export ? -export_limit - load : -load; }

  [[nodiscard]] double most_draw() const {
    return std::min(std::max(import_limit + generation - load, 0.0),
                    grid_charging ? unlimited : generation);
  }

  /// The load that would be shed if the battery stood idle.
  [[nodiscard]] double shortfall() const { return std::max(load - generation - import_limit, 0.0); }

  /// Whether exports are paid more than imports cost, so that the cash is not concave.
  [[nodiscard]] bool pays_to_turn_round(double price) const {
    return export_price.value_or(price) > price + fee && import_limit > 0 && export_limit > 0;
  }

  /// Generation is curtailed when it must be, and when the price makes that pay, but then only
  /// until imports reach `welcome`. The cash is piecewise linear in the draw.
  [[nodiscard]] Settlement settle(double price, double draw, double welcome = unlimited) const {
    const double needed = draw + load - generation;
    const double unserved = std::max(needed - import_limit, 0.0);
    const double least = std::max(needed - unserved, -export_limit);
    const double all_curtailed = (grid_charging ? draw : std::min(draw, 0.0)) + load;
    const double most = std::max(std::min({all_curtailed, import_limit, welcome}), least);
    const double paid = export_price.value_or(price);
    const auto cash = [&](double imports) { return -imports * (imports > 0 ? price + fee : paid); };
    double imports = paid >= 0 ? least : std::clamp(0.0, least, most);
    imports = price + fee < 0 && cash(most) > cash(imports) ? most : imports;
    return {cash(imports) - std::max(lost_load, price + fee) * unserved,
            imports + unserved - needed, unserved, imports};
  }

  /// The draws at which the cash may bend.
  [[nodiscard]] std::array<double, 5> kinks() const {
    const double surplus = generation - load;
    return {surplus, surplus - export_limit, surplus + import_limit, import_limit - load, -load};
  }
};

/// The draw that changes the level by `move`, in one direction only.
inline double draw_of(const Battery& battery, double move) {
  return move >= 0 ? move / battery.charge_efficiency : move * battery.discharge_efficiency;
}

inline double move_of(const Battery& battery, double draw) {
  return draw >= 0 ? draw * battery.charge_efficiency : draw / battery.discharge_efficiency;
}

/// The draws that the battery's power and the site's limits allow.
struct DrawRange {
  double least;
  double most;

  /// `start` is the level at the interval's start, on which a taper depends.
  DrawRange(const Battery& battery, const SiteInterval& site, double hours, double start = 0)
      : least(std::max(-battery.discharge_power_mw * hours, site.least_draw())),
        most(std::min(battery.charge_power_at(start) * hours, site.most_draw())) {}

  /// The allowed draw that takes `level` nearest to `target`.
  [[nodiscard]] double toward(const Battery& battery, double level, double target) const {
    return std::clamp(draw_of(battery, target - level), least, most);
  }
};

}  // namespace detail

/// Throws an ArgumentError that begins with the name of the first field to break its rule.
inline void check_fields(const Site& site) { detail::validate(site); }

}  // namespace cistern
