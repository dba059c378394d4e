"""Simulated targets with strong, seasonal or noisy indicators."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

KINDS = ("strong", "seasonal", "noisy")


def pairs(kind: str, count: int, seed: int = 0) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
    """The truth, its indicator and s. The residuals take turns at Chow-Lin's, Fernandez' and Litterman's model."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    for i in range(count):
        N, s = [(15, 4), (30, 4), (20, 12), (60, 3)][i % 4]
        n, year = N * s, 4 if s == 4 else 12
        signal = np.cumsum(0.3 + lfilter([1], [1, -rng.uniform(0, 0.5)], rng.normal(size=n)))
        residual = lfilter([rng.uniform(0.2, 0.8)], [[1, -0.8], [1, -1], [1, -1.5, 0.5]][i % 3], rng.normal(size=n))
        if kind == "seasonal":
            signal += np.resize(rng.normal(0, 3, year), n) * (1 + rng.uniform(0, 0.5) * np.arange(n) / n)
        noise = rng.normal(0, rng.uniform(0.5, 2), n) if kind == "noisy" else 0
        yield 500 + 2 * signal + residual, 100 + signal + noise, s
