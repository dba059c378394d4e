"""Matrix polynomials in the lag operator, as `aggregate_model` takes them."""

from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.parameters import finite_array


def read_polynomial(name: str, value: Any, rows: int, columns: int | None = None) -> Floats:
    """Lag × row × column. For one series, a plain list of coefficients will do."""
    array = finite_array(name, value)
    array = array.reshape(-1, 1, 1) if array.ndim < 2 and rows == 1 else array
    if array.ndim != 3 or not array.size or array.shape[1:] != (rows, columns or array.shape[2]):
        raise InputError(
            f"{name} must be indexed [lag][row][column] from lag 0, with {rows} × {columns or 'inputs'} entries "
            f"at each lag to match sigma, but has the shape {array.shape}"
        )
    return array


def read_monic(name: str, value: Any, size: int) -> Floats:
    """None is the identity. The check of lag 0 catches coefficients that start at lag 1."""
    polynomial = np.eye(size)[None] if value is None else read_polynomial(name, value, size, size)
    if np.abs(polynomial[0].diagonal() - 1).max() > 1e-9 or abs(np.linalg.det(polynomial[0])) < 1e-9:
        raise InputError(
            f"{name}[0] must be invertible with ones on its diagonal: the polynomial starts at lag 0 and "
            "carries its own signs, so that 1 - 0.8B is [1, -0.8]"
        )
    return polynomial
