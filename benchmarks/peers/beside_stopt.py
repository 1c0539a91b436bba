"""Times cistern beside StOpt: one run, one thread, answers before times. Needs libstopt-dev."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
PROGRAMS = HERE.parents[1] / "build" / "bin"
RUNS = 5


def run(*words: str | Path) -> Any:
    alone = {**os.environ, "OMP_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(words, stdout=subprocess.PIPE, check=True, env=alone, cwd=folder)
    return json.loads(done.stdout)


def build(name: str, *libraries: str) -> Path:
    """Not tuned for this machine, as Eigen's alignment must agree with Debian's build."""
    program = PROGRAMS / f"stopt-{name}"
    flags = "-std=c++20 -O2 -ftree-vectorize -DNDEBUG -fopenmp -I/usr/include/eigen3".split()
    subprocess.run(
        [
            "g++",
            *flags,
            HERE / "stopt" / f"{name}.cpp",
            "-o",
            program,
            "-lstopt",
            "-lgeners",
            *libraries,
        ],
        check=True,
    )
    return program


def sddp(data: str) -> None:
    """Both run once, as each takes a minute or so."""
    includes = (f"-I{HERE.parents[1] / 'include'}", "-I/usr/include/coin")
    peer = build("hydrothermal", *includes, "-lClp", "-lCoinUtils", "-lfmt", "-lboost_timer")
    target = "20450000"
    options = f"hydrothermal --problem 3 --target {target} --iterations 5000 --threads 1 --json"
    rows = {
        "StOpt": run(peer, data, target),
        "cistern": run(PROGRAMS / "cistern-bench", *options.split(), "--data", data),
    }
    print("| Library | Bound | Iterations | Seconds | Ratio |\n|---|--:|--:|--:|--:|")
    for name, row in rows.items():
        seconds = row["seconds"]
        ratio = rows["StOpt"]["seconds"] / seconds
        print(
            f"| {name} | {row['bound']:,.0f} | {row['passes']} | {seconds:.0f} | {ratio:.1f} |"
        )


def gas() -> None:
    peer = build("gas")
    options = (
        "contract --problem 1 --method lsmc --train-paths 20000 --levels 31 --paths 2000 --json"
    )
    pairs = [
        (run(peer, "20000", "31"), run(PROGRAMS / "cistern-bench", *options.split()))
        for _ in range(RUNS)
    ]
    if pairs[0][1]["value"] < pairs[0][0]["value"]:
        sys.exit("our value is the lower, so no time is reported")
    medians = [statistics.median(pair[side]["seconds"] for pair in pairs) for side in (0, 1)]
    print(f"| Library | Value | Seconds | Range of {RUNS} runs | Ratio |\n|---|--:|--:|--:|--:|")
    for side, name in enumerate(("StOpt", "cistern")):
        seconds = [pair[side]["seconds"] for pair in pairs]
        print(
            f"| {name} | {pairs[0][side]['value']:,.0f} | {medians[side]:.3g} | "
            f"{min(seconds):.3g} to {max(seconds):.3g} | {medians[0] / medians[side]:.1f} |"
        )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        sddp(sys.argv[1])
    else:
        gas()
