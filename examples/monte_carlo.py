"""Verbockhaven's study of a monthly trend plus AR(1), seen as annual sums. `reproduce.py --runs N` runs it."""

import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.signal import lfilter

from tsdisagg2py.errors import DisaggregationWarning
from tsdisagg2py.models import structural

SLOPE, RHO = 0.1293, 0.765
NAMES = [f"{statistic} of {name}" for name in ("the slope", "ρ") for statistic in ("mean", "median", "deviation")]
# Table 1, by the number of years.
PUBLISHED = {
    6: (0.1300, 0.1295, 0.0381, 0.7486, 0.7627, 0.1308),
    12: (0.1292, 0.1294, 0.0080, 0.7937, 0.7907, 0.0738),
    25: (0.1293, 0.1293, 0.0016, 0.7842, 0.7945, 0.0919),
    50: (0.1293, 0.1293, 0.0005, 0.7592, 0.7952, 0.1840),
}


def estimates(years: int, run: int) -> tuple[float, float]:
    noise = np.random.default_rng([years, run]).normal(size=12 * years + 100)
    monthly = SLOPE * np.arange(12 * years) + lfilter([1], [1, -RHO], noise)[100:]
    with warnings.catch_warnings(action="ignore", category=DisaggregationWarning):
        fit = structural(monthly.reshape(-1, 12).sum(1), s=12, level="fixed", slope="fixed", irregular=None, ar=True)
    return fit.components["slope"][-1, 0], fit.params["rho"]


def least_deviation(years: int) -> float:
    """The Cramér-Rao bound for the slope, even with every month observed and ρ known."""
    Z = np.column_stack([np.ones(12 * years), np.arange(12 * years)])
    white = np.vstack([np.sqrt(1 - RHO**2) * Z[0], Z[1:] - RHO * Z[:-1]])
    return float(np.sqrt(np.linalg.inv(white.T @ white)[1, 1]))


def statistics(years: int, runs: int) -> list[float]:
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(estimates, [years] * runs, range(runs), chunksize=10)))
    return [statistic(column) for column in found.T for statistic in (np.mean, np.median, np.std)]
