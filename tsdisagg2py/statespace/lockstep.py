"""BFGS from several starts side by side, so that each step of all of them is one call of the objective.

On the banded route a call's overhead outweighs its arithmetic, and SciPy's optimisers take one start at a time.
"""

from collections.abc import Callable, Generator

import numpy as np

from tsdisagg2py.arrays import Floats

STEP = 1e-7  # of the forward differences; complex steps are unreliable in statsmodels' filter
MAX_ITERATIONS = 500
# Yields the points whose height and slope it needs, and returns its last height and point.
Climber = Generator[Floats, tuple[float, Floats], tuple[float, Floats]]


def _bfgs(point: Floats) -> Climber:
    height, slope = yield point
    if not np.isfinite(slope).all():
        return -np.inf, point
    H = np.eye(len(point)) * 0.2 / max(1.0, float(np.linalg.norm(slope)))  # the inverse curvature
    for iteration in range(MAX_ITERATIONS):
        step = H @ slope
        step /= max(1.0, np.abs(step).max())
        if step @ slope < 1e-10:
            break
        for _ in range(15):
            new_height, new_slope = yield point + step
            promised, gained = float(step @ slope), new_height - height
            defined = np.isfinite(new_slope).all()
            if defined and gained >= 1e-4 * promised:
                break
            step *= max(0.1, promised / (promised - gained) / 2) if defined else 0.2  # the top of a parabola
        else:
            break
        H = _updated(H, step, slope - new_slope, iteration == 0)
        point = point + step
        height = new_height
        slope = new_slope
    return height, point


def _updated(H: Floats, s: Floats, y: Floats, first: bool) -> Floats:
    """The BFGS update for a step s that lowered the slope by y. H first grows if its steps were too short."""
    sy, Hy = s @ y, H @ y
    if sy <= 0:
        return 3.0 * H
    ratio = float(sy / (y @ Hy))
    scale = ratio if first else max(1.0, ratio)
    half = np.outer((1 + scale / ratio) / 2 * s - scale * Hy, s / sy)
    return scale * H + half + half.T


def best_approach(objective: Callable[[Floats], Floats], starts: Floats) -> Floats:
    """The highest point that any start leads to, without bounds."""
    k, ends = starts.shape[1], []
    moves = STEP * np.eye(k + 1, k, k=-1)  # the point itself, then a step in each parameter
    wanted = {climber: next(climber) for climber in map(_bfgs, starts)}
    while wanted:
        heights = objective((np.array(list(wanted.values()))[:, None] + moves).reshape(-1, k)).reshape(-1, k + 1)
        heights[~np.isfinite(heights)] = np.nan
        slopes = (heights[:, 1:] - heights[:, :1]) / STEP
        for climber, height, slope in zip(list(wanted), heights[:, 0], slopes, strict=True):
            try:
                wanted[climber] = climber.send((height, slope))
            except StopIteration as end:
                ends.append(end.value)
                del wanted[climber]
    return max(ends, key=lambda end: end[0])[1]
