"""Markets as pandas objects."""

import os
from types import SimpleNamespace
from typing import Any, Literal, Mapping, Sequence

import numpy as np

from . import _core

SITE = ("generation", "load", "export_price")
AHEAD = ("day_ahead", "price_forecast", "generation_forecast", "load_forecast")
Path = str | os.PathLike[str]


def pandas() -> Any:
    try:
        import pandas as library
    except ImportError as error:
        raise ImportError("cistern's markets need pandas: pip install pandas") from error
    return library


def times_of(seconds: Any, zone: Any) -> Any:
    times = pandas().to_datetime(np.asarray(seconds), unit="s", utc=zone is not None)
    return times if zone is None else times.tz_convert(zone)


def require_per_mwh(labels: Any) -> None:
    """Refuses prices whose name says that they are in another unit."""
    for label in labels:
        if isinstance(label, str) and (unit := _core.other_price_unit(label)):
            raise ValueError(
                f"{label!r} is {unit}, but prices must be per MWh. Convert and rename it, or use "
                "read(path, convert_units=True)"
            )


def frame_of(data: Any) -> Any:
    """Refuses what could be taken in more than one way."""
    if isinstance(data, pandas().Series):
        require_per_mwh([data.name])
    frame = data.to_frame("price") if isinstance(data, pandas().Series) else data
    if not isinstance(getattr(frame, "index", None), pandas().DatetimeIndex):
        raise ValueError("prices must be a pandas Series or DataFrame with a DatetimeIndex")
    names = list(frame.columns)
    known = ("price", *SITE, *AHEAD, "utc_offset")
    if "price" not in names or len(set(names) & set(known)) < len(names):
        raise ValueError(f"the columns are {names}, but must be price and any of {known[1:]}")
    times = frame.index
    if len(times) < 2 or times.hasnans or (times.as_unit("s") != times).any():
        raise ValueError("the index must have two times or more, all known and in whole seconds")
    if (late := np.flatnonzero(times[1:] <= times[:-1])).size:
        raise ValueError(
            f"the index does not rise at {times[late[0] + 1]}. Sort it, and if local times repeat "
            "when the clocks change, give them their zone with tz_localize"
        )
    for name in names:
        if frame[name].dtype.kind not in "fiu":
            raise ValueError(f"column {name} holds {frame[name].dtype}, but must hold numbers")
    numeric = frame.astype("float64")
    numeric.attrs = data.attrs
    return on_own_clock(numeric)


def on_own_clock(frame: Any) -> Any:
    """Undoes a conversion to UTC of what `read` had in a zone, and lets a zone outrank offsets."""
    zone = frame.attrs.get("origin", {}).get("time_zone", "")
    if str(frame.index.tz) == "UTC":
        return frame.tz_convert(zone) if zone and "utc_offset" not in frame else frame
    return frame if frame.index.tz is None else frame.drop(columns="utc_offset", errors="ignore")


def origin_of(frame: Any) -> SimpleNamespace:
    """What `read` learned of the market, on the clock that the index now has."""
    known = {**frame.attrs.get("origin", {}), "notes": frame.attrs.get("notes", [])}
    zone = frame.index.tz
    in_utc = str(zone) == "UTC"
    # Without their column, the files' offsets are lost.
    unnamed = known.get("time_zone") == "" and "utc_offset" not in frame
    known["lacks_clock"] = in_utc and (known.get("lacks_clock", False) or unnamed)
    if in_utc:
        # An index in UTC is the market's clock, unless the files had another, or named none.
        known["time_zone"] = "" if known["lacks_clock"] or "utc_offset" in frame else "UTC"
    else:
        known["time_zone"] = getattr(zone, "key", None) or getattr(zone, "zone", None) or ""
    return SimpleNamespace(**known)


def priced_rows(frame: Any) -> Any:
    """A row may lack its price only if it holds what is known ahead, or comes after the last."""
    priced = frame["price"].notna().to_numpy()
    if priced.all():
        return priced
    ahead = frame.reindex(columns=AHEAD).notna().any(axis=1).to_numpy()
    later = np.cumsum(priced) == priced.sum()
    coming = later & frame.reindex(columns=SITE).notna().any(axis=1).to_numpy()
    if (empty := np.flatnonzero(~(priced | ahead | coming))).size or not priced.any():
        time = frame.index[empty[0] if empty.size else 0]
        raise ValueError(f"the price is NaN at {time}: fill it in, or drop the row to leave a gap")
    return priced


def require_one_step(times: Any, distances: Any, step: int) -> None:
    """A dozen equal gaps in a row are a longer step, as where a market went to quarter-hours."""
    run = 12
    longer = (distances[1:] == distances[:-1]) & (distances[1:] > step) & (distances[1:] <= 3600)
    if longer.any() and (found := np.flatnonzero(np.convolve(longer, np.ones(run)) == run)).size:
        raise ValueError(
            f"the step is {distances[found[0]] / 60:g} minutes around {times[found[0]]}, and "
            f"{step / 60:g} elsewhere. Split the longer intervals, as by asfreq('{step}s').ffill()"
        )


def columns_of(frame: Any) -> dict[str, Any]:
    """The market as the extension takes it. An index without a zone is the local clock."""
    starts = frame.index.as_unit("s").asi8
    offsets = frame.index.tz_localize(None).as_unit("s").asi8 - starts
    if "utc_offset" in frame:
        if frame["utc_offset"].hasnans or offsets.any():
            raise ValueError("the column utc_offset needs an index in UTC, and no NaN")
        offsets = frame["utc_offset"].to_numpy()
    gaps = np.diff(starts)
    steps, counts = np.unique(gaps[:1] if (gaps == gaps[0]).all() else gaps, return_counts=True)
    step = int(steps[counts.argmax()])
    require_one_step(frame.index, gaps, step)

    def series(name: str, rows: Any) -> tuple[Any, ...]:
        shifts = (offsets[rows] if offsets.any() else offsets[:0]).astype(np.int32)
        values = frame[name].to_numpy()[rows]
        return step, starts[rows], values, shifts, frame.index.tz is not None

    priced = priced_rows(frame)
    return {
        "price": series("price", priced),
        "origin": origin_of(frame),
        **{name: frame[name].to_numpy()[priced] for name in SITE if name in frame},
        **{name: series(name, frame[name].notna().to_numpy()) for name in AHEAD if name in frame},
    }


def frame_from(columns: dict[str, Any], coming: dict[str, Any], zone: str) -> Any:
    table = pandas().Series
    step, starts, _, offsets, utc = columns["price"]
    parts = {n: table(c[2], c[1]) if isinstance(c, tuple) else table(c, starts)
             for n, c in columns.items()}
    for name in set(coming) & set(parts):
        parts[name].loc[starts[-1] + step] = coming[name]
    frame = pandas().DataFrame(parts).sort_index()
    if offsets.any() and not zone:  # The files had offsets, which name no zone.
        known = [table(c[3], c[1]) for c in columns.values() if isinstance(c, tuple) and len(c[3])]
        every = pandas().concat(known)
        frame["utc_offset"] = every[~every.index.duplicated()].reindex(frame.index).ffill()
    frame.index = times_of(frame.index, (zone or "UTC") if utc else None)
    return frame


def read(
    paths: Path | Sequence[Path],
    *,
    column: str = "",
    time_column: str = "",
    time_format: str = "",
    time_zone: str = "",
    where: Mapping[str, str] | None = None,
    date_order: Literal["", "day-first", "month-first"] = "",
    stamps: Literal["", "start", "end"] = "",
    decimal: Literal["", ".", ","] = "",
    fill_gaps: bool = False,
    convert_units: bool | None = None,
    day_ahead_column: str = "",
    generation_column: str = "",
    load_column: str = "",
    export_price_column: str = "",
    forecast_column: str = "",
    generation_forecast_column: str = "",
    load_forecast_column: str = "",
    year: int = 0,
    date: str = "",
    step_minutes: int = 0,
    encoding: str = "",
    sheet: str = "",
) -> Any:
    """Reads market files as the program does, with its options, into a DataFrame.

    The index is the start of each interval, in the market's zone if that is known. The columns are
    `price` and any others that were asked for. `attrs["notes"]` lists the reader's judgements, and
    `attrs["origin"]` carries what the files say of the market, such as its currency and operator.
    A header in other units than MW and per MWh needs `convert_units`, True or False.
    """
    options = SimpleNamespace(**{**locals(), "where": list((where or {}).items())})
    for name, allowed in (
        ("date_order", ("day-first", "month-first")),
        ("stamps", ("start", "end")),
        ("decimal", (".", ",")),
    ):
        if getattr(options, name) not in ("", *allowed):
            raise ValueError(f"{name} is {getattr(options, name)!r}, but must be one of {allowed}")
    files = [paths] if isinstance(paths, (str, os.PathLike)) else paths
    columns, coming, origin = _core.read([os.fspath(path) for path in files], options)
    frame = frame_from(columns, coming, origin["time_zone"])
    frame.attrs = {"notes": origin.pop("notes"), "origin": origin}
    return frame
