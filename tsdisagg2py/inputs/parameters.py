"""Checks on `params`, and the names of the coefficients."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.options import number, shown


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


def fixed_numbers(given: Mapping[str, Any], names: Collection[str]) -> dict[str, float]:
    """Those of `names` that are given, each checked to be one finite number."""
    return {name: number(f"params[{name!r}]", given[name]) for name in names if name in given}


def finite_array(what: str, value: Any, free: bool = False) -> Floats:
    """A copy as floats. With `free`, NaN is allowed."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must hold real numbers in rows of equal length, but is {shown(value)}") from None
    if np.isinf(array).any() or (np.isnan(array).any() and not free):
        raise InputError(f"{what} must be finite, but is {shown(value)}")
    return array


def _shaped(what: str, array: Floats, shape: tuple[int, ...]) -> Floats:
    """Axes of length one may be left out."""
    if array.squeeze().shape != tuple(size for size in shape if size != 1) and (array.size or np.prod(shape)):
        raise InputError(f"{what} must have the shape {shape}, but has {array.shape}")
    return array.reshape(shape)


def array_param(name: str, value: Any, shape: tuple[int, ...], free: bool = False) -> Floats:
    what = f"params[{name!r}]"
    return _shaped(what, finite_array(what, value, free), shape)


def covariance_matrix(what: str, value: Any, size: int) -> Floats:
    matrix = _shaped(what, finite_array(what, value), (size, size))
    unit = np.sqrt(np.where(matrix.diagonal() != 0, np.abs(matrix.diagonal()), 1.0))
    scaled = matrix / np.outer(unit, unit)
    if np.abs(scaled - scaled.T).max() > 1e-10 or np.linalg.eigvalsh(scaled)[0] < -1e-10:
        raise InputError(f"{what} must be a covariance matrix: symmetric, with no negative eigenvalue")
    return matrix
