"""How often each model's 95% bands hold the truth, on data from that model.  python benchmarks/bands.py [RUNS]"""

import harness  # isort: skip  # noqa: F401

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import lfilter

from tsdisagg2py import errors, models

Draw = Callable[[np.random.Generator, int], tuple[np.ndarray, np.ndarray | None]]
COVARIANCE = np.array([[1, 0.7], [0.7, 1]])


def with_residual(ar: list[float], ma: list[float], rng: np.random.Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
    x = 100 + np.cumsum(0.3 + rng.normal(size=n))
    return 500 + 2 * x + lfilter(ma, ar, rng.normal(size=n + 50))[50:], x


def trend(level: float, slope: float, irregular: float, rng: np.random.Generator, n: int) -> tuple[np.ndarray, None]:
    shocks = rng.normal(size=(3, n))
    return 500 + np.cumsum(slope * shocks[0].cumsum() + level * shocks[1]) + irregular * shocks[2], None


def two_trends(rng: np.random.Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
    slope, level = (rng.multivariate_normal([0, 0], size * COVARIANCE, n) for size in (0.09, 1))
    return tuple((500 + np.cumsum(slope.cumsum(axis=0) + level, axis=0)).T)


def two_ima(theta: float, rng: np.random.Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
    return tuple(500 + lfilter([1, theta], [1, -1], rng.multivariate_normal([0, 0], COVARIANCE, n), axis=0).T)


DESIGNS: dict[str, tuple[Callable[..., Any], Draw]] = {
    "`regression`, AR(1) with ρ = 0.5": (models.regression, partial(with_residual, [1, -0.5], [1])),
    "`regression`, AR(1) with ρ = 0.9": (models.regression, partial(with_residual, [1, -0.9], [1])),
    "`regression`, `rwar1` with ρ = 0.5": (
        partial(models.regression, residuals="rwar1"),
        partial(with_residual, [1, -1.5, 0.5], [1]),
    ),
    "`regression`, `ima11` with θ = −0.4": (
        partial(models.regression, residuals="ima11"),
        partial(with_residual, [1, -1], [1, -0.4]),
    ),
    "`structural`, deviations 1, 0.3 and 1": (models.structural, partial(trend, 1, 0.3, 1)),
    "`structural`, deviations 1, 0.1 and 0.5": (models.structural, partial(trend, 1, 0.1, 0.5)),
    "`structural`, deviations 0.5, 0.1 and 1": (models.structural, partial(trend, 0.5, 0.1, 1)),
    "`sutse`, correlation 0.7": (models.sutse, two_trends),
    "`varma`, θ = 0.4": (models.varma, partial(two_ima, 0.4)),
    "`varma`, θ = −0.3": (models.varma, partial(two_ima, -0.3)),
}


def covered(design: str, N: int, seed: int) -> tuple[float, float]:
    """The share of periods inside `conf_int`, and inside 1.96 standard errors."""
    method, draw = DESIGNS[design]
    truth, x = draw(np.random.default_rng([seed, N]), 4 * N)
    warnings.simplefilter("ignore", errors.DisaggregationWarning)
    fit = method(truth.reshape(-1, 4).sum(axis=1), x)
    lower, upper = fit.conf_int().values.T
    return np.mean((lower <= truth) & (truth <= upper)), np.mean(np.abs(fit.values - truth) <= 1.96 * fit.stderr)


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 200
    print("| model | 10 totals | 25 totals |\n|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for design in DESIGNS:
            shares = [np.mean(list(pool.map(partial(covered, design, N), range(runs))), axis=0) for N in (10, 25)]
            print(f"| {design} |", *(f"{band:.1%} ({plain:.0%}) |" for band, plain in shares), flush=True)
