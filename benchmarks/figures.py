"""Measures the manual's tables and charts again, and rewrites them where they stand.

A table stands between the lines <!-- figure: NAME --> and <!-- end -->. All of them take about an
hour and a half on two cores, half of it in finite-all.
"""

import argparse
import re
import sys
from pathlib import Path
from statistics import mean
from typing import Callable

import sample_outputs
import speed_figures
from measure import ROOT, Row, Runner, fenced, having, shown, table

OPTIMAL = "percent_of_optimal"
GAIN = "percent_of_gain"
BOUND = "percent_of_bound"
STEADY = ["myopic", "lsapi", "ivapi", "kgcp", "ivapi-search", "concave"]
BATTERY = "--power 1 --energy 2 --wear 10"
AHEAD = "--column price --day-ahead-column day_ahead"
SITE = "--column price --day-ahead-column price --load-column load --generation-column generation"
NEW_YORK = "prices/nyiso-nyc-2019 prices/nyiso-nyc-2017-2018"
PJM = " ".join(f"prices/pjm-western-hub-both-{year}" for year in (2024, 2022, 2023))
EASTERN = f"{BATTERY} {AHEAD} --time-zone America/New_York"
EUROPE = "prices/europe-day-ahead-2024 prices/europe-day-ahead-2023"
AUCTION = f"{BATTERY} --auction --time-zone Europe/Berlin --column"
# By market and rules: the test file and the training files, and the options.
MARKETS = {
    ("New York 2019", "instant"): (NEW_YORK, BATTERY),
    ("New York 2019, with day-ahead prices", "instant"): (NEW_YORK, f"{BATTERY} {AHEAD}"),
    ("New York 2019, with day-ahead prices", "NYISO's"): (
        NEW_YORK,
        f"{BATTERY} {AHEAD} --market nyiso",
    ),
    ("New South Wales 2025", "instant"): ("prices/aemo-nsw1-2025 prices/aemo-nsw1-2024", BATTERY),
    ("Houston 2025, with day-ahead prices", "instant"): (
        " ".join(f"prices/ercot-houston-{year}" for year in (2025, 2023, 2024)),
        f"{BATTERY} {AHEAD} --time-zone America/Chicago",
    ),
    ("PJM West 2024, with day-ahead prices", "instant"): (PJM, EASTERN),
    ("PJM West 2024, with day-ahead prices", "PJM's"): (PJM, f"{EASTERN} --market pjm"),
    ("Germany 2024", "auction"): (EUROPE, f"{AUCTION} de"),
    ("Netherlands 2024", "auction"): (EUROPE, f"{AUCTION} nl"),
    ("France 2024", "auction"): (EUROPE, f"{AUCTION} fr"),
    ("A home with solar, on a made-up tariff", "instant"): (
        "sites/home-test sites/home-train",
        f"{SITE} --power 0.005 --energy 0.01 --export-price-column export_price "
        "--time-zone Australia/Sydney",
    ),
    ("A farm with a demand charge", "instant"): (
        "sites/farm-test sites/farm-train",
        f"{SITE} --power 0.4 --energy 0.5 --import-fee 50 --demand-charge 49000 "
        "--export-price 0 --time-zone Europe/Oslo",
    ),
    ("A wind farm behind an export limit", "instant"): (
        "sites/wind-farm-2025 sites/wind-farm-2024",
        f"{AHEAD} --generation-column generation --power 100 --energy 200 --wear 10 "
        "--export-limit 200 --import-limit 0 --time-zone America/Chicago",
    ),
}


def average(rows: list[Row], key: str) -> float:
    return float(mean(row[key] for row in rows))


def steady_rows(runner: Runner) -> list[Row]:
    methods = " ".join(STEADY)
    return runner.bench(
        f"steady --method {methods} --replications 3 --threads 2 --report docs/steady.svg"
    )


def steady(runner: Runner) -> str:
    rows = steady_rows(runner)
    lines = [
        [
            str(p),
            *(shown(row, OPTIMAL) for row in having(rows, problem=p)),
            shown(having(rows, problem=p)[-1], GAIN),
        ]
        for p in range(1, 21)
    ]
    for name, key, form in (("Mean", OPTIMAL, ".1f"), ("Seconds", "seconds", ".2g")):
        lines.append([name, *(format(average(having(rows, method=m), key), form) for m in STEADY)])
    lines[-2].append(f"{average(having(rows, method='concave'), GAIN):.1f}")
    return table(["Problem", *STEADY, "concave, % of gain"], lines)


def finite(runner: Runner) -> str:
    lines = []
    for method in (
        *"myopic lookup monotone concave api-linear api-svr api-gpr api-loess api-dcr".split(),
        "monotone --iterations 0",
    ):
        rows = [runner.bench(f"finite --problem {p} --method {method}")[0] for p in (1, 6, 16)]
        lines.append([method, *(shown(row, OPTIMAL) for row in rows)])
    return table(["Method", "S1", "S6", "S16"], lines)


def finite_all(runner: Runner) -> str:
    lines = []
    for method in ("monotone", "concave"):
        rows = [runner.bench(f"finite --problem {p} --method {method}")[0] for p in range(1, 18)]
        worst = min(rows, key=lambda row: float(row[OPTIMAL]))
        lines.append(
            [
                method,
                f"{average(rows, OPTIMAL):.2f}",
                f"{worst[OPTIMAL]:.2f} on S{worst['problem']}",
            ]
        )
    return table(["Method", "Mean of S1 to S17", "Worst"], lines)


def early(runner: Runner) -> str:
    rows = runner.bench(
        "finite --problem 6 --method lookup monotone --replications 4 --threads 2 "
        "--iterations 100 1000 10000 100000"
    )
    return table(
        ["Paths on S6", *(f"{row['iterations']:,}" for row in rows[:4])],
        (
            [m, *(shown(row, OPTIMAL) for row in having(rows, method=m))]
            for m in ("lookup", "monotone")
        ),
    )


def as_printed(runner: Runner) -> str:
    lines = []
    for name, method in (
        ("Monotone-ADP, 1,000 paths", "monotone --iterations 1000"),
        ("Monotone-ADP, 100,000 paths", "monotone --iterations 100000"),
        ("Fitted iteration, linear", "api-linear"),
    ):
        command = f"finite --problem 6 --replications 4 --threads 2 --method {method}"
        lines.append(
            [
                name,
                *(
                    shown(runner.bench(command + flag)[0], OPTIMAL)
                    for flag in (" --as-printed", "")
                ),
            ]
        )
    return table(["On S6", "As printed", "Our variant"], lines)


def varied(runner: Runner) -> str:
    kinds = (
        "Seasonal",
        "Short cycle",
        "Deadline",
        "Random inflow",
        "Start-up costs",
        "Not concave",
        "All costs",
    )
    rows = runner.bench("varied --problem 2 4 6 8 10 12 14 --replications 3 --threads 2")
    methods = [row["method"] for row in having(rows, problem=2)]
    lines = [
        [
            f"{2 * k}. {kind}",
            *(shown(row, GAIN) + "*" * ("warnings" in row) for row in having(rows, problem=2 * k)),
        ]
        for k, kind in enumerate(kinds, 1)
    ]
    seconds = ([row["seconds"] for row in having(rows, method=m) if GAIN in row] for m in methods)
    return table(["Model", *methods], [*lines, ["Seconds", *(f"{mean(s):.1f}" for s in seconds)]])


def sample_path(runner: Runner) -> str:
    charts = {"sample-path": "The price and the level over ten days", "levels": "Their histogram"}
    for number, name in enumerate(charts, 1):
        runner.bench(
            "steady --problem 1 --method ivapi --variant --days 10 "
            f"--chart {number} --report docs/{name}.svg"
        )
    return "".join(f"![{text}]({name}.svg)\n" for name, text in charts.items())


def sampling(runner: Runner) -> str:
    rows = runner.bench(
        "finite --problem 1 6 10 16 --method api-linear --replications 4 "
        "--threads 2 --sampling uniform optimal"
    )
    return table(
        ["States", "S1", "S6", "S10", "S16"],
        (
            [kind, *(shown(row, OPTIMAL) for row in having(rows, sampling=kind))]
            for kind in ("uniform", "optimal")
        ),
    )


def continuous(runner: Runner) -> str:
    rows = runner.bench(
        "continuous --threads 2 --method myopic lsapi ivapi kgcp concave grid upper-bound"
    )
    lines = []
    for problem in range(1, 11):
        *policies, bound = having(rows, problem=problem)
        lines.append([problem, shown(bound, "value"), *(shown(row, BOUND) for row in policies)])
    return table(["Problem", "Bound", *(row["method"] for row in rows[:6])], lines)


def contract(runner: Runner) -> str:
    rows = runner.bench("contract")
    return table(
        ["Method", "Problem 1", "Seconds", "Problem 2", "Seconds"],
        (
            [
                a["method"],
                shown(a, "value", 0),
                shown(a, "seconds", 2),
                shown(b, "value", 0),
                shown(b, "seconds", 2),
            ]
            for a, b in zip(having(rows, problem=1), having(rows, problem=2))
        ),
    )


def large(runner: Runner) -> str:
    rows = runner.bench("large")
    lines = []
    for method in dict.fromkeys(row["method"] for row in rows):
        runs = having(rows, method=method)
        key = "value" if method == "upper-bound" else BOUND
        cells = [shown(row, key) + ("*" if "warnings" in row else "") for row in runs]
        lines.append([method, *cells, f"{max(row.get('seconds', 0) for row in runs):.0f}"])
    return table(["Method", *(f"Problem {n}" for n in range(1, 6)), "Most seconds"], lines)


def lsmc(runner: Runner) -> str:
    lines = []
    for suite, key in (("finite", GAIN), ("steady", GAIN), ("continuous", BOUND)):
        rows = runner.bench(f"{suite} --method lsmc")
        worst = min(rows, key=lambda row: float(row[key]))
        lines.append(
            [
                suite,
                f"{average(rows, key):.1f}",
                f"{shown(worst, key)} on {worst['problem']}",
                f"{average(rows, 'seconds'):.1f}",
            ]
        )
    return table(["Suite", "Mean", "Worst", "Seconds"], lines)


def rolling(runner: Runner) -> str:
    rows = runner.bench("rolling")
    return table(
        ["Policy", "Problem 1: saving", "% of gap", "Problem 2: saving", "% of gap", "Seconds"],
        (
            [
                a["method"],
                shown(a, "gain", 0),
                shown(a, GAIN),
                shown(b, "gain", 0),
                shown(b, GAIN),
                shown(b, "seconds"),
            ]
            for a, b in zip(rows[1:5], rows[6:])
        ),
    )


def wind(runner: Runner) -> str:
    files = (runner.file(f"series/gefcom2012-wind-{n}.csv") for n in ("forecasts-wf1", "power"))
    return fenced(runner.run("build/examples/wind_forecasts", *files).text)


def bus(runner: Runner) -> str:
    lines = []
    for groups in ("1,2,3", "4", "1,2,3,4"):
        [row] = runner.run(
            "build/bin/cistern",
            "estimate",
            "bus",
            "--json",
            "--threads=1",
            "--group",
            groups,
            "--",
            runner.file("bus/madison-buses.csv"),
        ).rows()
        costs = (
            f"{row['estimates'][name]:.3f} ({row['standard_errors'][name]:.3f})"
            for name in ("replacement_cost", "running_cost")
        )
        lines.append(
            [
                groups,
                *costs,
                shown(row, "log_likelihood", 3),
                shown(row, "full_log_likelihood", 3),
                f"{1e3 * row['seconds']:.0f}",
            ]
        )
    return table(
        [
            "Groups",
            "Replacement cost",
            "Running cost",
            "Log-likelihood of choices",
            "With transitions",
            "ms",
        ],
        lines,
    )


def hydro(runner: Runner) -> str:
    lines = []
    for method, source in (("recover", "Its own grid"), ("records", "A finer plant")):
        [row] = runner.bench(f"hydro --method {method} --replications 200 --threads 2")
        lines += [
            [
                f"{source} ({row['converged']:.0%} converged)",
                name,
                truth,
                f"{row['estimates'][name]:.4f}",
                f"{row['standard_errors'][name]:.2g}",
                f"{100 * row['coverage'][name]:.1f}",
            ]
            for name, truth in (("discount", 0.996), ("cost", 5))
        ]
    return table(
        [
            "Panels from",
            "Parameter",
            "Truth",
            "Mean estimate",
            "Mean standard error",
            "Coverage, %",
        ],
        lines,
    )


def gradients(runner: Runner) -> str:
    """A gradient along a path takes about as long as one and a half of SANG's pairs."""
    ways = {
        "SANG": ("", 1),
        "SANG, smoothing 0.2 / k^0.3": ("--smoothing 0.2 --smoothing-decay 0.3", 1),
        "Pathwise": ("--gradient pathwise", 1.5),
    }
    lines = []
    for family in ("constant", "lookup"):
        for name, (options, cost) in ways.items():
            cells = [f"{family}: {name}"]
            for pairs in (150, 3000):
                [row] = runner.bench(
                    f"rolling --problem 2 --method {family} --replications 5 --threads 1 "
                    f"--iterations {round(pairs / 10 / cost)} {options}"
                )
                cells += [shown(row, GAIN), f"{row['seconds']:.2f}"]
            lines.append(cells)
    header = ["Tuning", "Work of 150 pairs: % of gap", "Seconds", "Of 3,000: % of gap", "Seconds"]
    return table(header, lines)


def fleet(runner: Runner) -> str:
    rows = runner.bench("fleet --method concave corrected sddp --limit 3 5 --paths 20 --threads 2")
    return table(
        ["Limit, MW", "Method", "Value", "% of the best bound", "Its own bound", "Seconds"],
        (
            [
                f"{row['limit']:g}",
                row["method"],
                shown(row, "value", 0),
                shown(row, BOUND),
                shown(row, "bound", 0),
                shown(row, "seconds", 0),
            ]
            for row in sorted(rows, key=lambda row: float(row["limit"]))
        ),
    )


def backtest_rows(runner: Runner, market: tuple[str, str], names: str = "markov,best") -> list[Row]:
    files, options = MARKETS[market]
    test, *training = (runner.file(f"{name}.csv") for name in files.split())
    return runner.run(
        "build/bin/cistern",
        "backtest",
        test,
        "--train",
        *training,
        *options.split(),
        "--method",
        names,
        "--json",
    ).rows()


def backtests(runner: Runner) -> str:
    lines = []
    for market in MARKETS:
        markov, best = backtest_rows(runner, market)
        rival = max(best[f"{name}_profit"] or 0 for name in ("rule", "day_ahead", "meter"))
        lines.append(
            [
                *market,
                shown(best, "bound", 0),
                f"{100 * rival / best['bound']:.1f}",
                shown(markov, "capture"),
                shown(best, "capture"),
                "{:.0f} to {:.0f}".format(*best["capture_interval"]),
                shown(markov, "seconds"),
                shown(best, "seconds"),
            ]
        )
    return table(
        [
            "Tested on",
            "Rules",
            "Bound",
            "Rival",
            "markov",
            "best",
            "Its 95% interval",
            "Seconds, markov",
            "Seconds, best",
        ],
        lines,
    )


def methods(runner: Runner) -> str:
    lines = []
    for market in list(MARKETS)[3:6]:
        rows = backtest_rows(runner, market) + backtest_rows(
            runner, market, "regression,lookahead,concave,monotone,ivapi,kgcp"
        )
        lines.append([market[0], *(shown(row, "capture") for row in rows)])
    return table(["Tested on", *(row["method"] for row in rows)], lines)


def captures(runner: Runner) -> str:
    lines = []
    for name, rules in (
        ("Instant bids, which few markets allow", {"instant"}),
        ("The operator's gate closure and hourly bids", {"NYISO's", "PJM's"}),
        ("A day-ahead auction", {"auction"}),
    ):
        found = sorted(
            (backtest_rows(runner, market)[1]["capture"], market[0].split(",")[0])
            for market in list(MARKETS)[:10]
            if market[1] in rules
        )
        lines.append(
            [name, *(f"{capture:.0f}%, {where}" for capture, where in (found[0], found[-1]))]
        )
    return table(
        ["Share of the perfect-foresight profit, under", "Worst market", "Best market"], lines
    )


def headlines(runner: Runner) -> str:
    """Repeats figures from the other pages."""
    speed, results = ((ROOT / f"docs/{page}.md").read_text() for page in ("performance", "results"))
    ratios = dict(re.findall(r"^\| (.*?) \| (?:QuantEcon|HiGHS).* (\S+) \| \S+ \|$", speed, re.M))
    concave = float(re.findall(r"^\| Mean .* (\S+) \| \S+ \|$", results, re.M)[0])
    return table(
        ["What", "Measured"],
        [
            ["Concave ADP's share of the optimum, over 20 benchmark problems", f"{concave:.1f}%"],
            [
                "Exact solver against QuantEcon, on three of them, first call",
                ", ".join(f"{ratios[f'`steady` {p}']}×" for p in (1, 2, 17)) + " faster",
            ],
            [
                "A year's perfect-foresight bound against HiGHS",
                f"{ratios['Perfect-foresight bound of `nyiso-nyc-2019.csv`']}× faster",
            ],
        ],
    )


def tutorial(runner: Runner) -> str:
    return runner.run("build/examples/tutorial").text


FIGURES: dict[str, Callable[[Runner], str]] = {
    figure.__name__.replace("_", "-"): figure
    for figure in (
        tutorial,
        steady,
        finite,
        finite_all,
        early,
        as_printed,
        sampling,
        varied,
        sample_path,
        continuous,
        contract,
        lsmc,
        rolling,
        wind,
        bus,
        hydro,
        gradients,
        large,
        fleet,
        backtests,
        methods,
        captures,
        *sample_outputs.ALL,
        *speed_figures.ALL,
        headlines,
    )
}


def rewrite(name: str, text: str) -> None:
    opening = f"<!-- figure: {name} -->\n"
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        before, found, rest = page.read_text().partition(opening)
        if found:
            page.write_text(f"{before}{opening}\n{text}\n{rest[rest.index('<!-- end -->') :]}")
            return
    sys.exit(f"no page has the figure {name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(FIGURES)}")
    parser.add_argument(
        "--data",
        type=Path,
        default=ROOT.parent / "shared/data",
        help="the folder of real data [default: ../shared/data]",
    )
    parser.add_argument("--resume", action="store_true", help="keep the runs that have finished")
    options = parser.parse_args()
    if unknown := set(options.names) - set(FIGURES):
        parser.error(f"there is no figure {', '.join(unknown)}")
    (ROOT / "build/figures").mkdir(exist_ok=True)
    runner = Runner(options.data.resolve(), options.resume)
    for name in options.names or FIGURES:
        rewrite(name, FIGURES[name](runner))


if __name__ == "__main__":
    main()
