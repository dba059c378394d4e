"""Array types and helpers that every layer uses."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgeqrf

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """Make an array that we own read-only."""
    array.setflags(write=False)
    return array


def binary_unit(values: Floats) -> Floats:
    """A power of two near each column's largest magnitude. Dividing by it loses no digit."""
    largest = np.abs(values).max(axis=0)
    if values.ndim == 1:  # NumPy's functions are slow on one number
        return np.float64(math.ldexp(0.5, math.frexp(largest)[1]))  # type: ignore[return-value]
    return np.ldexp(0.5, np.frexp(largest)[1])


def root_mean_square(values: Floats, divisor: float) -> float:
    """√(Σv²/divisor), free of overflow. NaN when the divisor is zero."""
    if divisor <= 0:
        return np.nan
    unit = binary_unit(values)
    scaled = values / unit
    return float(unit * np.sqrt(scaled @ scaled / divisor))


def triangle(matrix: Floats) -> Floats:
    """The factor R of a QR decomposition, for one matrix or a stack of them."""
    if matrix.ndim > 2 or not matrix.size:
        return np.asarray(np.linalg.qr(matrix, mode="r"))
    R = dgeqrf(matrix)[0][: matrix.shape[1]].copy()  # NumPy's wrapper costs more than a small decomposition
    for row in range(1, len(R)):
        R[row, :row] = 0.0
    return R


class Frozen:
    """Base of immutable objects: their arrays are read-only, after unpickling too."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        Frozen.__post_init__(self)
