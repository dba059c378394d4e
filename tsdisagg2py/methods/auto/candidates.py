"""Step 4: each model's evidence, path and variance, by GLS on the changes between totals."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from tsdisagg2py.arrays import Floats
from tsdisagg2py.methods.auto.design import GUESSED_CHANGE, Design
from tsdisagg2py.methods.auto.filters import TEMPER, TINY
from tsdisagg2py.methods.auto.layout import WINDOW_CELLS, SampleLayout
from tsdisagg2py.methods.auto.residuals import SEASON_ODDS, Covariances, covariances, grid, learnt, log_priors

NEGLIGIBLE = 5.0  # a model this far behind in log weight has under 1% of the best one's, and is skipped
LEAST_MISS = 1e-5  # as a share of y: a closer fit than this is no better evidence
FEW = 2


class Candidates(NamedTuple):
    """A row for each model."""

    evidence: Floats  # in logs
    paths: Floats
    variances: Floats
    residuals: Floats  # rows of the grid
    coefficients: Floats
    in_logs: Floats


class _Fits(NamedTuple):
    evidence: Floats
    residuals: Floats
    whitener: Floats  # the inverse of the Cholesky factor of S
    b: Floats  # the coefficients, in prior deviations from their prior mean
    covariance: Floats  # P⁻¹
    sigma2: Floats


def _fit(Y: Floats, Z: Floats, k: int | None, residuals: Floats, S: Floats) -> _Fits:
    """Y is the M changes less their prior mean, and Z the regressors' changes, whose coefficients are N(0, 1).

    The first k are the indicators'. None says that S has its true scale.
    """
    M, p = Z.shape
    whitener = _whitener(S)
    white = whitener @ np.column_stack([Z, Y])
    gram = white.transpose(0, 2, 1) @ white
    H, r, total = gram[:, :p, :p], gram[:, :p, p:], gram[:, p, p] + TINY**3

    v = total / max(M, 1)  # the residual variance under a flat prior sets the ridge, so an exact fit is not shrunk
    if k is None:
        v = np.ones(len(S))
    elif k < M:
        flat = H[:, :k, :k] + TINY * (total + np.trace(H, axis1=1, axis2=2))[:, None, None] * np.eye(k)
        v = (total - np.sum(r[:, :k] * np.linalg.solve(flat, r[:, :k]), axis=(1, 2))) / (M - k)
    v = np.maximum(v, TINY * total) + (LEAST_MISS / 100) ** 2
    covariance = np.asarray(np.linalg.inv(H + v[:, None, None] * np.eye(p)), float)
    b = covariance @ r
    Q = np.maximum(total - np.sum(r * b, axis=(1, 2)), TINY * total) + max(M, 1) * LEAST_MISS**2
    log_S = -2 * np.log(np.diagonal(whitener, axis1=1, axis2=2)).sum(axis=1)
    evidence = np.linalg.slogdet(covariance)[1] + p * np.log(v) - log_S - M * np.log(Q)
    if k is None:
        evidence += M * np.log(Q) - Q
    sigma2 = Q / M if M >= FEW else (Q + GUESSED_CHANGE**2) / (M + 1)
    return _Fits(TEMPER / 2 * evidence, residuals, whitener, b[..., 0], covariance, sigma2)


def _whitener(S: Floats) -> Floats:
    roots = np.linalg.cholesky(S)
    return np.array([dtrtri(root.T)[0].T for root in roots]) if S.size else S


def _plausible(design: Design, coefficients: Floats) -> Floats:
    """Move each δ until z follows the indicator's seasons no less, and no more, than the design allows."""
    k, p = len(design.seasonal), design.response.shape[1]
    response = coefficients[:, :p] @ design.response.T
    change = np.clip(response, *design.response_limits) - response
    return coefficients + np.pad(change, ((0, 0), (k, coefficients.shape[1] - p)))


def _moments(
    design: Design, frame: SampleLayout, parts: Covariances, fits: _Fits, beta: Floats
) -> tuple[Floats, Floats]:
    """The mean and the variance of z in each row."""
    steps, within = np.diff(design.low, axis=0), design.high - design.low[frame.owner]
    cross = fits.residuals @ parts.cross.reshape(len(parts.cross), -1)
    gain = cross.reshape(len(beta), *parts.cross.shape[1:]) @ fits.whitener.transpose(0, 2, 1)
    explained = gain @ (fits.whitener @ np.column_stack([steps, np.diff(design.z)]))
    rest = within - explained[..., :-1]
    paths = design.z[frame.owner] + explained[..., -1] + (rest @ beta[..., None])[..., 0]
    rest *= design.spread
    variances = fits.residuals @ parts.rows - np.einsum("gnm,gnm->gn", gain, gain)
    variances += np.einsum("gnp,gnp->gn", rest @ fits.covariance, rest)
    return paths, np.maximum(variances, 0) * fits.sigma2[:, None] + design.hidden


def candidates(design: Design, frame: SampleLayout) -> Candidates:
    parts, steps = covariances(frame, design.volatility), np.diff(design.low, axis=0)
    Y, Z = np.diff(design.z) - steps @ design.mean, steps * design.spread
    if frame.sees_rows:
        residuals = learnt(Y, Z, parts.totals, design.size + 100 * LEAST_MISS**2)
        k, odds = None, np.array([0.0, SEASON_ODDS])
    else:
        residuals = grid(frame.per_year > 1)
        k, odds = len(design.seasonal), log_priors(residuals, design.is_balance)
    fits = _fit(Y, Z, k, residuals, np.tensordot(residuals, parts.totals, 1))
    evidence = fits.evidence + odds
    kept = np.flatnonzero(evidence > evidence.max() - NEGLIGIBLE)
    evidence[kept] += np.log(np.minimum(evidence[kept] - (evidence.max() - NEGLIGIBLE), 1.0) ** 2)  # they fade out
    beta = design.mean + design.spread * fits.b
    beta = beta if frame.sees_rows else _plausible(design, beta)

    at_once = max(WINDOW_CELLS // frame.spread.size, 1)
    batches = [kept[first : first + at_once] for first in range(0, len(kept), at_once)]
    moments = [_moments(design, frame, parts, _Fits(*(field[own] for field in fits)), beta[own]) for own in batches]
    paths, variances = map(np.concatenate, zip(*moments, strict=True))
    if design.log:  # back to levels, and pro rata to the totals
        paths = np.exp(np.clip(paths - design.z[frame.owner], -100, 100))
        paths *= (design.levels / (paths @ frame.spread))[:, frame.owner]
        variances *= paths**2
    return Candidates(evidence[kept], paths, variances, residuals[kept], beta[kept], np.full(len(kept), design.log))
