"""Times cistern beside QuantEcon, HiGHS and CLP: one run, one thread, answers before times.

`./run peers` installs all that it needs, and runs it. Prints a Markdown table.
"""

import argparse
import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Callable, Iterator

# These must be set before the libraries load.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402
from scipy import optimize, sparse  # noqa: E402
from quantecon.markov import DiscreteDP  # noqa: E402

import cistern  # noqa: E402

PROGRAMS = Path(__file__).resolve().parents[2] / "build" / "bin"
TOLERANCE = 1e-6
PATIENCE_SECONDS = 120.0

MODELS = {
    "`steady` 1": ["steady", "1"],
    "`steady` 2": ["steady", "2"],
    "`steady` 17": ["steady", "17"],
    "Random: 10,000 states, 10 actions, 10 outcomes": ["random", "10000", "10", "10", "0.99"],
    "Random: 100,000 states, 5 actions, 3 outcomes": ["random", "100000", "5", "3", "0.999"],
}

Solver = Callable[[], Any]


@dataclass
class Timing:
    method: str
    answer: Any
    seconds: list[float]


def run_ours(program: str, *words: str) -> Any:
    done = subprocess.run([PROGRAMS / program, *words], capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def seconds_of(solve: Solver) -> float:
    start = time.perf_counter()
    solve()
    return time.perf_counter() - start


def trial(solve: Solver, limit: float) -> float:
    """The seconds of one run, in a child that can be stopped. Infinite if it had to be."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe()
    child = context.Process(target=lambda: sender.send(seconds_of(solve)))
    child.start()
    seconds: float = receiver.recv() if receiver.poll(limit) else float("inf")
    child.kill()
    child.join()
    return seconds


def fastest(candidates: dict[str, Solver]) -> Timing:
    best, method = PATIENCE_SECONDS, ""
    for name, solve in candidates.items():
        best, method = min((best, method), (trial(solve, 1.2 * best), name))
    if not method:
        sys.exit(f"no method of the peer finished within {PATIENCE_SECONDS} s")
    solve = candidates[method]
    return Timing(method, solve(), [seconds_of(solve) for _ in range(3 if best > 3 else 7)])


def formulations(folder: Path, discount: float) -> tuple[Any, Any]:
    """A model as QuantEcon takes it, in two ways. Building them is not timed."""
    state, post, reward = np.fromfile(folder / "choices").reshape(-1, 3).T.copy()
    source, target, chance = np.fromfile(folder / "outcomes").reshape(-1, 3).T.copy()
    state, post, source, target = (a.astype(int) for a in (state, post, source, target))
    states, posts, pairs = state.max() + 1, source.max() + 1, len(state)
    chances = sparse.csr_matrix((chance, (source, target)), shape=(posts, states))
    action = np.arange(pairs) - np.searchsorted(state, state)
    direct = DiscreteDP(reward, chances[post], discount, state, action)

    # Post-decision states as states of their own, half a step on: far fewer chances to store.
    decide = sparse.csr_matrix((np.ones(pairs), (np.arange(pairs), post)), shape=(pairs, posts))
    halves = DiscreteDP(
        np.r_[reward, np.zeros(posts)],
        sparse.bmat([[None, decide], [chances, None]], format="csr"),
        discount**0.5,
        np.r_[state, states + np.arange(posts)],
        np.r_[action, np.zeros(posts, dtype=int)],
    )
    return direct, halves


def quantecon_candidates(direct: Any, halves: Any, accuracy: float) -> dict[str, Solver]:
    states = direct.num_states

    def solve(model: Any, method: str, sweeps: int) -> Any:
        # Its values are within epsilon / 2 of the truth.
        return model.solve(method, epsilon=2 * accuracy, max_iter=10**6, k=sweeps).v[:states]

    direct.solve("mpi", max_iter=2)  # Compiles its loops.
    candidates: dict[str, Solver] = {}
    for form, model in (("", direct), (", half steps", halves)):
        for sweeps in (50, 20, 10, 200):
            candidates[f"modified PI ({sweeps}){form}"] = partial(solve, model, "mpi", sweeps)
        candidates[f"policy iteration{form}"] = partial(solve, model, "pi", 0)
    return candidates


def repeated(solve: Solver) -> list[float]:
    return [seconds_of(solve) for _ in range(7)]


def table_row(work: str, peer: str, ours: list[float], theirs: Timing, difference: float) -> str:
    if not difference <= 2 * TOLERANCE:
        sys.exit(f"{work}: the answers differ by {difference:.2g}, so no time is reported")

    def spread(seconds: list[float]) -> str:
        low, middle, high = statistics.quantiles(seconds, method="inclusive")
        return f"{1e3 * middle:.4g} ± {1e3 * (high - low) / 2:.2g}"

    ratio = statistics.median(theirs.seconds) / statistics.median(ours)
    times = f"{spread(theirs.seconds)} | {spread(ours)}"
    return f"| {work} | {peer}, {theirs.method} | {times} | {ratio:,.{int(ratio < 100)}f} |"


def quantecon_rows() -> Iterator[str]:
    for work, words in MODELS.items():
        with tempfile.TemporaryDirectory() as name:
            discount = run_ours("cistern-timings", *words, name)["discount"]
            direct, halves = formulations(Path(name), discount)
        arrays = cistern.Mdp(direct.R, direct.Q, discount, direct.s_indices, direct.a_indices)
        models: dict[str, Any] = {work: arrays}
        if words[0] == "steady":
            models = {
                work: cistern.Benchmark("steady", int(words[1])),
                f"{work}, as arrays": arrays,
            }
        answers = {label: cistern.solve(model).values for label, model in models.items()}
        size = np.abs(answers[work]).mean()
        theirs = fastest(quantecon_candidates(direct, halves, TOLERANCE * size))
        for label, model in models.items():
            ours = repeated(partial(cistern.solve, model))
            difference = np.abs(theirs.answer - answers[label]).max() / size
            yield table_row(label, "QuantEcon", ours, theirs, difference)


def highs_candidates(prices: Any, hours: float) -> dict[str, Solver]:
    """Columns are charge, discharge and level. Only a negative price can make sharing time pay."""
    size = len(prices)
    one = sparse.identity(size, format="csr")
    negative = one[prices < 0]
    problem = {
        "c": np.r_[prices, 10 - prices, np.zeros(size)],
        "A_eq": sparse.hstack([-0.9 * one, one / 0.9, one - sparse.eye(size, k=-1)]),
        "b_eq": np.zeros(size),
        "A_ub": sparse.hstack([negative, negative, sparse.csr_matrix(negative.shape)]),
        "b_ub": np.full(negative.shape[0], hours),
        "bounds": np.c_[np.zeros(3 * size), np.repeat([hours, hours, 2], size)],
    }

    def solve(method: str, presolve: bool) -> Any:
        return -optimize.linprog(**problem, method=method, options={"presolve": presolve}).fun

    return {
        "dual simplex": partial(solve, "highs-ds", True),
        "dual simplex, no presolve": partial(solve, "highs-ds", False),
        "interior point": partial(solve, "highs-ipm", True),
    }


def highs_row(path: str) -> str:
    prices = cistern.read(path)["price"]
    hours = (prices.index[1] - prices.index[0]).total_seconds() / 3600
    bound = partial(
        cistern.bound, prices, cistern.Battery(energy_mwh=2, power_mw=1, wear_per_mwh=10)
    )
    theirs = fastest(highs_candidates(prices.to_numpy(), hours))
    work = f"Hindsight bound of `{Path(path).name}`"
    difference = abs(theirs.answer / bound().profit - 1)
    return table_row(work, "HiGHS", repeated(bound), theirs, difference)


def clp_row() -> str:
    ours = run_ours("cistern-timings", "planners", "40")
    theirs = Timing("warm-started dual simplex", None, ours["clp_seconds"])
    return table_row("One plan of `rolling` 2", "CLP", ours["seconds"], theirs, ours["difference"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prices", metavar="FILE", help="prices for the bound beside HiGHS")
    options = parser.parse_args()
    print("| Work | Peer, and its fastest method | Peer, ms | cistern, ms | Ratio |")
    print("|---|---|--:|--:|--:|")
    for row in quantecon_rows():
        print(row, flush=True)
    if options.prices:
        print(highs_row(options.prices), flush=True)
    print(clp_row())


if __name__ == "__main__":
    main()
