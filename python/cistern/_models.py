"""The models that `solve` and `learn` take."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Sequence

import numpy as np

from . import _core
from ._arrays import indices, numbers, require_shape
from ._terms import Battery


class Mdp:
    """A discounted Markov decision process, in either of QuantEcon's forms.

    R[s, a] is the reward of action a in state s, or -inf if that is not feasible, and Q[s, a, t] is
    the probability of going on to state t. Or, with `s_indices` and `a_indices`, R and Q have a row
    for each pair that they list, and Q may be a SciPy sparse matrix.

    A CSR matrix of float64 is read where it lies: do not change it while the model is in use. Of a
    dense Q, the entries that are not zero are copied.
    """

    _kind = "arrays"

    def __init__(
        self, R: Any, Q: Any, discount: float, s_indices: Any = None, a_indices: Any = None
    ) -> None:
        if (s_indices is None) != (a_indices is None):
            raise ValueError("s_indices and a_indices go together")
        if not isinstance(discount, (int, float, np.number)):
            raise ValueError(f"discount is {discount!r}, but must be a number")
        rewards = numbers("R", R, 2 if s_indices is None else 1)
        self._shape = rewards.shape
        self._rewards = rewards.flatten()
        if s_indices is None:
            self.states = len(rewards)
            states, actions = np.indices(rewards.shape).reshape(2, -1)
        else:
            states, actions = indices("s_indices", s_indices), indices("a_indices", a_indices)
            require_shape("s_indices", states.shape, rewards.shape)
            require_shape("a_indices", actions.shape, rewards.shape)
            self.states = (Q.shape if hasattr(Q, "tocsr") else numbers("Q", Q, 2).shape)[-1]
        if self.states == 0 or states.size == 0:
            raise ValueError("the model has no states or no actions")
        if states.max() >= self.states:
            raise ValueError(f"s_indices has {states.max()}, but Q has {self.states} states")
        self._pairs = states.astype(np.int32), actions.astype(np.int32)
        self._matrix = self._arrays_of(Q)  # The extension reads these, and does not own them.
        self._build(float(discount))

    def _build(self, discount: float) -> None:
        self._model = _core.mdp(self._rewards, *self._pairs, self.states, *self._matrix, discount)

    @property
    def discount(self) -> float:
        """The weight of the next step. For another, make a new Mdp."""
        return self._model.discount()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_model": self.discount}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._build(state["_model"])

    def _arrays_of(self, Q: Any) -> tuple[Any, Any, Any]:
        """The entries, and for a sparse matrix where each row starts and each entry's column."""
        if not hasattr(Q, "tocsr"):
            dense = numbers("Q", Q, len(self._shape) + 1)
            require_shape("Q", dense.shape, (*self._shape, self.states))
            return dense, None, None
        require_shape("the sparse Q", Q.shape, (self._rewards.size, self.states))
        matrix = Q.tocsr()
        entries = numbers("Q", matrix.data, 1)
        if len(matrix.indptr) != Q.shape[0] + 1 or len(matrix.indices) != len(entries):
            raise ValueError("the sparse Q is damaged: the sizes of its arrays do not agree")
        places = matrix.indptr, matrix.indices
        if any(a.dtype != np.int32 and np.abs(a).max(initial=0) >= 2**31 for a in places):
            raise ValueError("the sparse Q is damaged, or has more than 2**31 - 1 entries")
        starts, columns = (np.require(a, np.int32, "CA") for a in places)
        return entries, starts, columns

    def _feasible(self) -> tuple[Any, Any]:
        """The feasible pairs as sorted keys, and the place of each in R."""
        keys = self._pairs[0].astype(np.int64) << 31 | self._pairs[1]
        places = np.flatnonzero(self._rewards != -np.inf)
        places = places[np.argsort(keys[places])]
        return keys[places], places


class Chain:
    """A Markov chain: `probabilities[i, j]` is that of moving from `values[i]` to `values[j]`."""

    def __init__(self, values: Any, probabilities: Any, warning: str = "") -> None:
        self._values = numbers("values", values, 1)
        self._probabilities = numbers("probabilities", probabilities, 2)
        require_shape("probabilities", self._probabilities.shape, (len(self._values),) * 2)
        self.warning = warning

    @property
    def values(self) -> Any:
        """What each state stands for."""
        return self._values

    @property
    def probabilities(self) -> Any:
        """A row for each state."""
        return self._probabilities


def discretise(
    coefficient: float, deviation: float, points: int, *, mean: float = 0, width: float = 3
) -> Chain:
    """A chain with the moments of an autoregression about `mean`, whose shock has this `deviation`.

    It is Tauchen's where that is within 5%. Otherwise it is mended, or is Rouwenhorst's.
    """
    values, probabilities, _ = _core.chain(True, coefficient, deviation, points, width)
    return Chain(mean + values, probabilities.reshape(points, points))


def tauchen(
    coefficient: float, deviation: float, points: int, *, mean: float = 0, width: float = 3
) -> Chain:
    """Tauchen's own chain, from the same arguments as `discretise`."""
    values, probabilities, warning = _core.chain(False, coefficient, deviation, points, width)
    return Chain(mean + values, probabilities.reshape(points, points), warning)


Chains = Chain | Sequence[Chain]


def listed(name: str, chains: Chains) -> list[Chain]:
    found = [chains] if isinstance(chains, Chain) else list(chains)
    if not all(isinstance(chain, Chain) for chain in found):
        raise ValueError(f"{name} must be a Chain, or a list with one for each phase")
    return found


@dataclass
class Store:
    """A battery on a grid of levels, under chains of the price, and of wind and load in MW.

    Each is one chain, or a list with one for each phase of a cycle. States are numbered by phase,
    then by the chains' states, then by level. An action is the number of levels to rise by. The
    first move beyond the battery's power stops at it, between two levels. By default there are 33
    levels, or more if the power needs them.
    """

    battery: Battery
    price: Chains
    _: KW_ONLY
    wind: Chains = ()
    load: Chains = ()
    levels: int | None = None
    step_hours: float = 1
    discount_per_hour: float = 0.999

    _kind = "store"

    @property
    def _levels(self) -> int:
        return 0 if self.levels is None else self.levels

    def _chains(self, name: str) -> list[Chain]:
        return listed(name, getattr(self, name))


@dataclass
class Benchmark:
    """Problem `number` of the suite "steady" (1 to 20) or "finite" (1 to 17)."""

    suite: Literal["steady", "finite"]
    number: int

    @property
    def _kind(self) -> str:
        if self.suite not in ("steady", "finite"):
            raise ValueError(f"suite is {self.suite!r}, but must be 'steady' or 'finite'")
        return self.suite
