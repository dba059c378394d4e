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
    slope: Floats
    scale: Floats  # q: the size of z's changes over each indicator's, so that slope/q resembles a correlation
    unexplained: float  # u = 1 − adjusted R²
    t: Floats
    free: float  # degrees of freedom, counting years

    def doubt(self, c: Floats | float) -> Floats | float:
        """λ(c): what a slope loses to noise in x, where that is 1 + c times as large as in the yearly changes."""
        return c * self.unexplained / (1 + c * self.unexplained)

    @property
    def chance(self) -> Floats:
        """Of a slope this far below zero, were there no relation."""
        return stdtr(self.free, self.t)


def yearly_changes(means: Floats, frame: SampleLayout) -> Floats:
    """Changes between like seasons where there are enough of them, and otherwise between neighbours, as rates."""
    centres = frame.centres
    if frame.per_year > 1:
        earlier = np.searchsorted(centres, centres - frame.year - frame.spacing / 2)
        paired = np.abs(centres - centres[earlier] - frame.year) < frame.spacing / 2
        if paired.sum() >= frame.per_year + means.shape[1]:
            return means[paired] - means[earlier[paired]]
    return (means[1:] - means[:-1]) * (frame.spacing / (centres[1:] - centres[:-1]))[:, None]


def probe(z: Floats, x: Floats, frame: SampleLayout, choices: Choices) -> IndicatorRegression:
    """z and x are the totals' means."""
    k = x.shape[1]
    if not k:
        return IndicatorRegression(np.zeros(0), np.zeros(0), 1.0, np.zeros(0), 1.0)
    changes = yearly_changes(np.column_stack([x, z]), frame)
    growth, count = changes.mean(axis=0), len(changes)
    centred = changes - growth
    variances = np.einsum("ij,ij->j", centred, centred) / count
    size = np.sqrt(variances + (GROWTH_SHARE * growth) ** 2)
    if choices.take(degree(np.sqrt(variances[k]), 10 * STILL, STILL)):  # y follows a line, whatever x does
        return IndicatorRegression(np.zeros(k), np.zeros(k), 1.0, np.zeros(k), 1.0)
    scale = size[k] * size[:k] / (size[:k] ** 2 + STILL**2)
    correlation, _, rank, _ = np.linalg.lstsq(centred[:, :k] * scale, centred[:, k], rcond=1e-6)
    miss, spare = centred[:, k] - centred[:, :k] @ (scale * correlation), count - 1 - rank
    unexplained = 1.0
    if spare > 0:  # with few changes to spare, a close fit may well be chance
        unexplained = min(1.0, miss @ miss / count / size[k] ** 2 * (count - 1) / spare) ** (1 - 2 / (spare + 1) ** 2)
    years = max(len(z) / frame.per_year - 1, 1.0)
    t = correlation * np.sqrt(years / max(unexplained, TINY))
    return IndicatorRegression(scale * correlation, scale, unexplained, t, max(years - 1 - rank, 0.1))
