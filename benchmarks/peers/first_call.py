"""Times one call of the Python package. It takes the arguments of cistern-timings."""

import json
import sys
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np

import cistern


def prepared(work: str, number: str, folder: Path) -> Callable[[], Any]:
    if work == "bound":
        import pandas as pd

        values = np.fromfile(folder / "prices")
        prices = pd.Series(values, pd.date_range("2019", periods=len(values), freq=f"{number}s"))
        battery = cistern.Battery(energy_mwh=2, power_mw=1, wear_per_mwh=10)
        return lambda: cistern.bound(prices, battery).profit
    if work == "solve-steady":
        return lambda: cistern.solve(cistern.Benchmark("steady", int(number))).values
    from scipy import sparse

    starts, columns, states, actions = (
        np.fromfile(folder / name, np.int32) for name in ("starts", "columns", "states", "actions")
    )
    shape = len(states), states[-1] + 1
    matrix = sparse.csr_matrix((np.fromfile(folder / "entries"), columns, starts), shape)
    model = cistern.Mdp(np.fromfile(folder / "rewards"), matrix, float(number), states, actions)
    return lambda: cistern.solve(model).values


def main() -> None:
    folder = Path(sys.argv[3])
    call = prepared(sys.argv[1], sys.argv[2], folder)
    start = time.perf_counter()
    answer = call()
    print(json.dumps({"seconds": time.perf_counter() - start}))
    np.atleast_1d(answer).tofile(folder / "answer")


if __name__ == "__main__":
    main()
