"""Nyblom and Harvey's tests of how many stochastic trends drive a set of series.

Each statistic adds up the N − r smallest eigenvalues of S⁻¹C, where S is the covariance of the
residuals under the null and C that of their partial sums. Its null distribution has no closed
form for r > 0, so all are simulated, with a fixed seed, at the sample's own length.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cholesky_banded, solve_banded

from tsdisagg2py.aggregation import Aggregation, period_weights
from tsdisagg2py.arrays import Floats
from tsdisagg2py.methods.structural import components
from tsdisagg2py.statespace.kalman import Kalman

REPLICATIONS = 10_000
TRACE = 1e-6  # of a series' variance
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


def null_innovations(values: dict[str, Any], totals: Floats, Cs: Sequence[Aggregation], units: Floats) -> Floats:
    """The joint filter's standardised errors, with the diffuse start held at its estimate.

    A trace of an irregular stands in where the null hypothesis leaves some combination of the series no noise.
    """
    values = values | {"irregular_cov": values.get("irregular_cov", 0.0) + np.diag(TRACE * units**2)}
    system = components.system(values)
    k = system.A.shape[1]
    kalman = Kalman(replace(system, A=system.A[:, :0]), Cs, k + 1)
    columns = [np.column_stack([np.zeros((len(own), k)), own]) for own in totals]
    white = kalman.filter(columns, np.column_stack([system.A, np.zeros(len(system.A))])).innovations[kalman.seen]
    sizes = np.linalg.norm(white[:, :k], axis=0)
    starts = white[:, :k] / np.where(sizes > 1e-9 * sizes.max(), sizes, np.inf)  # totals may hide the seasons
    errors = white[:, k] - starts @ np.linalg.lstsq(starts, white[:, k], rcond=1e-10)[0]
    series = np.nonzero(kalman.seen)[1]
    return np.array([errors[series == i] for i in range(len(totals))])
