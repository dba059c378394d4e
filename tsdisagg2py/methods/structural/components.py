"""The components of a structural model (Harvey, 1989), for any number of series."""

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.statespace.system import System, block_diagonal, companion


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


def seasonal(variance: float, loadings: Floats, period: int) -> System:
    """One dummy seasonal, whose sum over a cycle is white noise, loaded on every series."""
    first = np.eye(1, period - 1)
    T = companion(-np.ones((period - 1, 1, 1)))
    return System(T, loadings[:, None] * first, variance * first.T @ first, np.zeros_like(T), np.eye(period - 1))
