import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cistern

BATTERY = cistern.Battery(energy_mwh=2, power_mw=1, wear_per_mwh=10)
OPTIONS = "--power 1 --energy 2 --wear 10"
ZONE = "America/New_York"


def market(days=40):
    """Its clocks change on the 21st day."""
    hours = pd.date_range("2024-02-19", periods=24 * days, freq="h", tz=ZONE, name="time")
    draws = np.random.default_rng(1)
    ahead = 40 + 30 * np.sin(hours.hour.to_numpy() * np.pi / 12) + draws.normal(0, 8, len(hours))
    columns = {
        "price": ahead + draws.normal(0, 12, len(hours)),
        "day_ahead": ahead,
        "load": draws.uniform(0.2, 1, len(hours)),
    }
    return pd.DataFrame(columns, hours).round(2)


def test_the_bound_under_every_term_is_the_programs(program, tmp_path):
    frame = market(10)[["price", "load"]]
    frame.to_csv(tmp_path / "m.csv")
    battery = cistern.Battery(
        energy_mwh=3,
        charge_power_mw=1,
        discharge_power_mw=0.7,
        charge_efficiency=0.95,
        discharge_efficiency=0.85,
        wear_per_mwh=2,
        min_level_mwh=0.1,
        max_level_mwh=2.9,
        start_level_mwh=1,
        end_level_mwh=0.5,
        self_discharge_per_hour=0.001,
        max_cycles_per_day=0.9,
        daily_cycle_limit=1.1,
        taper=(0.7, 0.3),
        end_value_per_mwh=20,
    )
    site = cistern.Site(
        import_limit_mw=1.4,
        export_limit_mw=0.3,
        import_fee_per_mwh=5,
        lost_load_per_mwh=900,
        export_price_per_mwh=4,
        demand_charge_per_mw=300,
    )
    expected = program(
        "bound m.csv --column price --load-column load --energy 3 --charge-power 1 --wear 2 "
        "--discharge-power 0.7 --charge-efficiency 0.95 --discharge-efficiency 0.85 --end-value 20 "
        "--min-level 0.1 --max-level 2.9 --start-level 1 --end-level 0.5 --self-discharge 0.001 "
        "--max-cycles 0.9 --daily-cycle-limit 1.1 --taper 0.7:0.3 --import-limit 1.4 "
        "--export-limit 0.3 --import-fee 5 --lost-load 900 --export-price 4 --demand-charge 300"
    )
    found = cistern.bound(frame, battery, site)
    assert found.profit == pytest.approx(expected["bound"], rel=1e-9)
    assert found.schedule.index.equals(frame.index)


@pytest.mark.parametrize(
    "rules, flags, columns",
    [
        (None, "--day-ahead-column day_ahead --load-column load", ["price", "day_ahead", "load"]),
        ("nyiso", "--market nyiso", ["price"]),
        (cistern.Rules(auction=True), "--auction", ["price"]),
    ],
)
def test_policies_backtests_and_bids_are_the_programs(program, tmp_path, rules, flags, columns):
    frame = market()[columns]
    past, later = frame[:"2024-03-15"], frame["2024-03-16":"2024-03-22"]
    if "day_ahead" in columns:
        later = pd.concat([later, frame.loc["2024-03-23", ["day_ahead"]]])
    past.to_csv(tmp_path / "past.csv")
    later.to_csv(tmp_path / "later.csv")
    reading = f"--column price --time-zone {ZONE} {flags}"
    program(f"train past.csv {OPTIONS} {reading} --method markov --save theirs.json")
    policy = cistern.train(past, BATTERY, method="markov", rules=rules)
    policy.save(tmp_path / "ours.json")
    expected = program(f"backtest later.csv --policy ours.json {reading}")
    for either in (policy, cistern.load_policy(tmp_path / "theirs.json")):
        found = cistern.backtest(either, later)
        assert found.profit == pytest.approx(expected["profit"], rel=1e-6)
        assert found.bound == pytest.approx(expected["bound"], rel=1e-9)
    expected = program("bid later.csv --policy theirs.json --level 1")
    bid = cistern.bid(policy, later, level_mwh=1)
    steps = expected.get("curve") or expected["schedule"]
    assert list(bid.power_mw) == pytest.approx([step["power_mw"] for step in steps])
    assert bid.gate == pd.Timestamp(expected["gate_utc"])
    assert found.plot().has_data() and bid.plot().has_data() and "MW" in bid._repr_html_()


def test_reading_keeps_the_zone_or_the_offsets(tmp_path):
    frame = market()
    frame.to_csv(tmp_path / "m.csv")
    options = {"column": "price", "day_ahead_column": "day_ahead", "load_column": "load"}
    zoned = cistern.read(tmp_path / "m.csv", time_zone=ZONE, **options)
    assert str(zoned.index.tz) == ZONE and (zoned.index == frame.index).all()
    np.testing.assert_array_equal(zoned[frame.columns], frame)
    daily = cistern.Battery(energy_mwh=2, power_mw=1, daily_cycle_limit=0.7)
    bounds = [
        cistern.bound(data, daily).profit
        for data in (frame, cistern.read(tmp_path / "m.csv", **options), frame.tz_convert(None))
    ]
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-9) != bounds[2]
    with pytest.raises(ValueError, match="missing.csv"):
        cistern.read(tmp_path / "missing.csv")


def test_other_units_are_asked_about(tmp_path):
    prices = market(5)["price"]
    cents = (prices / 10).rename("price (ct/kWh)")
    cents.to_csv(tmp_path / "cents.csv")
    with pytest.raises(ValueError, match="convert_units=True"):
        cistern.read(tmp_path / "cents.csv")
    for refused in (lambda: cistern.bound(cents, BATTERY),
                    lambda: cistern.value(pd.concat([cents] * 4, axis=1), BATTERY)):
        with pytest.raises(ValueError, match="must be per MWh"):
            refused()
    found = cistern.bound(cistern.read(tmp_path / "cents.csv", convert_units=True), BATTERY)
    assert found.profit == pytest.approx(cistern.bound(prices, BATTERY).profit, rel=1e-9)
    assert "was converted" in found.notes[0]
    plain = cistern.read(tmp_path / "cents.csv", convert_units=False)
    np.testing.assert_allclose(plain["price"], cents)


def test_what_a_file_says_of_its_market_follows_its_prices(tmp_path):
    prices = market(12)["price"]
    path = tmp_path / "m.csv"
    prices.tz_convert("UTC").rename("Day-ahead price EUR/MWh").to_csv(path)
    path.chmod(0o600)
    read = cistern.read(path)["price"]
    with pytest.raises(ValueError, match="own clock"):
        cistern.train(read[:200], BATTERY)
    policy = cistern.train(read[:200].tz_convert(ZONE), BATTERY)
    asked = cistern.train(prices[:200], BATTERY, rules=cistern.Rules(auction=True))
    right = cistern.backtest(asked, prices[200:])
    assert cistern.backtest(policy, read[200:]).profit == right.profit
    policy.save(tmp_path / "policy.json")
    assert (tmp_path / "policy.json").stat().st_mode & 0o777 == 0o600
    with pytest.raises(ValueError, match="seen the future"):
        cistern.backtest(policy, read[199:])
    instant = cistern.train(read[:200], BATTERY, rules="instant")
    assert "instant bids" in repr(cistern.backtest(instant, read[200:]))


def test_no_clock_step_or_field_is_lost_on_the_way(tmp_path):
    prices = market(6)["price"]
    prices.to_csv(tmp_path / "m.csv")
    daily = replace(BATTERY, daily_cycle_limit=0.7)
    offsets, zoned = (cistern.read(tmp_path / "m.csv", time_zone=zone) for zone in ("", ZONE))
    for given in (offsets.tz_convert(ZONE), zoned.tz_convert("UTC")):
        assert cistern.bound(given, daily).profit == cistern.bound(prices, daily).profit
    with pytest.raises(ValueError, match="own clock"):
        cistern.bound(offsets["price"], daily)

    quarters = prices.asfreq("15min").ffill()
    mixed = pd.concat([prices[:48], quarters[192:]])
    with pytest.raises(ValueError, match=r"asfreq\('900s'\)"):
        cistern.bound(mixed, BATTERY)
    assert mixed.asfreq("900s").ffill().equals(quarters)

    paths = np.random.default_rng(3).normal(50, 20, (24, 12))
    periods = pd.DataFrame(paths, pd.period_range("2024", periods=24, freq="15min"))
    right = cistern.value(paths, BATTERY, step_minutes=15).value
    assert cistern.value(periods, BATTERY).value == right
    with pytest.raises(ValueError, match="step_minutes"):
        cistern.value(periods.rename(index=str), BATTERY)

    with pytest.raises(ValueError, match="change those"):
        replace(BATTERY, power_mw=2)
    with pytest.raises(AttributeError, match="import_limit_mw"):
        cistern.Site().import_limit = 1


def test_awkward_indexes_get_a_right_answer_or_a_clear_error():
    prices = market(3)["price"]
    expected = cistern.bound(prices, BATTERY).profit
    assert cistern.bound(prices.tz_localize(None), BATTERY).profit == expected
    assert cistern.bound(prices.astype("Float64"), BATTERY).profit == expected
    assert len(cistern.bound(prices.drop(prices.index[5]), BATTERY).schedule) == 71
    shifted = prices.rename({prices.index[5]: prices.index[5] + pd.Timedelta(minutes=7)})
    for cause, given in (
        ("DatetimeIndex", prices.to_numpy()),
        ("DatetimeIndex", prices.reset_index(drop=True)),
        ("does not rise at", prices[::-1]),
        ("does not rise at", pd.concat([prices[:5], prices[4:]])),
        ("whole steps", shifted),
        ("NaN at 2024-02-19 05", prices.mask(prices.index == prices.index[5])),
        ("must be finite", prices * np.inf),
        ("must hold numbers", prices.astype(str)),
        ("two times", prices[:1]),
        ("the columns are", market(3).rename(columns={"load": "Load"})),
        ("the load is nan", market(3).assign(load=np.nan)),
    ):
        with pytest.raises(ValueError, match=cause):
            cistern.bound(given, BATTERY)
    with pytest.raises(ValueError, match="energy_mwh is -1"):
        cistern.bound(prices, cistern.Battery(energy_mwh=-1, power_mw=1))


def test_the_value_on_paths_is_the_programs(program, tmp_path):
    hours = pd.date_range("2024-01-01", periods=24, freq="h", tz="UTC", name="time")
    paths = (50 + np.random.default_rng(2).normal(0, 12, (24, 120)).cumsum(axis=0)).round(2)
    pd.DataFrame(paths, hours).add_prefix("path ").to_csv(tmp_path / "paths.csv")
    expected = program(f"value paths.csv {OPTIONS}")
    found = cistern.value(paths, BATTERY)
    for key in ("value", "ci95", "intrinsic", "hindsight"):
        assert getattr(found, key) == pytest.approx(expected[key], rel=1e-4, abs=1e-9)
    with pytest.raises(ValueError, match="finite"):
        cistern.value(paths * np.nan, BATTERY)
    halves = pd.DataFrame(paths, pd.date_range("2024-01-01", periods=24, freq="30min"))
    by_index = cistern.value(halves, BATTERY).value
    assert by_index == cistern.value(paths, BATTERY, step_minutes=30).value != found.value
    with pytest.raises(ValueError, match="one step throughout"):
        cistern.value(halves.drop(halves.index[3]), BATTERY)


@pytest.mark.parametrize("name, printed", [("researcher", "converged"), ("analyst", "capture")])
def test_the_examples_run(name, printed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).resolve().parents[1] / f"examples/{name}.py"))
    assert printed in capsys.readouterr().out
