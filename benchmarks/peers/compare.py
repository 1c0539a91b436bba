"""Times cistern beside QuantEcon, MDPSolver, HiGHS and CLP: one thread, answers before times.

`./run peers` installs all that it needs, and runs it. Prints a Markdown table.
"""

import argparse
import json
import math
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any, Callable, Iterator

# These must be set before the libraries load.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

import mdpsolver  # noqa: E402
import numpy as np  # noqa: E402
from scipy import optimize, sparse  # noqa: E402
from quantecon.markov import DiscreteDP  # noqa: E402

import cistern  # noqa: E402

HERE = Path(__file__).resolve().parent
FROM_CPP = [str(HERE.parents[1] / "build/bin/cistern-timings")]
FROM_PYTHON = [sys.executable, "-B", str(HERE / "first_call.py")]
TOLERANCE = 1e-6
PATIENCE_SECONDS = 120.0

MODELS = {
    "`steady` 1": ["steady", "1"],
    "`steady` 2": ["steady", "2"],
    "`steady` 17": ["steady", "17"],
    "Random: 10,000 states, 10 actions, 10 outcomes": ["random", "10000", "10", "10", "0.99"],
    "Random: 100,000 states, 5 actions, 3 outcomes": ["random", "100000", "5", "3", "0.999"],
}

# Makes the peer ready, which is not timed, and returns the call that is.
Solver = Callable[[], Callable[[], Any]]


def run_ours(*words: str) -> Any:
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def timed(solve: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = solve()
    return time.perf_counter() - start, answer


def trial(solver: Solver, limit: float) -> float:
    """The seconds of one run, in a child that can be stopped. Infinite if it had to be."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe()
    solve = solver()
    child = context.Process(target=lambda: sender.send(timed(solve)[0]))
    child.start()
    seconds: float = receiver.recv() if receiver.poll(limit) else float("inf")
    child.kill()
    child.join()
    return seconds


def fastest(candidates: dict[str, Solver]) -> tuple[float, str]:
    best, method = PATIENCE_SECONDS, ""
    for name, solver in candidates.items():
        best, method = min((best, method), (trial(solver, best), name))
    if not method:
        sys.exit(f"no method of the peer finished within {PATIENCE_SECONDS} s")
    return best, method


def spread(seconds: list[float]) -> str:
    low, middle, high = statistics.quantiles(seconds, method="inclusive")
    digits = max(2 - math.floor(math.log10(1e3 * middle)), 0)
    return f"{1e3 * middle:,.{digits}f} ± {1e3 * (high - low) / 2:,.{digits}f}"


def ratio(theirs: list[float], ours: list[float]) -> str:
    times = statistics.median(theirs) / statistics.median(ours)
    return f"{times:,.{int(times < 100)}f}"


def require_same(work: str, difference: float) -> None:
    if not difference <= 2 * TOLERANCE:
        sys.exit(f"{work}: the answers differ by {difference:.2g}, so no time is reported")


def table_row(work: str, peer: str, candidates: dict[str, Solver], words: list[str]) -> str:
    """The two sides take turns, so that a change in the machine's pace falls on both."""
    seconds, method = fastest(candidates)
    theirs: list[float] = []
    cpp: list[float] = []
    python: list[float] = []
    for _ in range(3 if seconds > 3 else 7):
        took, expected = timed(candidates[method]())
        theirs.append(took)
        for program, times, repeats in ((FROM_CPP, cpp, 3), (FROM_PYTHON, python, 1)):
            times += [run_ours(*program, *words)["seconds"] for _ in range(repeats)]
            found = np.fromfile(Path(words[-1]) / "answer")
            require_same(work, np.abs(found - expected).max() / np.abs(found).mean())
    cells = [work, f"{peer}, {method}", spread(theirs), spread(cpp), ratio(theirs, cpp)]
    return f"| {' | '.join(cells)} | {ratio(theirs, python)} |"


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

    def solve(model: Any, method: str, k: int) -> Any:
        # Its values are within epsilon / 2 of the truth.
        return lambda: model.solve(method, epsilon=2 * accuracy, max_iter=10**6, k=k).v[:states]

    direct.solve("mpi", max_iter=2)  # Compiles its loops.
    candidates: dict[str, Solver] = {}
    for form, model in (("", direct), (", half steps", halves)):
        for sweeps in (50, 20, 10, 200):
            candidates[f"modified PI ({sweeps}){form}"] = partial(solve, model, "mpi", sweeps)
        candidates[f"policy iteration{form}"] = partial(solve, model, "pi", 0)
    return candidates


def mdpsolver_candidates(direct: Any, accuracy: float) -> dict[str, Solver]:
    def by_state(rows: Any) -> list[list[Any]]:
        ends = zip(direct.a_indptr[:-1], direct.a_indptr[1:])
        return [[row.tolist() for row in rows[first:last]] for first, last in ends]

    cuts = direct.Q.indptr[1:-1]
    arrays = {
        "rewards": by_state(direct.R),
        "tranMatProbs": by_state(np.split(direct.Q.data, cuts)),
        "tranMatColumns": by_state(np.split(direct.Q.indices, cuts)),
    }

    def ready(sweeps: int) -> Any:
        model = mdpsolver.model()  # A used one would start from its last answer.
        model.mdp(discount=direct.beta, **arrays)

        def solve() -> Any:
            model.solve("mpi", tolerance=accuracy, parIterLim=sweeps, parallel=False)
            return model.getValueVector()

        return solve

    return {f"modified PI ({sweeps})": partial(ready, sweeps) for sweeps in (100, 30, 10)}


def write_arrays(direct: Any, folder: Path) -> None:
    direct.R.tofile(folder / "rewards")
    direct.Q.data.tofile(folder / "entries")
    for name, array in (("starts", direct.Q.indptr), ("columns", direct.Q.indices),
                        ("states", direct.s_indices), ("actions", direct.a_indices)):
        array.astype(np.int32).tofile(folder / name)


def solver_rows(work: str, words: list[str], folder: Path) -> Iterator[str]:
    discount = run_ours(*FROM_CPP, *words, str(folder))["discount"]
    direct, halves = formulations(folder, discount)
    write_arrays(direct, folder)
    arrays = ["solve-arrays", str(discount), str(folder)]
    ours = ["solve-steady", words[1], str(folder)] if words[0] == "steady" else arrays
    run_ours(*FROM_CPP, *ours)
    accuracy = TOLERANCE * np.abs(np.fromfile(folder / "answer")).mean()
    quantecon = quantecon_candidates(direct, halves, accuracy)
    yield table_row(work, "QuantEcon", quantecon, ours)
    if words == ["steady", "1"]:
        yield table_row(f"{work}, as arrays", "QuantEcon", quantecon, arrays)
    # MDPSolver takes Python lists, which the two larger problems would make enormous.
    if words == ["steady", "1"] or words[0] == "random":
        yield table_row(work, "MDPSolver", mdpsolver_candidates(direct, accuracy), ours)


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
        options = {"presolve": presolve}
        return lambda: -optimize.linprog(**problem, method=method, options=options).fun

    return {
        "dual simplex": partial(solve, "highs-ds", True),
        "dual simplex, no presolve": partial(solve, "highs-ds", False),
        "interior point": partial(solve, "highs-ipm", True),
    }


def highs_row(path: str, folder: Path) -> str:
    prices = cistern.read(path)["price"]
    step = round((prices.index[1] - prices.index[0]).total_seconds())
    prices.to_numpy().tofile(folder / "prices")
    return table_row(f"Perfect-foresight bound of `{Path(path).name}`", "HiGHS",
                     highs_candidates(prices.to_numpy(), step / 3600),
                     ["bound", str(step), str(folder)])


def clp_row() -> str:
    found = run_ours(*FROM_CPP, "planners", "40")
    work, theirs, ours = "One plan of `rolling` 2, warm", found["clp_seconds"], found["seconds"]
    require_same(work, found["difference"])
    times = f"{spread(theirs)} | {spread(ours)} | {ratio(theirs, ours)}"
    return f"| {work} | CLP, warm-started dual simplex | {times} | |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prices", metavar="FILE", help="prices for the bound beside HiGHS")
    parser.add_argument("--only", metavar="TEXT", default="", help="only models with this name")
    options = parser.parse_args()
    print("| Work | Peer, and its fastest method | Peer, ms | cistern, ms | Ratio | From Python |")
    print("|---|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for work, words in MODELS.items():
            for row in solver_rows(work, words, Path(folder)) if options.only in work else ():
                print(row, flush=True)
        if options.prices:
            print(highs_row(options.prices, Path(folder)), flush=True)
    print(clp_row())


if __name__ == "__main__":
    main()
