"""Times cistern beside ruspy on Rust's group 4: one run, one thread, answers before times.

Needs a checkout of OpenSourceEconomics/ruspy on PYTHONPATH, with SciPy, pandas and numba.
"""

import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy  # noqa: E402
import pandas  # noqa: E402
from ruspy.estimation.criterion_function import get_criterion_function  # noqa: E402
from scipy.optimize import minimize  # noqa: E402

PROGRAM = Path(__file__).resolve().parents[2] / "build" / "bin" / "cistern"
RUNS = 5
METHODS = ("nfxp", "npl", "mpec")
# Our name for a cost function, with ruspy's name and scale for it.
FORMS = {
    "linear": ("linear", 1e-3),
    "square-root": ("square_root", 1e-2),
    "quadratic": ("quadratic", 1e-5),
    "hyperbolic": ("hyperbolic", 1e-1),
}


def ours(file: str, form: str, method: str) -> Any:
    options = f"--group 4 --cost-function {form} --method {method} --threads 1 --json"
    done = subprocess.run(
        [str(PROGRAM), "estimate", "bus", file, *options.split()],
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def theirs(panel: Any, form: str) -> Any:
    """From our start, by the optimiser of ruspy's own replication, held to our precision."""
    name, scale = FORMS[form]
    model = {
        "discount_factor": 0.9999,
        "num_states": 90,
        "maint_cost_func": name,
        "cost_scale": scale,
    }
    began = time.perf_counter()
    functions, _ = get_criterion_function({"model_specifications": model, "method": "NFXP"}, panel)
    found = minimize(
        functions["criterion_function"],
        numpy.array([10.0, 2.0, 0.0][: 3 if form == "quadratic" else 2]),
        jac=functions["criterion_derivative"],
        method="L-BFGS-B",
        options={"ftol": 1e-12},
    )
    seconds = time.perf_counter() - began
    if form == "hyperbolic":  # ruspy charges a new engine's running cost twice.
        found.x[0] += scale * found.x[1] / 91
    return {"theta": found.x, "seconds": seconds}


def line(file: str, panel: Any, form: str) -> str:
    runs = [[theirs(panel, form), *(ours(file, form, m) for m in METHODS)] for _ in range(RUNS)]
    peer = runs[0][0]
    for found in runs[0][1:]:
        for (name, value), other in zip(found["estimates"].items(), peer["theta"]):
            if abs(value - other) > 0.01 * found["standard_errors"][name]:
                sys.exit(f"{form}: {name} is {value} here and {other} in ruspy")
    seconds = [statistics.median(run[side]["seconds"] for run in runs) for side in range(4)]
    cells = [
        form,
        ", ".join(f"{value:.4g}" for value in runs[0][1]["estimates"].values()),
        f"{runs[0][1]['log_likelihood']:.3f}",
        f"{1e3 * seconds[0]:.0f}",
        *(f"{1e3 * own:.1f} ({seconds[0] / own:.0f}x)" for own in seconds[1:]),
    ]
    return "| " + " | ".join(cells) + " |"


def main() -> None:
    file = sys.argv[1]
    names = {"bus": "Bus_ID", "month": "period", "replaced": "decision", "increment": "usage"}
    panel = pandas.read_csv(file).query("group == 4").rename(columns=names)
    panel = panel.set_index(["Bus_ID", "period"]).sort_index()
    theirs(panel, "linear")  # So that numba's compiling is not timed.
    print("| Running cost | Estimates | Log-likelihood | ruspy, ms | NFXP | NPL | MPEC |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for form in FORMS:
        print(line(file, panel, form))


if __name__ == "__main__":
    main()
