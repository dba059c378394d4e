"""What a model gives the engine: its system matrices, and the sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats


@dataclass(frozen=True, eq=False)
class System:
    """y[t] = Zα[t] and α[t+1] = Tα[t] + η[t], with cov(η) = Q. Irregulars are part of the state.

    α[1] is Aδ plus a term of covariance P, and δ is diffuse: nothing is known of it.
    """

    T: Floats
    Z: Floats
    Q: Floats
    P: Floats
    A: Floats

    @property
    def start_holds_shock(self) -> bool:
        """Whether α[1] can be read as an earlier state plus one disturbance."""
        proper = np.eye(len(self.T)) - self.A @ np.linalg.pinv(self.A)
        return bool(np.linalg.eigvalsh(proper @ (self.P - self.Q) @ proper)[0] >= -1e-10 * np.abs(self.Q).max())


@dataclass(frozen=True, eq=False)
class Sample:
    """The series Zα[t] + offset[t] + X[t]β, each seen through its own aggregation."""

    aggregations: tuple[Aggregation, ...]
    totals: tuple[Floats, ...]
    offset: Floats  # period × series
    X: Floats  # period × series × coefficient

    @property
    def coarsest(self) -> Aggregation:
        """That of the series with the longest periods."""
        return max(self.aggregations, key=lambda C: C.lengths.mean())

    def unit_shift(self, d: int, units: Floats) -> float:
        """What the likelihood of the d-th differences gains when each series is divided by its unit."""
        return float(np.array([C.N - d for C in self.aggregations]) @ np.log(units))

    def columns(self) -> list[Floats]:
        """For each series, the aggregated regressors and then the totals less the offset."""
        return [
            np.column_stack([C.apply(self.X[:, i]), Y - C.apply(self.offset[:, i])])
            for i, (C, Y) in enumerate(zip(self.aggregations, self.totals, strict=True))
        ]


def block_diagonal(blocks: Sequence[Floats]) -> Floats:
    """As SciPy's block_diag, whose checks would cost a search as much as its filtering does."""
    matrix = np.zeros(np.sum([block.shape for block in blocks], axis=0))
    row = 0
    column = 0
    for block in blocks:
        matrix[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return matrix


def add(parts: Sequence[System]) -> System:
    """The sum of independent components."""
    T, Q, P, A = (block_diagonal([getattr(part, name) for part in parts]) for name in "TQPA")
    return System(T, np.hstack([part.Z for part in parts]), Q, P, A)


def companion(coefficients: Floats) -> Floats:
    """The transition matrix of an autoregression, or of a batch, from lag × series × series coefficients."""
    *batch, lags, k, _ = coefficients.shape
    T = np.zeros((*batch, 1, 1)) + np.eye(lags * k, k=k)
    T[..., :k] = coefficients.reshape(*batch, lags * k, k)[..., : lags * k]
    return T


def spectral_radius(coefficients: Floats) -> Any:
    """Below one if the autoregression is stationary. A batch gives an array."""
    return np.abs(np.linalg.eigvals(companion(coefficients))).max(axis=-1, initial=0.0)


def padded(coefficients: Floats, lags: int) -> Floats:
    return np.concatenate([coefficients, np.zeros((lags - len(coefficients), *coefficients.shape[1:]))])


def arima(ar: Floats, d: int, ma: Floats, sigma: Floats, zero_start: bool = False) -> System:
    """w = Δᵈy follows w[t] = Σ ar[i] w[t−1−i] + a[t] + Σ ma[j] a[t−1−j], with cov(a) = sigma.

    w starts stationary and the d earlier levels are diffuse, unless all that precedes is zero.
    """
    k, lags = len(sigma), max(len(ar), len(ma) + 1)
    impact = padded(np.concatenate([np.eye(k)[None], ma]), lags).reshape(-1, k)
    levels, size = d * k, (d + lags) * k
    T, Q, P = np.zeros((3, size, size))
    T[:levels, : levels + k] = np.kron(np.triu(np.ones((d, d + 1))), np.eye(k))
    T[levels:, levels:] = inner = companion(padded(ar, lags))
    Q[levels:, levels:] = P[levels:, levels:] = noise = impact @ sigma @ impact.T
    if not zero_start:
        # Solve in each series' own units: they may differ by many orders of magnitude.
        unit = np.tile(np.sqrt(np.where(sigma.diagonal() > 0, sigma.diagonal(), 1.0)), lags)
        units = np.outer(unit, unit)
        method = "direct" if len(inner) <= 16 else "bilinear"
        solved = solve_discrete_lyapunov(inner * unit / unit[:, None], noise / units, method)
        P[levels:, levels:] = (solved + solved.T) / 2 * units
    Z = np.zeros((k, size))
    Z[:, : levels + k] = np.tile(np.eye(k), d + 1)
    return System(T, Z, Q, P, np.eye(size, 0 if zero_start else levels))


def moving_average_autocovariances(ma: Floats, sigma: Floats) -> Floats:
    """Γ[h] = E w[t] w[t−h]′ for a batch of models: ma is model × lag × series × series."""
    found = np.concatenate([sigma[:, None], ma @ sigma[:, None]], axis=1)  # the share of a[t−h], in lag h
    impacts, q = found.copy(), ma.shape[1]
    for j in range(1, q + 1):
        found[:, : q + 1 - j] += impacts[:, j:] @ ma[:, j - 1 : j].swapaxes(2, 3)
    return found
