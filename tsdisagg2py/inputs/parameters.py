"""Checks on `params`, and the names of the coefficients."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.options import shown
from tsdisagg2py.inputs.problem import Problem


def indicator_names(problem: Problem, reserved: Collection[str]) -> tuple[str, ...]:
    """x's own column names where they can tell parameters apart, and X1, X2, … otherwise."""
    names = tuple(name for name in problem.x_names if isinstance(name, str) and name and name not in reserved)
    return names if len(set(names)) == len(problem.x_names) else tuple(f"X{j + 1}" for j in range(len(problem.x_names)))


def read_params(params: Any, allowed: Collection[str]) -> dict[str, Any]:
    if params is None:
        return {}
    if not isinstance(params, Mapping):
        raise InputError(f"params must be a dict, but is {shown(params)}")
    for name in params:
        if name not in allowed:
            raise InputError(f"params has {shown(name)}, but this model's parameters are {', '.join(allowed)}")
    return dict(params)


def array_param(name: str, value: Any, shape: tuple[int, ...], free: bool = False) -> Floats:
    """A copy in the given shape; axes of length one may be left out. With `free`, NaN is allowed."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"params[{name!r}] must hold numbers, but is {shown(value)}") from None
    if array.squeeze().shape != tuple(size for size in shape if size != 1) and (array.size or np.prod(shape)):
        raise InputError(f"params[{name!r}] must have the shape {shape}, but has {array.shape}")
    if np.isinf(array).any() or (np.isnan(array).any() and not free):
        raise InputError(f"params[{name!r}] must be finite, but is {shown(value)}")
    return array.reshape(shape)


def covariance_param(name: str, value: Any, size: int) -> Floats:
    matrix = array_param(name, value, (size, size))
    unit = np.sqrt(np.where(matrix.diagonal() != 0, np.abs(matrix.diagonal()), 1.0))
    scaled = matrix / np.outer(unit, unit)
    if np.abs(scaled - scaled.T).max() > 1e-10 or np.linalg.eigvalsh(scaled)[0] < -1e-10:
        raise InputError(f"params[{name!r}] must be a covariance matrix: symmetric, with no negative eigenvalue")
    return matrix
