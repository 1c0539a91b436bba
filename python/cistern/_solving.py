"""Exact solutions, and learners scored against them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _core
from ._arrays import numbers
from ._display import Progress, Result, axes, reporting
from ._models import Benchmark, Mdp, Store

Model = Mdp | Store | Benchmark


@dataclass(repr=False)
class Solution(Result):
    """An optimal policy. With a horizon, an Mdp's arrays have a row for each step."""

    value: float  #: The mean over states, or with a horizon the value from the first state.
    values: Any  #: Of each state.
    policy: Any  #: The action in each state.
    error_bound: float  #: No value is further from the truth.
    iterations: int
    seconds: float
    notes: list[str]

    def plot(self, ax: Any = None) -> Any:
        """Draws the value of each state, and returns Matplotlib's axes."""
        ax = axes(ax, "state", "value")
        ax.plot(np.atleast_2d(self.values)[0])
        return ax


@dataclass(repr=False)
class Learned(Result):
    """A learned policy, valued exactly. A percentage is None where it would mean nothing."""

    policy: Any  #: The action in each state.
    value: float
    optimal_value: float
    myopic_value: float
    percent_of_optimal: float | None
    percent_of_gain: float | None  #: Of the way from the myopic policy to the optimum.
    seconds: float  #: Of training.
    notes: list[str]
    ok: bool  #: False if training did not settle, or its assumption failed. `notes` say which.
    algorithm: str  #: Which form ran, for a method that has several.

    def plot(self, ax: Any = None) -> Any:
        """Draws its value between the myopic and the optimal one."""
        ax = axes(ax, "policy", "value")
        ax.bar(
            ["myopic", "learned", "optimal"], [self.myopic_value, self.value, self.optimal_value]
        )
        return ax


def checked(model: Any) -> Model:
    if not isinstance(model, (Mdp, Store, Benchmark)):
        raise ValueError("give an Mdp, a Store or a Benchmark; or to solve, R, Q and a discount")
    return model


def solve(
    R: Any,
    Q: Any = None,
    discount: float | None = None,
    s_indices: Any = None,
    a_indices: Any = None,
    *,
    horizon: int | None = None,
    terminal_values: Any = (),
    tolerance: float = 1e-6,
    progress: Progress = None,
) -> Solution:
    """Solves a model exactly: `solve(model)`, or `solve(R, Q, discount)` with an Mdp's arrays.

    `tolerance` bounds the error, as a share of the mean size of the values. With `horizon`, an Mdp
    ends after that many decisions, and each state is then worth its `terminal_values`, or 0.
    `progress` is True, False, or a function to call with the share done.
    """
    arrays = Q is not None and discount is not None
    if not arrays and any(x is not None for x in (Q, discount, s_indices, a_indices)):
        raise ValueError("give a model alone, or R, Q and a discount")
    model = checked(R) if discount is None else Mdp(R, Q, discount, s_indices, a_indices)
    last = numbers("terminal_values", terminal_values, 1)
    if (horizon is None and last.size) or (horizon is not None and not isinstance(model, Mdp)):
        raise ValueError("horizon is for an Mdp, and terminal_values need it")
    with reporting("solving", progress) as report:
        if horizon is None:
            found = Solution(**_core.solve(model, tolerance, report))
        else:
            found = Solution(**_core.solve_over_horizon(model, horizon, last, report))
            found.values = found.values.reshape(horizon, -1)
            found.policy = found.policy.reshape(horizon, -1)
    return found


def learn(
    model: Model, method: str, *, iterations: int = 0, seed: int = 1, progress: Progress = None
) -> Learned:
    """Trains a learner on simulated experience alone, and scores its policy against the optimum.

    `method` is "lookup" for any model; "concave" for a Store or a Benchmark; "monotone" for the
    finite benchmarks; or "ivapi" or "kgcp", on a quadratic basis, for a Store or a steady one.
    `iterations` of 0 leaves the method's own default.
    """
    if iterations < 0 or seed < 0:
        raise ValueError("iterations and seed must be 0 or more")
    with reporting(method, progress) as report:
        return Learned(**_core.learn(checked(model), method, iterations, seed, report))
