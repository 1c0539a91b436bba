"""A battery, its site and a market's rules, with the fields of the C++ library."""

from dataclasses import InitVar, dataclass, fields
from math import inf
from typing import Any


class Terms:
    """Refuses to set what is no field, as that would be ignored."""

    def __setattr__(self: Any, name: str, value: Any) -> None:
        names = [field.name for field in fields(self)]
        if name not in names:
            raise AttributeError(f"{name} cannot be set. The fields are {', '.join(names)}")
        object.__setattr__(self, name, value)


@dataclass(kw_only=True)
class Battery(Terms):
    """Give `energy_mwh`, and `power_mw` or both of the one-way powers, which are at the grid."""

    energy_mwh: float
    power_mw: InitVar[float | None] = None
    charge_power_mw: float | None = None
    discharge_power_mw: float | None = None
    charge_efficiency: float = 0.9
    discharge_efficiency: float = 0.9
    wear_per_mwh: float = 0  #: A cost on each MWh delivered.
    min_level_mwh: float = 0
    max_level_mwh: float | None = None  #: By default the capacity.
    start_level_mwh: float | None = None  #: By default the lowest level.
    end_level_mwh: float | None = None  #: The least to hold at the end.
    self_discharge_per_hour: float = 0
    max_cycles_per_day: float = inf  #: On average.
    daily_cycle_limit: float = inf  #: In any one local day.
    #: From this share of the capacity, the charging limit falls to that share of the power.
    taper: tuple[float, float] | None = None
    end_value_per_mwh: float = 0

    def __post_init__(self, power_mw: float | None) -> None:
        one_way = (self.charge_power_mw, self.discharge_power_mw)
        if power_mw is not None and None not in one_way and power_mw not in one_way:
            raise ValueError("power_mw has no use beside both one-way powers: change those instead")
        if self.charge_power_mw is None:
            self.charge_power_mw = power_mw
        if self.discharge_power_mw is None:
            self.discharge_power_mw = power_mw
        if self.charge_power_mw is None or self.discharge_power_mw is None:
            raise ValueError("a battery needs power_mw, or charge_power_mw and discharge_power_mw")


@dataclass(kw_only=True)
class Site(Terms):
    """The grid connection and its tariff."""

    import_limit_mw: float = inf
    export_limit_mw: float = inf
    import_fee_per_mwh: float = 0
    lost_load_per_mwh: float = 10_000
    export_price_per_mwh: float | None = None  #: By default the price.
    demand_charge_per_mw: float = 0  #: On each month's highest import.
    grid_charging: bool = True
    battery_export: bool = True


@dataclass(kw_only=True)
class Rules(Terms):
    """How bids are made. By default, a new curve of any shape just before each interval."""

    gate_closure_minutes: int = 0
    bid_period_minutes: int = 0  #: 0 means one interval.
    bid_steps: int = 0  #: 0 means any number.
    auction: bool = False  #: Quantities for the next day are fixed at 12:00.
