"""Bands that allow for the error in estimated parameters: a mixture over draws from their posterior."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import DisaggregationError
from tsdisagg2py.statespace.optimise import Objective

WALKERS = 48
STEPS = {True: 120, False: 30}  # by whether the likelihood takes a whole batch at little cost
MOST_CELLS = 1_000_000  # periods × draws, though never fewer than FEWEST_DRAWS
FEWEST_DRAWS = 8
PRIOR_SPREAD = 0.7  # a deviation of 1 is that of a random walk that moves as much as the totals do


class Posterior(NamedTuple):
    """Parameters are free of units, and of a size near one."""

    log_density: Objective  # NaN outside its support
    estimate: Floats
    moments: Callable[[Floats], tuple[Floats, Floats]]  # of the series, at one value of the parameters
    is_fast: bool
    degrees_of_freedom: float = np.inf  # of the series given the parameters, if its scale was integrated out


def vague(points: Floats) -> Floats:
    """The log of a Cauchy prior for each parameter, up to a constant."""
    return -np.log1p((points / PRIOR_SPREAD) ** 2).sum(axis=1)


def draw(log_density: Objective, start: Floats, steps: int) -> Floats:
    """Differential-evolution Metropolis (ter Braak, 2006), from a fixed seed. Half of the walkers move at a time."""
    rng = np.random.default_rng(0)
    size = len(start)
    half = max(WALKERS // 2, size + 1)

    def heights_at(points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.nan_to_num(log_density(points), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

    points = np.tile(start, (2, half, 1))
    heights = np.full((2, half), heights_at(start[None])[0])
    for step in range(2 * steps):
        own, other = step % 2, points[1 - step % 2]
        first = rng.integers(half, size=half)
        gaps = other[first] - other[(first + rng.integers(1, half, size=half)) % half]
        # Jumps of many sizes spread the walkers out, and suit a narrow posterior as well as a wide one.
        reach = 2.38 / np.sqrt(2 * size) * 10 ** rng.uniform(-0.7, 0.1, (half, 1))
        jitter = 10 ** rng.uniform(-3, -0.3, (half, 1)) * rng.normal(size=(half, size))
        proposed = points[own] + reach * gaps + jitter
        found = heights_at(proposed)
        accepted = found > heights[own] + np.log(rng.random(half))
        points[own, accepted], heights[own, accepted] = proposed[accepted], found[accepted]
    return points.reshape(-1, size)


def errors(posterior: Posterior) -> tuple[Floats, Floats]:
    """For each draw and period: how far the series moves from that at the estimate, and its deviation there."""
    centre, variances = posterior.moments(posterior.estimate)
    points = draw(posterior.log_density, posterior.estimate, STEPS[posterior.is_fast])
    found = []
    for point in points[: max(FEWEST_DRAWS, min(WALKERS, MOST_CELLS // len(centre)))]:
        try:
            found.append(posterior.moments(point))
        except DisaggregationError:
            found.append((centre, variances))  # the filter cannot resolve so nearly singular a model
    means, spreads = np.swapaxes(found, 0, 1)
    return (means - centre) * (spreads > 0), np.sqrt(spreads)


def half_widths(shifts: Floats, deviations: Floats, degrees_of_freedom: float, level: float) -> Floats:
    """For each period, the distance from zero within which the mixture has this probability."""
    own = np.abs(shifts) + stdtrit(degrees_of_freedom, (1 + level) / 2) * deviations
    low, high = np.zeros(shifts.shape[1]), own.max(axis=0)
    scale = np.maximum(deviations, 1e-12 * high + np.finfo(float).tiny)
    for _ in range(24):
        middle = (low + high) / 2
        outside = stdtr(degrees_of_freedom, (shifts - middle) / scale) + stdtr(
            degrees_of_freedom, (-shifts - middle) / scale
        )
        enough = outside.mean(axis=0) <= 1 - level
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high
