"""Times cistern beside StOpt: one run, one thread, answers before times. Needs libstopt-dev."""

import json
import os
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
PROGRAMS = HERE.parents[1] / "build" / "bin"
RUNS = 5


def run(*words: str | Path) -> Any:
    done = subprocess.run(
        words, stdout=subprocess.PIPE, check=True, env={**os.environ, "OMP_NUM_THREADS": "1"}
    )
    return json.loads(done.stdout)


def build(name: str, *libraries: str) -> Path:
    """Not tuned for this machine, as Eigen's alignment must agree with Debian's build."""
    program = PROGRAMS / f"stopt-{name}"
    flags = "-std=c++17 -O2 -ftree-vectorize -DNDEBUG -fopenmp -I/usr/include/eigen3".split()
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


def main() -> None:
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
    main()
