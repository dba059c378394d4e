"""The problem of `constrained.py` without bounds, for many series at once. Arrays are series × period.

With each period's running totals as the unknowns, a total simply fixes the last of them. What is left is a narrow
positive definite band. A series for which that fails, as one with a weight of zero does, takes the general route.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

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
    (counted, free, follows), owner = C.running_totals, C.owner
    w = scale * C.weights
    if not counted.all():
        w = np.where(counted, w, np.abs(w).max(axis=1, keepdims=True))
    sizes, n = np.abs(w), C.n
    usable = (sizes.min(axis=1) > LEAST_WEIGHT * sizes.max(axis=1)) & np.isfinite(Y.sum(axis=1))
    usable &= C.factors is None or bool(C.factors.all())
    if not usable.all():
        w[~usable], Y = 1.0, np.where(usable[:, None], Y, 0.0)
    p = 1 / w
    q, D = p * follows, roughness.bands()
    E = np.zeros((len(D) + 1, *p.shape))  # the bands of D times that map
    for j, band in enumerate(D[:n]):
        E[j, :, j:] += band[j:] * p[:, : n - j]
        E[j + 1, :, j:] -= band[j:] * q[:, : n - j]
    H = np.zeros(E.shape)  # H[d, series, t] is the entry (t + d, t)
    for j, band in enumerate(E[:n] * roughness.weights):
        H[: j + 1, :, : n - j] += band[:, j:] * E[j::-1, :, j:]
    for d in range(1, min(len(E), n)):
        H[d, :, : n - d] *= free[: n - d] * free[d:]
    H[0] += 1e-15 * H[0] + (1 - free)
    factor, failed = dpbtrf(H.reshape(len(E), -1), lower=True, overwrite_ab=True)
    b = Y.take(owner, axis=1) * p * (counted / np.bincount(owner, counted)[owner])
    if failed:
        return b, usable & False
    floor, settled = np.abs(roughness.aim).max(axis=-1) if np.ndim(roughness.aim) else 0.0, ~usable
    for _ in range(REFINEMENTS):  # each pass after the first corrects the rounding of the one before
        slope = roughness.gradient(b)
        pull = (lagged(q * slope, -1) - p * slope) * free
        if not math.isfinite(pull.sum()):  # it would spread to the other series
            pull = np.nan_to_num(pull, posinf=0.0, neginf=0.0)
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
        weights: Any
        weights, aim = (own[i] if np.ndim(own) == 2 else own for own in (roughness.weights, roughness.aim))  # type: ignore[index]
        b[i] = np.nan
        with suppress(NumericalError):
            general = Smoothest(C.scaled(scale[i]), Y[i], replace(roughness, weights=weights, aim=aim))
            b[i] = Factored(general, np.zeros(C.n, bool)).solve(np.zeros(C.n))[0]
    return b
