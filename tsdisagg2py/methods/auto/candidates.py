"""Step 4: each model's evidence, path and variance, by GLS on the changes between totals.

Arrays are series × residual × drift. A drift is one more regressor, so models that differ in it share a factor.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsm

from tsdisagg2py.arrays import Bools, Floats
from tsdisagg2py.methods.auto import residuals
from tsdisagg2py.methods.auto.design import GUESSED_CHANGE, Design
from tsdisagg2py.methods.auto.filters import TEMPER, TINY
from tsdisagg2py.methods.auto.layout import SampleLayout
from tsdisagg2py.methods.auto.residuals import Covariances

NEGLIGIBLE = 5.0  # a model this far behind in log weight has under 1% of the best one's, and is skipped
LEAST_MISS = 1e-5  # as a share of y: a closer fit than this is no better evidence
FEW = 2


class Candidates(NamedTuple):
    """Series × models."""

    evidence: Floats  # in logs
    paths: Floats  # of the rows, and then of any sums of them
    variances: Floats
    residuals: Floats  # the variances of the parts
    drifts: Floats
    coefficients: Floats


class _Fits(NamedTuple):
    evidence: Floats
    roots: Floats  # the Cholesky factors of S
    white: Floats  # the changes of the regressors, of time and of z, whitened
    drift: Floats  # its coefficient for each of those
    drift_variance: Floats
    b: Floats  # the coefficients, in prior deviations from their prior mean
    covariance: Floats  # P⁻¹
    sigma2: Floats


def _fit(design: Design, changes: Floats, S: Floats, drifts: Floats, has_true_scale: bool) -> _Fits:
    """The coefficients of the regressors are N(mean, spread²)."""
    M, k, p = S.shape[-1], design.seasonal.shape[1], design.mean.shape[1]
    bordered = np.zeros((*S.shape[:2], M + p + 2, M + p + 2))  # its factor has the whitened changes as its last rows
    bordered[..., :M, :M], bordered[..., M:, :M], bordered[..., M:, M:] = S, changes[:, None], 1e100 * np.eye(p + 2)
    factor = np.linalg.cholesky(bordered)
    roots, white = factor[..., :M, :M], factor[..., M:, :M]
    own = white * np.hstack([design.spread, np.ones((len(S), 2))])[:, None, :, None]
    own[..., -1, :] -= (design.mean[:, None, None] @ white[..., :p, :])[..., 0, :]
    gram = (own @ own.swapaxes(2, 3))[:, :, None]
    drift_variance = drifts / (1 + drifts * gram[..., p, p])
    log_S = 2 * np.log(np.diagonal(roots, axis1=2, axis2=3)).sum(axis=2)[..., None] + np.log1p(drifts * gram[..., p, p])
    gram = gram - drift_variance[..., None, None] * gram[..., p, :, None] * gram[..., p, None, :]
    H, r, total = gram[..., :p, :p], gram[..., :p, -1:], np.maximum(gram[..., -1, -1], 0) + TINY**3

    v = total / max(M, 1)  # the residual variance under a flat prior sets the ridge, so an exact fit is not shrunk
    if has_true_scale:
        v = np.ones(total.shape)
    elif k < M:
        flat = H[..., :k, :k] + TINY * (total + np.trace(H, axis1=3, axis2=4))[..., None, None] * np.eye(k)
        v = (total - np.sum(r[..., :k, :] * np.linalg.solve(flat, r[..., :k, :]), axis=(3, 4))) / (M - k)
    v = np.maximum(v, TINY * total) + (LEAST_MISS / 100) ** 2
    covariance = np.asarray(np.linalg.inv(H + v[..., None, None] * np.eye(p)), float)
    b = covariance @ r
    Q = np.maximum(total - np.sum(r * b, axis=(3, 4)), TINY * total) + max(M, 1) * LEAST_MISS**2
    evidence = np.linalg.slogdet(covariance)[1] + p * np.log(v) - log_S - (Q if has_true_scale else M * np.log(Q))
    sigma2 = Q / M if M >= FEW else (Q + GUESSED_CHANGE**2) / (M + 1)
    drift = drift_variance[..., None] * (white @ white[..., p, :, None])[:, :, None, :, 0]
    return _Fits(TEMPER / 2 * evidence, roots, white, drift, drift_variance, b[..., 0], covariance, sigma2)


def _plausible(design: Design, coefficients: Floats) -> Floats:
    """Move each δ until z follows the indicator's seasons no less, and no more, than the design allows."""
    if design.seasonal.any():
        (least, most), flat = design.response_limits, coefficients.reshape(len(coefficients), -1, coefficients.shape[3])
        response = design.response(flat)
        flat[..., least.shape[1] :] += np.clip(response, least[:, None], most[:, None]) - response
    return coefficients


def _moments(
    design: Design, within: Floats, parts: Covariances, mixes: Floats, fits: _Fits, beta: Floats, kept: Bools
) -> tuple[Floats, Floats]:
    """The mean and the variance of z's distance from its totals. `within` is that of the regressors, time and zero."""
    (count, P, M, n), p = parts.cross.shape, beta.shape[3]
    rest, variances = np.repeat(within[:, None], kept.shape[1], axis=1), mixes @ parts.rows
    cross = parts.cross.reshape(count, P, M * n)
    for i, g in np.argwhere(kept).tolist() if M else ():
        gain = dtrsm(1.0, fits.roots[i, g].T, (mixes[i, g] @ cross[i]).reshape(M, n).T, side=1, overwrite_b=True).T
        rest[i, g] -= fits.white[i, g] @ gain
        variances[i, g] -= np.einsum("mn,mn->n", gain, gain)
    time = rest[:, :, None, p]
    rest = rest[:, :, None] - fits.drift[..., None] * time[..., None, :]
    paths = (beta[..., None, :] @ rest[..., :p, :])[..., 0, :] - rest[..., -1, :]
    rest = rest[..., :p, :] * design.spread[:, None, None, :, None]
    variances = variances[:, :, None] + fits.drift_variance[..., None] * time**2
    variances += np.einsum("...pn,...pn->...n", fits.covariance @ rest, rest)
    return paths.reshape(count, -1, n), (np.maximum(variances, 0) * fits.sigma2[..., None]).reshape(count, -1, n)


def candidates(design: Design, frame: SampleLayout, sums: Floats | None = None) -> Candidates:
    """`sums` is for one series: a matrix whose rows are weighted sums, to be estimated beside the rows themselves."""
    parts, count = residuals.covariances(frame, design.volatility), len(design.z)
    time = np.broadcast_to(np.arange(frame.C.n) / frame.year, (count, 1, frame.C.n))
    low = np.concatenate([design.low, frame.along(time), design.z[:, None]], axis=1)
    within = np.concatenate([design.high, time, design.z[:, None, frame.owner]], axis=1) - low[..., frame.owner]
    changes = np.diff(low)
    if frame.sees_rows:
        Y, Z = changes[0, -1] - design.mean[0] @ changes[0, :-2], changes[0, :-2].T * design.spread[0]
        mixes, drifts, odds = residuals.learnt(
            Y, Z, changes[0, -2], parts.totals[0], design.size[0] + 100 * LEAST_MISS**2
        )
    else:
        mixes, drifts, odds = residuals.grid(frame.per_year > 1, design.is_balance)
    S = (mixes @ parts.totals.reshape(count, mixes.shape[2], -1)).reshape(*mixes.shape[:2], *parts.totals.shape[2:])
    fits = _fit(design, changes, S, drifts, frame.sees_rows)
    evidence = fits.evidence + odds
    lead = np.clip(evidence - evidence.max(axis=(1, 2), keepdims=True) + NEGLIGIBLE, 1e-200, 1.0)
    evidence, kept = (evidence + 2 * np.log(lead)).reshape(count, -1), (lead > 1e-200).any(axis=2)  # they fade out
    beta = design.mean[:, None, None] + design.spread[:, None, None] * fits.b
    beta = beta if frame.sees_rows else _plausible(design, beta)

    paths, variances = _moments(design, within, parts, mixes, fits, beta, kept)
    variances += design.hidden[:, None]
    if design.log:  # back to levels, and pro rata to the totals
        paths = np.exp(np.clip(paths, -100, 100))
        paths *= (design.levels[:, None] / (paths @ frame.spread))[..., frame.owner]
        variances *= paths**2
    else:
        paths += design.z[:, None, frame.owner]
    if sums is not None:
        weights = np.exp(evidence[0] - evidence.max())
        linear = sums * (weights @ paths[0] / weights.sum() if design.log else 1.0)
        of_sums = residuals.of_sums(parts, frame, design.volatility, linear)
        more = _moments(design, within @ linear.T, of_sums, mixes, fits, beta, kept)[1]
        paths = np.concatenate([paths, paths @ sums.T], axis=2)
        variances = np.concatenate([variances, more + design.hidden[:, None] @ linear.T**2], axis=2)
    drifts = np.broadcast_to(drifts, fits.evidence.shape)
    mixes, beta = np.repeat(mixes, drifts.shape[2], axis=1), beta.reshape(*evidence.shape, beta.shape[3])
    return Candidates(evidence, paths, variances, mixes, drifts.reshape(count, -1), beta)
