"""The nested fixed point estimator, for rewards that are linear in their parameters."""

import html
from dataclasses import dataclass
from typing import Any, Literal, Mapping, Sequence

import numpy as np

from . import _core
from ._arrays import indices, numbers, require_shape
from ._display import Progress, axes, reporting
from ._models import Mdp

ERRORS = ("bhhh", "hessian", "sandwich", "clustered")


@dataclass(repr=False)
class Estimate:
    """What `estimate` found. Read the notes."""

    estimates: dict[str, float]
    standard_errors: dict[str, float | None]  #: None if fixed, at a bound or not identified.
    covariance: Any  #: In the order of the estimates.
    log_likelihood: float
    converged: bool
    notes: list[str]
    table: str

    def __repr__(self) -> str:
        return self.table

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.table)}</pre>"

    def plot(self, ax: Any = None) -> Any:
        """Draws each estimate that has an error, with its 95% interval."""
        ax = axes(ax, "estimate", "")
        for name, error in self.standard_errors.items():
            if error is not None:
                ax.errorbar([self.estimates[name]], [name], xerr=1.96 * error, fmt="o")
        return ax


def estimate(
    model: Mdp,
    features: Mapping[str, Any],
    states: Any,
    actions: Any,
    *,
    units: Any = None,
    start: Mapping[str, float] | None = None,
    fixed: Sequence[str] = ("discount",),
    errors: Literal["bhhh", "hessian", "sandwich", "clustered"] | None = None,
    progress: Progress = None,
) -> Estimate:
    """Estimates a chooser's preferences from the `actions` that it took in these `states`.

    Its reward is the model's R, plus each of `features` times a parameter of that name, plus a
    standard extreme-value shock on each action (Rust 1987). A feature has the shape of R.
    Parameters begin at `start` or 0, and those in `fixed` stay there. So does the discount,
    unless `fixed=()` or `fixed` leaves it out and it has a `start`. `units` label who chose. With
    them the errors are clustered by unit, and otherwise they are BHHH's.
    Raises ValueError if the search does not converge or runs away.
    """
    if not isinstance(features, Mapping):
        raise ValueError("features must be a dict from each parameter's name to an array")
    if not isinstance(model, Mdp) or not features or "discount" in features:
        raise ValueError("give an Mdp, and at least one feature, none of them named 'discount'")
    if errors is None:
        errors = "bhhh" if units is None else "clustered"
    if errors not in ERRORS:
        raise ValueError(f"errors is {errors!r}, but must be one of {', '.join(ERRORS)}")
    columns = [numbers(name, given, 1, 2) for name, given in features.items()]
    for name, column in zip(features, columns):
        require_shape(name, column.shape, model._shape)
    given = [x.index for x in (states, actions, units) if hasattr(x, "iloc")]
    if any(not index.equals(given[0]) for index in given):
        raise ValueError("states, actions and units have different indexes: align them first")
    states, actions = indices("states", states), indices("actions", actions)
    require_shape("actions", actions.shape, states.shape)
    labels = np.zeros_like(states) if units is None else np.unique(units, return_inverse=True)[1]
    require_shape("units", labels.shape, states.shape)
    fixed = [fixed] if isinstance(fixed, str) else list(fixed)
    if fixed and "discount" not in (*fixed, *(start or {})):
        fixed.append("discount")
    free = len({*features, "discount"} - set(fixed))
    if errors == "clustered" and (clusters := labels.max(initial=0) + 1) <= free:
        raise ValueError(
            f"clustered errors need more `units` than the {free} free parameters, and there are "
            f'{clusters}. If the choices are independent given the states, give errors="bhhh"'
        )
    keys = states << 31 | actions
    feasible, places = model._feasible()
    if (wrong := np.flatnonzero(~np.isin(keys, feasible))).size:
        row = wrong[0]
        raise ValueError(f"choice {row}: action {actions[row]} is not open in state {states[row]}")
    rows = np.stack([states, actions, labels], axis=1)
    with reporting("estimating", progress) as report:
        found = _core.estimate(
            model,
            np.stack([column.reshape(-1)[places] for column in columns], axis=-1),
            list(features),
            rows,
            {name: float(value) for name, value in (start or {}).items()},
            fixed,
            ERRORS.index(errors),
            report,
        )
    if not found["converged"]:
        raise ValueError(
            "the estimate did not converge. If a feature predicts some choices perfectly, leave it "
            f"out, or hold it with `fixed` and `start`. The search ended here:\n{found['table']}"
        )
    found["covariance"] = found["covariance"].reshape(len(columns) + 1, -1)
    return Estimate(**found)
