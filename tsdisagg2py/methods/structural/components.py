"""The components of a structural model (Harvey, 1989), for any number of series."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.statespace.system import System, add, block_diagonal, companion


def _times_identity(T: Floats, series: int) -> Floats:
    """T ⊗ I."""
    return np.einsum("ij,kl->ikjl", T, np.eye(series)).reshape(len(T) * series, -1)


def _for_each_series(T: Floats, Q: Floats, P: Floats | None, series: int) -> System:
    """One copy of the transition T for each series, whose first state is the component. No P: diffuse."""
    size = len(T) * series
    start = (np.zeros((size, size)), np.eye(size)) if P is None else (P, np.zeros((size, 0)))
    return System(_times_identity(T, series), np.eye(series, size), Q, *start)


def trend(level_cov: Floats, slope_cov: Floats | None) -> System:
    """μ[t] = μ[t−1] + β[t−1] + η[t] and β[t] = β[t−1] + ζ[t]. The states are the levels, then the slopes."""
    p = len(level_cov)
    if slope_cov is None:
        return _for_each_series(np.ones((1, 1)), level_cov, None, p)
    return _for_each_series(np.array([[1.0, 1.0], [0.0, 1.0]]), block_diagonal([level_cov, slope_cov]), None, p)


def autoregressive(cov: Floats, rho: float) -> System:
    """An AR(1), which at ρ = 0 is the irregular."""
    return _for_each_series(np.array([[rho]]), cov, cov / (1 - rho**2), len(cov))


def cycle(cov: Floats, damping: float, period: float) -> System:
    cos = np.cos(2 * np.pi / period)
    sin = np.sin(2 * np.pi / period)
    Q = block_diagonal([cov, cov])
    return _for_each_series(damping * np.array([[cos, sin], [-sin, cos]]), Q, Q / (1 - damping**2), len(cov))


def seasonal(cov: Floats, loadings: Floats, period: int) -> System:
    """Dummy seasonals, whose sums over a cycle are white noise. `loadings` is series × seasonal."""
    count = len(cov)
    T = companion(-np.ones((period - 1, 1, 1)) * np.eye(count))
    first = np.eye(count, len(T))
    return System(T, loadings @ first, first.T @ cov @ first, np.zeros_like(T), np.eye(len(T)))


def seasonal_matrices(values: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """The covariance and the loadings. For one seasonal, the parameters are a number and a vector."""
    cov = np.atleast_2d(values["seasonal_var"])
    return cov, np.reshape(values["seasonal_loadings"], (-1, len(cov)))


def parts(values: Mapping[str, Any]) -> dict[str, System]:
    """The components that these parameters describe."""
    found = {}
    if "level_cov" in values:
        found["level"] = trend(values["level_cov"], values.get("slope_cov"))
    if "cycle_cov" in values:
        found["cycle"] = cycle(values["cycle_cov"], values["cycle_damping"], values["cycle_period"])
    if "ar_cov" in values:
        found["ar"] = autoregressive(values["ar_cov"], values["rho"])
    if "seasonal_var" in values:
        found["seasonal"] = seasonal(*seasonal_matrices(values), values["seasonal_period"])
    if "irregular_cov" in values:
        found["irregular"] = autoregressive(values["irregular_cov"], 0.0)
    return found


def count_states(names: Collection[str], series: int) -> int:
    """Of these components, seasonals apart."""
    return series * (len(names) + ("cycle" in names))


def system(values: Mapping[str, Any]) -> System:
    return add(list(parts(values).values()))
