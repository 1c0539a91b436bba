"""A battery in a market.

Prices are a pandas Series, or a DataFrame with the column `price` and any of `day_ahead`,
`generation`, `load`, `export_price`, `price_forecast`, `generation_forecast` and `load_forecast`.
The index gives the start of each interval, in the market's own zone.
"""

import json
import os
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from . import _core
from ._arrays import numbers
from ._display import Progress, Result, axes, reporting, text_of
from ._series import (
    SITE,
    Path,
    columns_of,
    frame_of,
    pandas,
    priced_rows,
    require_per_mwh,
    times_of,
)
from ._terms import Battery, Rules, Site


@dataclass(repr=False)
class Bound(Result):
    """The most that could have been earned, knowing every price."""

    profit: float
    cycles: float
    schedule: Any  #: A DataFrame of the charge, discharge, level and profit in each interval.
    notes: list[str]

    def plot(self, ax: Any = None) -> Any:
        """Draws the profit so far, and returns Matplotlib's axes."""
        ax = axes(ax, "", "profit so far")
        ax.plot(self.schedule["profit"].cumsum())
        return ax


@dataclass(repr=False)
class Backtest(Result):
    """What a policy earned without foresight, beside the bound and simple rivals."""

    profit: float
    rules: str  #: What the policy bid under.
    bound: float
    capture: float | None  #: The profit over the bound.
    capture_interval: tuple[float, float] | None  #: Its 95% interval.
    cycles: float
    rule_profit: float  #: Of a simple rule on the price.
    day_ahead_profit: float | None  #: Of planning on day-ahead prices.
    meter_profit: float | None  #: Of following the site's meter.
    schedule: Any  #: As in Bound.
    notes: list[str]

    def plot(self, ax: Any = None) -> Any:
        """Draws the profit so far, under the bound on the whole period."""
        ax = axes(ax, "", "profit so far")
        ax.plot(self.schedule["profit"].cumsum(), label="the policy")
        ax.axhline(self.bound, linestyle=":", label="the bound")
        ax.legend()
        return ax


@dataclass(repr=False)
class Bid(Result):
    """What to submit by `gate`, for the time from `start` to `end`. Discharging is positive."""

    gate: Any
    start: Any
    end: Any
    #: A Series of MW. In an auction it is by interval, and otherwise by the price above which each
    #: power holds.
    power_mw: Any
    notes: list[str]

    def _rows(self) -> list[tuple[str, str]]:
        steps = [(f"from {text_of(at)}", f"{power:.4g} MW") for at, power in self.power_mw.items()]
        return super()._rows() + steps

    def plot(self, ax: Any = None) -> Any:
        """Draws the curve or the schedule."""
        ax = axes(ax, self.power_mw.index.name, "MW delivered")
        at = list(self.power_mw.index)
        if at[0] == -np.inf:
            at[0] = at[1] - 10 if len(at) > 1 else 0
        ax.step(at, self.power_mw.to_numpy(), where="post", marker=".")
        return ax


@dataclass(repr=False)
class Valuation(Result):
    """What a battery is worth on price paths."""

    value: float  #: The mean profit on the paths that training never saw.
    ci95: float
    intrinsic: float  #: Of the best fixed schedule.
    hindsight: float  #: Knowing each path, which is a loose bound.
    profits: Any  #: On each test path.
    test_columns: Any  #: The position of each test path among the columns.
    notes: list[str]

    def plot(self, ax: Any = None) -> Any:
        """Draws a histogram of the profits."""
        ax = axes(ax, "profit", "paths")
        ax.hist(self.profits, bins="auto")
        return ax


class Policy:
    """A trained policy, from `train` or `load_policy`. Using it does not change it."""

    def __init__(self, trained: _core.Policy) -> None:
        self._trained = trained

    @property
    def method(self) -> str:
        """How it values stored energy."""
        return self._trained.method()

    @property
    def terms(self) -> dict[str, Any]:
        """Its "battery", "site" and "rules". A limit that does not bind is None."""
        return dict(json.loads(self._trained.terms()))

    @property
    def notes(self) -> list[str]:
        """The caveats of its training. They are not saved."""
        return self._trained.notes()

    def save(self, path: Path) -> None:
        """Writes the file that `load_policy` and the program's --policy read.

        It is no more open than the files that `read` took the history from.
        """
        self._trained.save(os.fspath(path))

    def __repr__(self) -> str:
        return f"Policy(method={self.method!r}, terms={self.terms})"


def load_policy(path: Path) -> Policy:
    """Reads a policy that Python or `cistern train` saved."""
    return Policy(_core.load_policy(os.fspath(path)))


def trained(policy: Policy) -> _core.Policy:
    if not isinstance(policy, Policy):
        raise ValueError("the first argument must be a Policy, from train or load_policy")
    return policy._trained


def with_schedule(found: dict[str, Any], frame: Any) -> dict[str, Any]:
    names = ["charge_mwh", "discharge_mwh", "level_mwh", "profit"]
    times = frame.index[priced_rows(frame)]
    return {**found, "schedule": pandas().DataFrame(found["schedule"].reshape(-1, 4), times, names)}


def bound(prices: Any, battery: Battery, site: Site | None = None) -> Bound:
    """The best schedule with perfect foresight of these prices."""
    frame = frame_of(prices)
    return Bound(**with_schedule(_core.bound(columns_of(frame), battery, site or Site()), frame))


def train(
    history: Any,
    battery: Battery,
    site: Site | None = None,
    *,
    method: str = "best",
    rules: Rules | str | None = None,
    refit: bool = True,
    tune: bool = False,
    seed: int = 1,
    progress: Progress = None,
) -> Policy:
    """Learns to bid from past prices.

    `method` is any of the program's. `rules` may name a market: "nyiso", "caiso", "pjm", "ercot" or
    "instant". By default they are those that the history's files imply, or else instant bids.
    With `refit` the policy goes on learning as it trades, and `tune` chooses its half-lives by
    backtests inside the history.
    """
    options = SimpleNamespace(method=method, rules=rules, refit=refit, tune=tune, seed=seed)
    market = columns_of(frame_of(history))
    with reporting("training", progress) as report:
        return Policy(_core.train(market, battery, site or Site(), options, report))


def backtest(policy: Policy, prices: Any, *, progress: Progress = None) -> Backtest:
    """Runs a policy through later prices, under the rules that it was trained for."""
    frame = frame_of(prices)
    with reporting("testing", progress) as report:
        found = _core.backtest(trained(policy), columns_of(frame), report)
    return Backtest(**with_schedule(found, frame))


def bid(
    policy: Policy,
    recent: Any,
    level_mwh: float,
    *,
    spare_cycles: float = 0,
    cycles_today: float | None = None,
    peak_mw: float | None = None,
) -> Bid:
    """What to submit at the first gate after the last price of `recent`.

    `level_mwh` is the level now, or for an auction at the coming midnight. A limit on cycles needs
    `cycles_today`, and a demand charge needs `peak_mw`, the month's highest import so far. Rows
    after the last price give the day's day-ahead prices, and may give the site's readings.
    """
    frame = frame_of(recent)
    market = columns_of(frame)
    step, starts = market["price"][:2]
    zone = frame.index.tz
    site = [name for name in SITE if name in frame]
    coming = frame.reindex(times_of([starts[-1] + step], zone))[site].iloc[0]
    state = SimpleNamespace(
        level_mwh=level_mwh,
        spare_cycles=spare_cycles,
        cycles_today=cycles_today,
        peak_mw=peak_mw,
        knows_site=bool(site and coming.notna().all()),
        **{"generation": 0, "load": 0, "export_price": None, **coming.to_dict()},
    )
    found = _core.bid(trained(policy), market, state, lambda share: None)
    gate, start, end = times_of(found["times"], zone)
    if power := found["quantities"]:
        index = times_of(found["times"][1] + step * np.arange(len(power)), zone).rename("start")
    else:
        power, index = found["curve"], pandas().Index([-np.inf, *found["prices"]], name="price")
    return Bid(gate, start, end, pandas().Series(power, index), found["notes"])


def step_of(paths: Any, minutes: int | None) -> int:
    """The seconds of one row."""
    times: Any = getattr(paths, "index", ())
    if hasattr(times, "to_timestamp"):
        times = times.to_timestamp()
    kind = getattr(getattr(times, "dtype", None), "kind", "i")
    if kind == "O" and minutes is None:
        raise ValueError("the index holds no times: use to_datetime, or give step_minutes")
    if kind not in "mM" or len(times) < 2:
        return 3600 if minutes is None else 60 * minutes
    steps = np.unique((times[1:] - times[:-1]).total_seconds())
    if len(steps) > 1 or not steps[0] >= 1 or steps[0] % 1:
        raise ValueError("the index must rise by one step throughout, of whole seconds")
    if minutes is not None and 60 * minutes != steps[0]:
        raise ValueError(f"step_minutes is {minutes}, but the index steps by {steps[0] / 60:g}")
    return int(steps[0])


def value(
    paths: Any,
    battery: Battery,
    site: Site | None = None,
    *,
    step_minutes: int | None = None,
    seed: int = 1,
    progress: Progress = None,
) -> Valuation:
    """Values a battery by regression Monte Carlo on `paths`, which has a column for each path.

    It learns on half of the columns, drawn by `seed`, and tests on the others. The rows of a
    DataFrame with a DatetimeIndex are its intervals. Other rows last `step_minutes`, or an hour.
    """
    require_per_mwh(getattr(paths, "columns", ()))
    step = step_of(paths, step_minutes)
    by_path = numbers("paths", np.asanyarray(paths).T, 2)
    with reporting("valuing", progress) as report:
        options = SimpleNamespace(seed=seed)
        return Valuation(**_core.value(by_path, step, battery, site or Site(), options, report))
