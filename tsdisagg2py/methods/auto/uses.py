"""Step 0: the ways to use the indicators, each with its weight.

The totals weigh an indicator as far as they can judge it. As far as they cannot, the prior does: y follows it, in
proportion where that has a meaning, and by addition where not.
"""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from tsdisagg2py.arrays import Bools, Floats, Ints, binary_unit
from tsdisagg2py.methods.auto.indicator_regression import yearly_changes
from tsdisagg2py.methods.auto.layout import SampleLayout
from tsdisagg2py.methods.auto.screening import MANY, subsets
from tsdisagg2py.methods.auto.thresholds import Choices, degree, each_way

# Each pair is where a judgement starts to hold, and where it holds fully.
STEADY = 0.12, 0.06  # an indicator's totals vary by this share of its swings within them: too little to show a slope
STEADY_AMONG_OTHERS = 0.03, 0.015  # the same where other indicators can do the work
FEW_TOTALS = 4, 2  # it takes one for the level, one for the growth, one for the slope, and one to test that
MIXED_SIGNS = 0.02, 0.1  # the share of a series' mass that has the rarer sign
NEAR_ZERO = 0.02, 0.005  # an indicator's least value over its mean, as on a day when the shop is closed
OFTEN = 0.25, 0.5  # the share of y's periods in which that happens
CLOSE_FIT = 0.1, 0.03  # what a free slope leaves of what proportion leaves
SAME = 1e-3, 1e-4  # the distance of an indicator from a constant, a line or another one
SMALL = 0.01  # a total under this share of the usual one says nothing of the ratio of y to x
NOISE = 3e-4  # changes under this share of a series are no evidence


class Use(NamedTuple):
    """Positions of indicators."""

    weighed: tuple[int, ...]
    in_proportion: tuple[int, ...]
    added: tuple[int, ...]


def _size(values: Floats) -> Floats:
    return np.sqrt(np.einsum("i...,i...->...", values, values) / max(len(values), 1))


def rarer_sign(values: Floats) -> Floats:
    mass = np.abs(values).sum(axis=0)
    return (mass - np.abs(values.sum(axis=0))) / (2 * np.where(mass > 0, mass, 1.0))


def _idle(x: Floats) -> dict[str, Floats]:
    """How far each indicator adds nothing, under the reason. x is series × indicators × rows."""
    centred, line = x - x.mean(axis=2, keepdims=True), np.linspace(-1, 1, x.shape[2])
    sizes = np.sqrt(np.mean(centred**2, axis=2))
    found = {"it is constant": degree(sizes, *(own / 100 for own in SAME))}
    if x.shape[1] > 1:
        unit = centred / np.maximum(sizes, 1e-9)[..., None]
        alike = np.triu(np.abs(unit @ unit.swapaxes(1, 2) / len(line)), 1).max(axis=1)
        straight = np.abs(unit @ line / len(line)) / _size(line)
        straight *= straight.min(axis=1, keepdims=True) < 0.999
        distance = np.sqrt(np.maximum(1 - np.maximum(alike, straight) ** 2, 0))
        found["it only repeats a straight line or an earlier indicator"] = degree(distance, *SAME)
    return found


class Indicators:
    """The indicators beside y, the totals' means. `x` and `y` are in units of their mean size."""

    def __init__(self, y: Floats, x: Floats, frame: SampleLayout) -> None:
        self.frame, self.given, self.totals = frame, x, y
        y, x = y / binary_unit(y), x / binary_unit(x)
        sizes = np.abs(x[frame.inside] if frame.C.is_flow else x).mean(axis=0)
        self.x, self.y = x / np.where(sizes > 1e-9, sizes, 1.0), y / (np.abs(y).mean() or 1.0)
        self.means = frame.means(self.x)
        self.signs = np.where(self.x.sum(axis=0) < 0, -1.0, 1.0)
        self.has_one_sign = 1 - degree(rarer_sign(self.x), *MIXED_SIGNS)

    @cached_property
    def idle(self) -> dict[str, Floats]:
        return {why: own[0] for why, own in _idle(self.x.T[None]).items()}

    @cached_property
    def divides(self) -> Floats:
        """How far proportion has a meaning: each keeps to one sign, and x is not all but zero where y is not."""
        y = self.y * (np.sign(self.y.sum()) or 1.0)
        ratios = (self.means * self.signs + SMALL) / (np.abs(y)[:, None] + SMALL)
        return np.minimum(self.has_one_sign * degree(ratios.min(axis=0), 0.03, 0.1), degree(y.min(), -SMALL, 0.0))

    @cached_property
    def _sums(self) -> Floats:
        return self.means * (self.frame.sizes / self.frame.sizes.mean())[:, None]

    @cached_property
    def _swings(self) -> Floats:
        return _size((self.x - self.means[self.frame.owner])[self.frame.inside]) + 1e-9

    @cached_property
    def _variation(self) -> Floats:
        """How much each indicator's totals vary, beyond steady growth and fixed seasons, over its swings."""
        return (
            np.minimum(*(yearly_changes(own, self.frame).std(axis=0) for own in (self.means, self._sums)))
            / self._swings
        )

    def are_weighed(self, count: int) -> Bools:
        """Where the columns are the indicators of `count` series: those whose totals weigh theirs, whatever y is."""
        x = self.x.T.reshape(count, -1, len(self.x))
        if len(self.y) < FEW_TOTALS[0] or x.shape[1] >= MANY:
            return np.full(count, not x.size)
        is_open = (np.abs(self.x).min(axis=0) > NEAR_ZERO[0]) | (self.has_one_sign == 0)
        plain = (is_open & (self._variation > STEADY[0])).reshape(count, -1).all(axis=1)
        return plain & ~np.any([own.any(axis=1) for own in _idle(x).values()], axis=0)

    def _steadiness(self) -> Floats:
        frame, sums = self.frame, self._sums
        seasons = np.zeros(sums.shape[1])
        if frame.per_year > 1:  # the totals can see seasons, and so judge them, unless y stands still
            plain = _size(np.diff(self.y))
            divided = _size(np.diff(self.y[:, None] / np.maximum(self.means * self.signs, SMALL), axis=0))
            speaks_against = degree(divided / (plain + NOISE), 1.0, 1.5) * degree(plain, NOISE, 3 * NOISE)
            seasons = speaks_against * np.minimum(*(np.diff(own, axis=0).std(axis=0) for own in (self.means, sums)))
        return np.maximum(self._variation, seasons / self._swings)

    def _refuted(self) -> Floats:
        """How far y's totals show a slope of their own: it fits closely, where neither proportion nor none does."""
        changes = np.diff(np.column_stack([self.y, self.means]), axis=0)
        y, x = np.split(changes - changes.mean(axis=0), [1], axis=1)
        free = _size(y - x * (y.T @ x) / (np.sum(x * x, axis=0) + 1e-18)) ** 2 + NOISE**2
        proportion = _size(y - x * self.signs * np.sign(self.y.sum()))
        left = np.minimum(
            free / (np.minimum(_size(y), np.where(self.divides > 0, proportion, np.inf)) ** 2 + NOISE**2), 1
        )
        chance = 2 * stdtr(len(y) - 2, -np.sqrt((len(y) - 2) * (1 / left - 1)))
        return degree(left, *CLOSE_FIT) * degree(chance, 0.03, 0.01)

    def _closes(self, x: Floats) -> Floats:
        """How far x is all but zero in some rows of many of y's periods, and not in all their rows."""
        if x.min() > NEAR_ZERO[0]:
            return np.zeros(1)
        starts = np.append(0, self.frame.C.starts[1:])
        least, most = np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)
        return degree(np.mean(degree(least, *NEAR_ZERO) * degree(most, 0.1, 0.3)), *OFTEN)

    def unjudged(self, useful: Bools) -> Floats:
        """How far the totals leave each indicator to the prior."""
        N = len(self.y)
        few = np.full(len(useful), degree(N, *FEW_TOTALS))
        if few[0] == 1:
            return few
        steadiness, closed = self._steadiness(), self.divides * self._closes(np.abs(self.x[:, useful]).max(axis=1))
        steady = np.maximum(degree(steadiness, *STEADY_AMONG_OTHERS), degree(steadiness[useful].max(), *STEADY))
        wanted = np.maximum(np.maximum(few, steady), closed)
        return wanted * (1 - self._refuted()) if N > 3 and wanted.any() else wanted

    def _choose(self, choices: Choices) -> tuple[Use, dict[int, str]]:
        left_out = {j: why for why, idle in self.idle.items() for j in np.flatnonzero(choices.take(idle)).tolist()}
        useful = np.array([j not in left_out for j in range(self.x.shape[1])], bool)
        followed = choices.take(self.unjudged(useful) * useful) if useful.any() else useful
        if not followed.any():
            return Use(tuple(np.flatnonzero(useful).tolist()), (), ()), left_out
        if (useful & ~followed).any():  # y is not zero wherever one of several dummies is
            is_mostly_zero = degree(degree(np.abs(self.x), *NEAR_ZERO).mean(axis=0), 0.55, 0.65)
            is_dummy = choices.take(is_mostly_zero * followed)
            left_out |= dict.fromkeys(np.flatnonzero(is_dummy).tolist(), "it is a dummy whose totals do not move")
            useful, followed = useful & ~is_dummy, followed & ~is_dummy
        divides = choices.take(self.divides * followed)
        kinds = (useful & ~followed, divides, followed & ~divides)
        return Use(*(tuple(np.flatnonzero(kind).tolist()) for kind in kinds)), left_out

    def uses(self) -> tuple[dict[Use, float], dict[int, str]]:
        """Each use with its weight, and the reason for each indicator that none has."""
        weights, reasons = defaultdict[Use, float](float), dict[int, str]()
        for share, (use, left_out) in each_way(self._choose):
            reasons |= left_out
            for chosen, weight in subsets(self.y, self.means, use.weighed, self.frame).items():
                weights[use._replace(weighed=chosen)] += share * weight
        used = {j for use in weights for kind in use for j in kind}
        return weights, {j: why for j, why in sorted(reasons.items()) if j not in used}

    def profile(self, chosen: Ints) -> Floats:
        """What the model's series is multiplied by. It is lifted in a period in which it is all but zero."""
        shapes = np.maximum(self.x[:, chosen] * self.signs[chosen], 0).mean(axis=1)
        return shapes + self.frame.C.repeat(np.maximum(SMALL - self.frame.means(shapes), 0))

    def addition(self, chosen: Ints) -> Floats:
        """What is added to it. A profile of one sign is scaled to y's size; any other is taken to be in y's unit."""
        rows, centres = np.arange(len(self.x)), self.frame.centres
        shapes, one_sign = self.x[:, chosen], self.has_one_sign[chosen]
        levels = np.column_stack([np.interp(rows, centres, own) for own in self.means[:, chosen].T])
        relative = (shapes - levels) / np.maximum(np.abs(levels), 1.0)
        scaled = np.interp(rows, centres, np.abs(self.totals))[:, None] * relative
        return np.mean(one_sign * scaled + (1 - one_sign) * self.given[:, chosen], axis=1)
