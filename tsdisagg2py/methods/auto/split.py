"""Step 1: split each indicator into seasons, short movements and the rest."""

from typing import NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.methods.auto.filters import deviation, median, moving, smooth
from tsdisagg2py.methods.auto.layout import SampleLayout

SEASONAL_F = 3.0  # seasons count for nothing up to this F statistic, which chance seldom passes, and fully at twice it
SEASONAL_YEARS = 3.0  # seasons drift, about as fast as seasonal adjustment assumes
SHORT_YEARS = 0.5  # movements faster than this all but cancel in a year's total
SHOCK = 3.5  # deviations beyond which a movement is an event that series share, and not noise
LEAST_YEARS = 2.5  # with fewer, some season has no neighbours for a centred average


class Split(NamedTuple):
    """Rows × indicators."""

    seasons: Floats
    short: Floats
    noise: Floats  # the short movements, less the events
    strength: Floats  # for each indicator, from 0 for no seasons to 1 for clear ones


def split(x: Floats, frame: SampleLayout) -> Split:
    seasons, strength = np.zeros(x.shape), np.zeros(x.shape[1])
    if not x.shape[1]:
        return Split(seasons, seasons, seasons, strength)
    for cycle in sorted({frame.cycle, round(frame.year)} - {1}):  # days have a week, and under annual totals a year
        found = _strength(x - seasons, cycle)
        if found.any():
            seasons = seasons + found * _pattern(x - seasons, cycle)
            strength = np.maximum(strength, found)
    if frame.per_year == 1 and frame.C.is_flow:  # the little that is left of them in a total is no evidence
        seasons = seasons - frame.means(seasons)[frame.owner]
    adjusted = x - seasons
    adjusted -= adjusted[0] + np.outer(np.arange(len(x)) / (len(x) - 1), adjusted[-1] - adjusted[0])
    short = adjusted - smooth(adjusted, SHORT_YEARS * frame.year)
    size = smooth((short / (SHOCK * deviation(short))) ** 2, frame.year / 4)
    return Split(seasons, short, short / np.maximum(1, size), strength)


def _strength(x: Floats, cycle: int) -> Floats:
    """From an F test on the changes. They are squeezed as ranks are, so that one wild year cannot fake seasons."""
    n = len(x) - 1
    if len(x) < LEAST_YEARS * cycle:
        return np.zeros(x.shape[1])
    changes = x[1:] - x[:-1]
    changes -= median(changes)
    scores, season = np.tanh(changes / deviation(changes)), np.arange(n) % cycle
    sums = np.vstack([scores, np.zeros((-n % cycle, x.shape[1]))]).reshape(-1, cycle, x.shape[1]).sum(axis=0)
    usual = (sums / np.bincount(season)[:, None])[season]
    between, within = (np.sum(own**2, axis=0) for own in (usual - scores.mean(axis=0), scores - usual))
    F = between / (cycle - 1) / (within / (n - cycle) + 1e-4)
    return np.clip(F / SEASONAL_F - 1, 0, 1)


def _pattern(x: Floats, cycle: int) -> Floats:
    """x less its centred average, smoothed across years. The second pass discounts outliers."""
    (n, k), half = x.shape, cycle // 2
    years = -(-n // cycle)
    centred = np.convolve(np.full(cycle, 1 / cycle), [1.0] if cycle % 2 else [0.5, 0.5])
    swings, trust = np.zeros((2, years * cycle, k))
    swings[:n], trust[half : n - half] = x - moving(x, centred), 1.0

    def across_years(values: Floats) -> Floats:
        return smooth(values.reshape(years, cycle, k), SEASONAL_YEARS, hold_ends=False)

    for _ in range(2):
        by_year = across_years(swings * trust) / across_years(trust)
        pattern = (by_year - by_year.mean(axis=1, keepdims=True)).reshape(-1, k)
        miss = swings - pattern
        trust = trust / np.maximum(1, (miss / (SHOCK * deviation(miss[half : n - half]))) ** 2)
    return pattern[:n]
