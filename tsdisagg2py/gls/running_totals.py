"""The problem of `constrained.py` without bounds, for many series at once. Arrays are series × period.

With each period's running totals as the unknowns, a total simply fixes the last of them. What is left is a narrow
positive definite band. A series for which that fails, as one with a weight of zero does, takes the general route.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.errors import NumericalError
from tsdisagg2py.gls.constrained import Factored, Roughness, Smoothest, lagged

REFINEMENTS = 4
LEAST_WEIGHT = 1e-4  # of a series' largest; a smaller one would cost the running totals their digits


def _by_running_totals(C: Aggregation, scale: Floats, Y: Floats, roughness: Roughness) -> tuple[Floats, Bools]:
    """b[t] = p[t]·S[t] − q[t]·S[t − 1]. A row that is in no total is its own S."""
    counted, free, follows, owner = C.running_totals
    w = np.where(counted, scale * C.weights, scale.max(axis=1, keepdims=True))
    sizes = np.abs(w)
    usable = (
        (C.factors is None or bool(C.factors.all()))
        & (sizes.min(axis=1) > LEAST_WEIGHT * sizes.max(axis=1))
        & np.isfinite(Y).all(axis=1)
    )
    p = 1 / np.where(usable[:, None], w, 1.0)
    q, D = p * follows, roughness.bands()
    E = [band * lagged(p, j) for j, band in enumerate(D)] + [0.0 * p]  # the bands of D times that map
    for j, band in enumerate(D):
        E[j + 1] -= band * lagged(q, j)
    H = np.zeros((*p.shape, len(E)))  # H[series, t, d] is the entry (t + d, t)
    for j, band in enumerate(E):
        weighted = roughness.weights * band
        for d in range(min(j + 1, C.n)):
            H[:, : max(C.n - j, 0), d] += (weighted * E[j - d])[:, j:]
    H *= np.column_stack([free * lagged(free, -d) for d in range(len(E))])
    H[:, :, 0] += 1 - free + 1e-15 * H[:, :, 0]
    factor, failed = dpbtrf(H.reshape(-1, len(E)).T, lower=True, overwrite_ab=True)
    b = np.where(usable[:, None], Y, 0.0)[:, owner] * p * (counted / np.bincount(owner, counted)[owner])
    if failed:
        return b, usable & False
    floor, settled = np.abs(roughness.aim).max(axis=-1) if np.ndim(roughness.aim) else 0.0, ~usable
    for _ in range(REFINEMENTS):  # each pass after the first corrects the rounding of the one before
        slope = roughness.gradient(b)
        pull = np.nan_to_num((lagged(q * slope, -1) - p * slope) * free, copy=False)
        S = dpbtrs(factor, pull.ravel(), lower=True, overwrite_b=True)[0].reshape(b.shape)
        step = p * S - q * lagged(S)
        b += step
        settled = np.abs(step).max(axis=1) <= 1e-11 * np.maximum(np.abs(b).max(axis=1), floor)
        if (settled | ~usable).all():
            break
    return b, usable & settled


def smoothest(C: Aggregation, scale: Floats, Y: Floats, roughness: Roughness) -> Floats:
    """The b of least roughness for which scale × b has the totals Y. NaN for a series that has none."""
    b, solved = _by_running_totals(C, scale, Y, roughness)
    for i in np.flatnonzero(~solved).tolist():
        weights, aim = (own[i] if np.ndim(own) == 2 else own for own in (roughness.weights, roughness.aim))  # type: ignore[index]
        b[i] = np.nan
        with suppress(NumericalError):
            general = Smoothest(C.scaled(scale[i]), Y[i], replace(roughness, weights=weights, aim=aim))
            b[i] = Factored(general, np.zeros(C.n, bool)).solve(np.zeros(C.n))[0]
    return b
