"""The names of a structural model's parameters, and the checks on those that the caller fixes."""

from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.parameters import array_param, covariance_matrix, finite_array

PARTS = ("level", "slope", "irregular")  # in the order of `ranks`
SCALARS = {"cycle": ("cycle_damping", "cycle_period"), "ar": ("rho",)}
SEASONAL = ("seasonal_var", "seasonal_loadings", "seasonal_period")
RANGES = {"cycle_damping": (0, 1), "cycle_period": (2, np.inf), "rho": (-1, 1), "seasonal_var": (0, np.inf)}


def parameter_names(ranks: dict[str, int]) -> list[str]:
    return [name for part in ranks for name in (f"{part}_cov", *SCALARS.get(part, ()))]


def fixed_parameters(given: dict[str, Any], series: int, seasonals: int = 1) -> dict[str, Any]:
    """The structural parameters among those given, checked."""
    fixed: dict[str, Any] = {}
    for name, value in given.items():
        what = f"params[{name!r}]"
        if name.endswith("_cov"):
            fixed[name] = covariance_matrix(what, value, series)
        elif name == "seasonal_loadings":
            fixed[name] = array_param(name, value, (series,) if seasonals == 1 else (series, seasonals))
        elif name == "seasonal_var" and seasonals > 1:
            value = finite_array(what, value)
            fixed[name] = covariance_matrix(what, np.diag(value) if value.ndim == 1 else value, seasonals)
        elif name in RANGES:
            fixed[name] = options.number(what, value)
            low, high = RANGES[name]
            if not low <= fixed[name] < high or fixed[name] == -1:
                raise InputError(f"{what} must lie between {low} and {high}, but is {fixed[name]:g}")
    return fixed


def check_homogeneous(ranks: dict[str, int], fixed: dict[str, Any], series: int) -> None:
    for part, rank in ranks.items():
        if 0 < rank < series:
            raise InputError(
                f"homogeneous covariances are proportional, so each rank must be {series} or 0, "
                f"but that of the {part} is {rank}"
            )
    given = {name: cov for name, cov in fixed.items() if name.endswith("_cov") and cov.any()}
    shapes = [cov / cov.trace() for cov in given.values()]
    if not all(np.allclose(shape, shapes[0], rtol=1e-6, atol=0) for shape in shapes):
        raise InputError(f"with homogeneous=True, {' and '.join(given)} in params must be proportional")
