"""The tables of the manual's performance page."""

import math
import random
import sys
from datetime import datetime, timedelta
from statistics import median

from measure import ROOT, Runner, table

LARGE = "steady --problem 2 --method exact --prices 50 --winds 40 --levels"
COMPILE = "g++ -std=c++20 -O2 -Iinclude -isystem /usr/include/eigen3".split()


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


def compile_time(runner: Runner) -> str:
    sources = {"The README's example": "examples/quickstart.cpp",
               "The tutorial": "examples/tutorial.cpp"}
    for header in ("exact", "learn", "estimate", "market", "cistern", "impl/core"):
        source = f"build/figures/{header.replace('/', '-')}.cpp"
        (ROOT / source).write_text(f"#include <cistern/{header}.hpp>\n")
        sources[f"`<cistern/{header}.hpp>`"] = source
    modes: list[list[str]] = [[], ["-DCISTERN_COMPILED"]]
    lines = []
    for name, source in sources.items():
        runs = [runner.run(*COMPILE, *mode, "-c", source, "-o", "build/figures/object.o")
                for mode in modes if mode or "impl" not in name]
        cells = [f"{run.seconds:.1f} s, {run.megabytes / 1024:.1f} GB" for run in runs]
        lines.append([name, *[""] * (2 - len(cells)), *cells])
    return table(["At -O2", "Header-only", "Compiled mode"], lines)


ALL = (peers, stopt, stopt_sddp, ruspy, limits, scale, compile_time)
