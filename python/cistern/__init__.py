"""When to fill and drain an energy store under uncertainty, and how far that is from the best.

`solve`, `learn` and `estimate` take models and need only NumPy. `read`, `bound`, `train`,
`backtest` and `bid` take pandas objects, and `value` takes an array of price paths. Bad input
raises ValueError. Long work shows its progress on a terminal or in a notebook,
and stops on Ctrl-C.
"""

from ._estimation import Estimate, estimate
from ._markets import (
    Backtest,
    Bid,
    Bound,
    Policy,
    Valuation,
    backtest,
    bid,
    bound,
    load_policy,
    train,
    value,
)
from ._models import Benchmark, Chain, Mdp, Store, discretise, tauchen
from ._series import read
from ._solving import Learned, Solution, learn, solve
from ._terms import Battery, Rules, Site

__all__ = [
    "Backtest",
    "Battery",
    "Benchmark",
    "Bid",
    "Bound",
    "Chain",
    "Estimate",
    "Learned",
    "Mdp",
    "Policy",
    "Rules",
    "Site",
    "Solution",
    "Store",
    "Valuation",
    "backtest",
    "bid",
    "bound",
    "discretise",
    "estimate",
    "learn",
    "load_policy",
    "read",
    "solve",
    "tauchen",
    "train",
    "value",
]
