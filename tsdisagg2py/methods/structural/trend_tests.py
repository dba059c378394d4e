"""Nyblom and Harvey's tests of how many stochastic trends drive a set of series.

Each statistic adds up the N − r smallest eigenvalues of S⁻¹C, where S is the covariance of the
residuals under the null and C that of their partial sums. Its null distribution has no closed
form for r > 0, so all are simulated, with a fixed seed, at the sample's own length.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky_banded, solve_banded

from tsdisagg2py.aggregation import period_weights
from tsdisagg2py.arrays import Floats

REPLICATIONS = 10_000
LONGEST = 300  # from this length on, the null distribution has reached its limit


class Kind(NamedTuple):
    terms: int  # 1 removes a mean, and 2 a line
    sums: int  # how often the residuals are summed


ETA = Kind(1, 1)
ETA_PRIME = Kind(2, 1)
ZETA = Kind(2, 2)


def _statistics(series: Floats, kind: Kind, rank: int) -> Floats:
    """For a batch of samples, each series × period."""
    n = series.shape[2]
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, n), kind.terms))[0]
    sums = residuals = series - series @ basis @ basis.T
    for _ in range(kind.sums):
        sums = np.cumsum(sums, axis=2)
    white = np.linalg.inv(np.linalg.cholesky(residuals @ residuals.swapaxes(1, 2) / n))
    eigenvalues = np.linalg.eigvalsh(white @ (sums @ sums.swapaxes(1, 2) / n**2) @ white.swapaxes(1, 2))
    return eigenvalues[:, : series.shape[1] - rank].sum(axis=1)


@lru_cache(maxsize=64)
def null_distribution(kind: Kind, rank: int, count: int, n: int) -> Floats:
    """The statistic on `rank` stochastic trends beside count − rank white noises."""
    if n > LONGEST:  # ζ, scaled as in Moauro and Savio, grows with n²
        return null_distribution(kind, rank, count, LONGEST) * (n / LONGEST) ** (2 * kind.sums - 2)
    rng, draws = np.random.default_rng(0), []
    for _ in range(REPLICATIONS // 500):
        series = rng.normal(size=(500, count, n))
        for _ in range(kind.sums):
            series[:, :rank] = np.cumsum(series[:, :rank], axis=2)
        draws.append(_statistics(series, kind, rank))
    return np.concatenate(draws)


def rank_test(series: Floats, kind: Kind, rank: int) -> tuple[float, float, float]:
    """The statistic, its 5% critical value and its p-value. `series` is series × period."""
    statistic = float(_statistics(series[None], kind, rank)[0])
    null = null_distribution(kind, rank, *series.shape)
    return statistic, float(np.quantile(null, 0.95)), (1 + np.count_nonzero(null >= statistic)) / (1 + len(null))


def fixed_slope_innovations(totals: Floats, type: str, s: int, level_var: float, irregular_var: float) -> Floats:
    """The changes of an aggregated random walk plus noise are an MA(1). This whitens them about their drift."""
    w = period_weights(type, s)
    steps = np.append(np.convolve(w, np.ones(s)), 0.0)  # the weights of a change on the level's disturbances
    variance = level_var * steps @ steps + 2 * irregular_var * w @ w
    correlation = (level_var * steps[:s] @ steps[s:] - irregular_var * w @ w) / variance if variance else 0.0
    changes = np.diff(totals)
    root = cholesky_banded(np.outer([1.0, correlation], np.ones(len(changes))), lower=True)
    white, drift = solve_banded((1, 0), root, np.column_stack([changes, np.ones(len(changes))])).T
    return white - drift * (drift @ white) / (drift @ drift)
