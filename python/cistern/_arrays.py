"""Checks arrays, so that the extension may read their memory as it lies."""

from typing import Any

import numpy as np


def numbers(name: str, given: Any, *dimensions: int) -> Any:
    """Contiguous doubles. They are a copy only if the array is of another type or order."""
    # Asking first saves importing numpy.ma, which takes longer than a small solve.
    if hasattr(given, "mask") and np.ma.is_masked(given):
        raise ValueError(f"{name} has masked entries: fill them in")
    array = np.asarray(given)
    if array.dtype.kind not in "fiub":
        raise ValueError(f"{name} holds {array.dtype}, but must hold real numbers")
    if array.ndim not in dimensions:
        wanted = " or ".join(map(str, dimensions))
        raise ValueError(f"{name} has the shape {array.shape}, but must have {wanted} dimensions")
    return np.require(array, np.float64, "CA")


def indices(name: str, given: Any) -> Any:
    """Whole numbers from 0, in one dimension."""
    if type(given) is np.ndarray and given.ndim == 1 and given.dtype.kind in "iu":
        if 0 <= given.min(initial=0) <= given.max(initial=0) < 2**31:
            return np.asarray(given, np.int64)
    array = numbers(name, given, 1)
    wrong = np.flatnonzero(~((array >= 0) & (array < 2**31) & (array == np.floor(array))))
    if wrong.size:
        raise ValueError(f"{name}[{wrong[0]}] is {array[wrong[0]]}, but must be a whole number")
    return array.astype(np.int64)


def require_shape(name: str, shape: tuple[int, ...], wanted: tuple[int, ...]) -> None:
    if shape != wanted:
        raise ValueError(f"{name} has the shape {shape}, but must have {wanted}")
