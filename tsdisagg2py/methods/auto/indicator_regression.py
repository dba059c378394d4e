"""Step 2: what least squares on yearly changes says of the indicators."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from tsdisagg2py.arrays import Floats
from tsdisagg2py.methods.auto.filters import TINY
from tsdisagg2py.methods.auto.layout import SampleLayout
from tsdisagg2py.methods.auto.thresholds import Choices, degree

GROWTH_SHARE = 0.01  # of steady growth counts as movement, so that a straight line has a size too
STILL = 1e-5  # changes that vary by less than this share of a series are rounding


class IndicatorRegression(NamedTuple):
    """Series × indicators."""

    slope: Floats
    scale: Floats  # q: the size of z's changes over each indicator's, so that slope/q resembles a correlation
    unexplained: Floats  # u = 1 − adjusted R²
    t: Floats
    free: Floats  # degrees of freedom, counting years

    def doubt(self, c: Floats | float) -> Floats:
        """λ(c): what a slope loses to noise in x, where that is 1 + c times as large as in the yearly changes."""
        return c * self.unexplained / (1 + c * self.unexplained)

    @property
    def chance(self) -> Floats:
        """Of a slope this far below zero, were there no relation."""
        return stdtr(self.free, self.t)


def yearly_changes(means: Floats, frame: SampleLayout, k: int = 1) -> Floats:
    """Changes between like seasons where there are enough of them, and otherwise between neighbours, as rates."""
    centres = frame.centres
    if frame.per_year > 1:
        earlier = np.searchsorted(centres, centres - frame.year - frame.spacing / 2)
        paired = np.abs(centres - centres[earlier] - frame.year) < frame.spacing / 2
        if paired.sum() >= frame.per_year + k + 1:
            return means[paired] - means[earlier[paired]]
    return (means[1:] - means[:-1]) * (frame.spacing / (centres[1:] - centres[:-1]))[:, None]


def probe(z: Floats, x: Floats, frame: SampleLayout, choices: Choices) -> IndicatorRegression:
    """z and x are the totals' means: series × totals, and series × indicators × totals."""
    series, k, N = x.shape
    if not k or N < 2:
        nothing, one = np.zeros((series, k)), np.ones((series, 1))
        return IndicatorRegression(nothing, nothing, one, nothing, one)
    changes = yearly_changes(np.concatenate([x, z[:, None]], axis=1).reshape(-1, N).T, frame, k)
    growth, count = changes.mean(axis=0), len(changes)
    centred = (changes - growth).T.reshape(series, k + 1, count)
    variances = np.einsum("sji,sji->sj", centred, centred) / count
    size = np.sqrt(variances + (GROWTH_SHARE * growth.reshape(series, -1)) ** 2)
    moves = ~choices.take(degree(np.sqrt(variances[:, k:]), 10 * STILL, STILL))  # or y follows a line, whatever x does
    scale = moves * size[:, k:] * size[:, :k] / (size[:, :k] ** 2 + STILL**2)
    U, singular, Vt = np.linalg.svd(centred[:, :k] * scale[..., None], full_matrices=False)
    counts = singular > 1e-6 * singular[:, :1]
    along = (Vt @ centred[:, k, :, None])[..., 0] * counts
    correlation, rank = (U @ (along / np.where(counts, singular, 1.0))[..., None])[..., 0], counts.sum(axis=1)[:, None]
    miss, spare = centred[:, k] - (along[:, None] @ Vt)[:, 0], np.maximum(count - 1 - rank, 1)
    left = np.mean(miss**2, axis=1, keepdims=True) / (size[:, k:] ** 2 + TINY**3) * (count - 1) / spare
    # With few changes to spare, a close fit may well be chance.
    unexplained = np.where(moves & (count - 1 > rank), np.minimum(left, 1) ** (1 - 2 / (spare + 1) ** 2), 1.0)
    years = max(N / frame.per_year - 1, 1.0)
    t = correlation * np.sqrt(years / np.maximum(unexplained, TINY))
    return IndicatorRegression(scale * correlation, scale, unexplained, t, np.maximum(years - 1 - rank, 0.1))
