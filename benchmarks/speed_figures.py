"""The tables of the manual's performance page."""

import math
import random
import subprocess
import sys
from datetime import datetime, timedelta
from statistics import median

from measure import ROOT, Runner, table

LARGE = "steady --problem 2 --method exact --prices 50 --winds 40 --levels"
RELEASE = "fa31fab"
COMPILE = "g++ -std=c++20 -O2 -isystem /usr/include/eigen3".split()


def peers(runner: Runner) -> str:
    return runner.run("./run", "peers", "--prices", runner.file("prices/nyiso-nyc-2019.csv")).text


def stopt(runner: Runner) -> str:
    return runner.run(sys.executable, "benchmarks/peers/beside_stopt.py").text


def stopt_sddp(runner: Runner) -> str:
    data = runner.file("hydro/brazil-four-regions.json")
    return runner.run(sys.executable, "benchmarks/peers/beside_stopt.py", data).text


def ruspy(runner: Runner) -> str:
    buses = runner.file("bus/madison-buses.csv")
    return runner.run(sys.executable, "benchmarks/peers/beside_ruspy.py", buses).text


def limits(runner: Runner) -> str:
    lines = []
    for sizes in ("33 20 10", "129 50 40", "1025 50 40"):
        [row] = runner.run("build/bin/cistern-timings", "limits", *sizes.split()).rows()
        lines.append([f"{row['states']:,}", row["moves"],
                      *(f"{1e9 * row[key] / row['states']:.2f}"
                        for key in ("pass", "expectation", "backup", "policy")),
                      f"{row['flops'] / 1e9:.0f} of {row['peak_flops'] / 1e9:.0f}"])
    return table(["States", "Moves", "Copy, ns a state", "Expectation", "Backup", "Policy sweep",
                  "Expectation, Gflop/s"], lines)


def generated_prices(years: int) -> str:
    path = f"build/figures/{years}-years.csv"
    draws = random.Random(1)
    with open(ROOT / path, "w") as file:
        file.write("time,price\n")
        for i in range(years * 365 * 288):
            price = 40 + 20 * math.sin(i * math.pi / 144) + draws.gauss(0, 10)
            file.write(f"{datetime(2010, 1, 1) + timedelta(minutes=5 * i)},{price:.2f}\n")
    return path


def scale(runner: Runner) -> str:
    replications = "cistern-bench steady --problem 2 --method ivapi --replications 16"
    battery = "--power 1 --energy 2"
    commands = {
        "258,000 states": f"cistern-bench {LARGE} 129",
        "2,050,000 states": f"cistern-bench {LARGE} 1025",
        "2,050,000 states, two threads": f"cistern-bench {LARGE} 1025 --threads 2",
        "16 replications of IVAPI": replications,
        "16 replications, two threads": f"{replications} --threads 2",
        "Bound of one year of five-minute rows": f"cistern bound {generated_prices(1)} {battery}",
        "Bound of ten years": f"cistern bound {generated_prices(10)} {battery}",
    }
    lines = []
    for name, command in commands.items():
        # The label makes each of the five a command of its own to the runner.
        runs = [runner.run("env", f"RUN={k}", *f"build/bin/{command}".split()) for k in range(5)]
        seconds = [run.seconds for run in runs]
        lines.append([name, f"{median(seconds):.3g}", f"{min(seconds):.3g} to {max(seconds):.3g}",
                      f"{runs[0].megabytes:.0f}"])
    return table(["Work", "Seconds", "Range of five runs", "Peak MB"], lines)


def released_headers() -> str:
    """The headers of the first release, from the history."""
    folder = ROOT / "build/figures/released"
    folder.mkdir(exist_ok=True)
    archive = subprocess.check_output(["git", "archive", RELEASE, "include"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return "build/figures/released/include"


def learners(runner: Runner) -> str:
    for name, headers in (("released", released_headers()), ("now", "include")):
        runner.run(*COMPILE, f"-I{headers}", "-march=native", "-DNDEBUG", "-ftree-vectorize",
                   "benchmarks/peers/learners.cpp", "-lfmt", "-o", f"build/figures/learn-{name}")
    lines = []
    for work, before, now in (
        ("Monotone-ADP: 1,000,000 paths, against today's defaults", "monotone 1000000",
         "monotone 0"),
        ("Monotone-ADP: the same 100,000 paths", "monotone 100000", "monotone 100000"),
        ("Fitted iteration with LOESS, two passes", "loess 2", "loess 2"),
        ("Fitted iteration with a Gaussian process, two passes", "gaussian 2", "gaussian 2"),
    ):
        [old] = runner.run("build/figures/learn-released", *before.split()).rows()
        [new] = runner.run("build/figures/learn-now", *now.split()).rows()
        lines.append([work, *(f"{row['percent']:.1f}% in {row['seconds']:.1f} s"
                              for row in (old, new)), f"{old['seconds'] / new['seconds']:.1f}"])
    return table(["On S6", "Version 0.1", "Now", "Ratio"], lines)


def compile_time(runner: Runner) -> str:
    common, everything = "build/figures/common.hpp", "build/figures/everything.cpp"
    (ROOT / common).write_text("#include <cistern/evaluate/score.hpp>\n")
    (ROOT / everything).write_text("#include <cistern/cistern.hpp>\n")
    runner.run(*COMPILE, "-Iinclude", "-xc++-header", common)
    released = f"-I{released_headers()}"
    works: list[tuple[str, str, list[str]]] = [
        ("The README's example", "examples/quickstart.cpp", []),
        ("The same, now precompiled", "examples/quickstart.cpp", ["-include", common]),
        ("`cistern.hpp` alone", everything, []),
    ]
    lines = []
    for row, (name, source, flags) in enumerate(works):
        # The two take turns, and the label makes each turn a command of its own to the runner.
        runs = [[runner.run(*COMPILE, f"-DRUN_{row}={k}", *headers, "-c", source, "-o",
                            "build/figures/object.o").seconds
                 for headers in ([released], ["-Iinclude", *flags])] for k in range(3)]
        ratios = sorted(before / now for before, now in runs)
        lines.append([name, *(f"{median(times):.1f}" for times in zip(*runs)),
                      f"{ratios[1]:.2f}", f"{ratios[0]:.2f} to {ratios[2]:.2f}"])
    return table(["At -O2", "Version 0.1, s", "Now, s", "Ratio", "Range of three runs"], lines)


ALL = (peers, stopt, stopt_sddp, ruspy, limits, scale, learners, compile_time)
