"""The GLS fit at one value of ρ, on any form of W."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from scipy.linalg.lapack import dtrtri

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats, Frozen, binary_unit, triangle
from tsdisagg2py.caches import SmallCache
from tsdisagg2py.gls.banded import BandedW
from tsdisagg2py.gls.explicit import ExplicitW
from tsdisagg2py.gls.methods import Residual
from tsdisagg2py.gls.recursive import RecursiveW

ORDINARY_SIZE = 400  # up to this many periods, the reported fit comes from explicit matrices
KEPT_CELLS = 12_000
SUMS_CELLS = 1_000_000
_FACTORS = SmallCache[ExplicitW](109)


class FactoredW(Protocol):
    """W = CΩC′ = RR′, through the three things that GLS needs of it."""

    logdet: float

    def whiten(self, low: Floats) -> Floats:
        """R⁻¹ low."""

    def distribute(self, e: Floats) -> Floats:
        """ΩC′W⁻¹e, for a vector or a matrix."""


def factor(residual: Residual, aggregation: Aggregation) -> FactoredW:
    """Explicit W where it is small and well conditioned, and its structured form otherwise."""
    if aggregation.n <= ORDINARY_SIZE:
        build = partial(ExplicitW, residual, aggregation)
        explicit = (
            _FACTORS.get((residual, aggregation), build) if aggregation.n * aggregation.N <= KEPT_CELLS else build()
        )
        if explicit.accurate:
            return explicit
    return BandedW(residual, aggregation) if aggregation.ratio else RecursiveW(residual, aggregation)


@dataclass(frozen=True, eq=False)
class GLSFit(Frozen):
    beta: Floats
    beta_root: Floats  # B, where BB′ = σ²(Z′W⁻¹Z)⁻¹ is the covariance of β
    residuals: Floats
    sigma: float
    loglik: float
    values: Floats


def fit(Y: Floats, X: Floats, C: Aggregation, W: FactoredW, exact: bool = False) -> GLSFit:
    """Estimate y = Xβ + u from Y = Cy. `exact` says that Y − CXβ is only rounding noise."""
    # Work in units near one, so that no square overflows.
    y_unit, x_unit = binary_unit(Y), binary_unit(X)
    Y, X = Y / y_unit, X / x_unit
    Z = C.apply(X)
    N, k = Z.shape

    # Least squares on the whitened data, by QR: T′T = [Z Y]′W⁻¹[Z Y].
    T = triangle(W.whiten(np.column_stack([Z, Y])))
    root = dtrtri(T[:k, :k])[0] if k else T[:0, :0]
    beta = root @ T[:k, k]  # (15)
    e = np.zeros(N) if exact else Y - Z @ beta
    root_q = 0.0 if exact or k == N else abs(float(T[k, k]))
    sigma = root_q / math.sqrt(N - k) if k < N else np.nan  # (16)

    values = X @ beta + W.distribute(e)  # (19)
    # Rounding drifts along a long integrated series. Distributing what is still missing removes it.
    for _ in range(3):
        missing = Y - C.apply(values)
        if (np.abs(missing) <= 1e-14 * np.abs(Y)).all():
            break
        values += W.distribute(missing)
    values = values * y_unit
    C.enforce(values, Y * y_unit)

    deviation = root_q / math.sqrt(N) * y_unit
    log_variance = np.nan if k == N else 2.0 * math.log(deviation) if deviation else -np.inf
    return GLSFit(
        beta=beta * y_unit / x_unit,
        beta_root=root * (sigma * y_unit / x_unit)[:, None],
        residuals=e * y_unit,
        sigma=float(sigma * y_unit),
        loglik=float(-0.5 * (W.logdet + N * (1.0 + math.log(2.0 * np.pi) + log_variance))),
        values=values,
    )


def variance(W: FactoredW, residual: Residual, C: Aggregation) -> Floats:
    """The diagonal of Ω − ΩC′W⁻¹CΩ. The banded form does not give it."""
    return (W if isinstance(W, ExplicitW | RecursiveW) else RecursiveW(residual, C)).variance()


def standard_errors(gls: GLSFit, X: Floats, C: Aggregation, residual: Residual) -> Floats:
    """The root of the diagonal of σ²(Ω − GCΩ) + (X − GZ) var(β) (X − GZ)′, where G = ΩC′W⁻¹."""
    W = factor(residual, C)
    stderr = gls.sigma * np.sqrt(variance(W, residual, C))
    for loading in gls.beta_root.T:
        direction = X @ loading
        stderr = np.hypot(stderr, direction - W.distribute(C.apply(direction)))
    stderr[C.known] = 0.0
    return stderr


def errors_of_sums(gls: GLSFit, X: Floats, C: Aggregation, residual: Residual, G: Aggregation) -> Floats:
    """The same for the totals of another aggregation. The errors of the rows do not add up, as they are correlated."""
    W, sums, totals = factor(residual, C), G.sparse(), C.sparse()
    variances, step, lengths = np.empty(G.N), max(SUMS_CELLS // C.n, 1), C.apply(C.weights)[:, None]
    for first in range(0, G.N, step):
        g = sums[first : first + step].toarray().T
        g -= totals.T @ (C.apply(g) / lengths)  # a total has no error, and taking it out saves digits
        shocks = residual.accumulate(g[::-1].copy())[::-1].copy()
        shocks[0] *= residual.first_variance
        spread = residual.accumulate(shocks)  # Ωg
        variances[first : first + step] = np.sum(g * (spread - W.distribute(C.apply(spread))), axis=0)
    directions = X @ gls.beta_root
    unseen = G.apply(directions - W.distribute(C.apply(directions)))
    stderr = np.hypot(gls.sigma * np.sqrt(np.maximum(variances, 0)), np.hypot.reduce(unseen, axis=1, initial=0.0))
    return np.where(C.determines(G), 0.0, stderr)
