"""Searches for the maximum of a function that takes a batch of points, and gives NaN where it is undefined."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import NumericalError
from tsdisagg2py.statespace.lockstep import MAX_ITERATIONS, STEP, best_approach

Objective = Callable[[Floats], Floats]
Bounds = Sequence[tuple[float, float]]
EDGE = 0.9999  # no search lets a root or a partial autocorrelation go further from zero
TIE = 1e-9  # heights this close count as equal
CENTRAL_STEP = 5e-5  # it stays inside the gap between EDGE and 1
FLAT = 0.01  # a curvature that leaves a unit-free parameter a standard error above 10


class Optimum(NamedTuple):
    point: Floats
    height: float
    converged: bool


def _heights(objective: Objective, points: Floats) -> Floats:
    heights = objective(points)
    return np.where(np.isfinite(heights), heights, -np.inf)


def _undefined() -> NumericalError:
    return NumericalError("the model is singular on these data at every point tried; use a smaller or fuller-rank one")


def scan(objective: Objective, low: float, high: float) -> Optimum:
    """The global maximum in one parameter: a grid that is finest at the ends, then a zoom on each peak.

    Of equal peaks it takes the one nearest zero, positive first.
    """
    grid = (low + high) / 2 + (high - low) / 2 * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 81))
    grid[[0, -1]] = low, high
    heights = _heights(objective, grid[:, None])
    if np.isinf(heights).all():
        raise _undefined()
    beside = np.concatenate([[-np.inf], heights, [-np.inf]])
    peaks = np.flatnonzero((heights >= beside[:-2]) & (heights >= beside[2:]) & (heights > heights.max() - 2))
    peaks = peaks[np.argsort(-heights[peaks], kind="stable")[:4]]
    left = grid[np.maximum(peaks - 1, 0)]
    right = grid[np.minimum(peaks + 1, len(grid) - 1)]
    each = np.arange(len(peaks))
    for _ in range(4):
        points = np.linspace(left, right, 9, axis=1)
        heights = _heights(objective, points.reshape(-1, 1)).reshape(points.shape)
        middle = np.clip(heights.argmax(axis=1), 1, 7)
        left = points[each, middle - 1]
        right = points[each, middle + 1]
    # A parabola through the last three points finds the top to far better than their spacing.
    a, b, c = (heights[each, middle + j] for j in (-1, 0, 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = np.where(a + c < 2 * b, (a - c) / (a + c - 2 * b) / 2, np.sign(c - a))
    tops = np.clip((left + right) / 2 + np.nan_to_num(shift) * (right - left) / 2, left, right)
    candidates = np.append(tops, np.clip(0.0, low, high))
    heights = _heights(objective, candidates[:, None])
    best = min(candidates[heights >= heights.max() - TIE], key=lambda point: (round(abs(point), 4), -point))
    return Optimum(np.array([best]), float(heights.max()), True)


def _ascend(objective: Objective, start: Floats, bounds: Bounds) -> Optimum:
    from scipy.optimize import minimize  # slow to load, and most runs of the command line do not need it

    lower, upper = np.transpose(bounds)
    moves = np.eye(len(start) + 1, len(start), k=-1)  # the point itself, then a step in each parameter

    def descent(point: Floats) -> tuple[float, Floats]:
        steps = STEP * np.maximum(1.0, np.abs(point))
        steps[point + steps > upper] *= -1
        heights = objective(point + moves * steps)
        if not math.isfinite(heights.sum()):
            return float(-floor), np.zeros(len(point))
        return float(-heights[0]), (heights[0] - heights[1:]) / steps

    floor = _heights(objective, start[None])[0] - 100.0  # stands in for an undefined point, to turn the search back
    if np.isinf(floor):
        return Optimum(start, -np.inf, False)
    limits = {"maxiter": MAX_ITERATIONS, "ftol": 1e-12, "gtol": 1e-4, "maxcor": 30}
    found = minimize(descent, start, jac=True, method="L-BFGS-B", bounds=bounds, options=limits)
    # A line search also gives up at the top, where the slope is all rounding. So judge by the slope.
    slope = np.abs(np.clip(found.x - found.jac, lower, upper) - found.x).max()
    return Optimum(found.x, -float(found.fun), found.status != 1 and slope < 0.1)


def climb(objective: Objective, starts: Floats, bounds: Bounds) -> Optimum:
    """The best of the local maxima above several starts."""
    if not len(bounds):
        return Optimum(np.zeros(0), np.nan, True)
    if np.isinf(bounds).all():
        starts = best_approach(objective, starts)[None]
    best = max((_ascend(objective, start, bounds) for start in starts), key=lambda optimum: optimum.height)
    if np.isinf(best.height):
        raise _undefined()
    return best if best.converged else _ascend(objective, best.point, bounds)


def explore(objective: Objective, bounds: Bounds) -> Optimum:
    """The global maximum within a box: climb from the best points of an even scatter that lie apart."""
    if len(bounds) < 2:
        return scan(objective, *bounds[0]) if bounds else climb(objective, np.zeros((1, 0)), bounds)
    from scipy.stats import qmc

    unit = qmc.Halton(len(bounds), scramble=False).random(64 * len(bounds))[1:]
    lower, upper = np.transpose(bounds)
    points = lower + (upper - lower) * (1 - np.cos(np.pi * unit)) / 2
    starts = [np.clip(0.1, lower, upper)]
    for point in points[np.argsort(-_heights(objective, points))]:
        if len(starts) < 6 and all(np.abs(point - start).max() > 0.35 for start in starts[1:]):
            starts.append(point)
    return climb(objective, np.array(starts), bounds)


def inverse_curvature(objective: Objective, point: Floats) -> Floats:
    """The inverse of minus the Hessian, by central differences. NaN for a parameter in which there is no peak."""
    h, count = CENTRAL_STEP, len(point)
    rows, columns = np.triu_indices(count)
    steps = h * (np.eye(count)[rows] + np.eye(count)[columns]) / np.where(rows == columns, 2, 1)[:, None]
    heights = objective(np.vstack([point, point + steps, point - steps]))
    along = np.zeros((count, count))
    along[rows, columns] = along[columns, rows] = (2 * heights[0] - heights[1:].reshape(2, -1).sum(axis=0)) / h**2
    own = along.diagonal()
    curvature = (along - own - own[:, None]) / 2
    np.fill_diagonal(curvature, own)
    undefined = ~np.isfinite(curvature).all(axis=0, where=np.isfinite(own)) | ~np.isfinite(own)
    strengths, axes = np.linalg.eigh(np.where(undefined | undefined[:, None], 0.0, curvature))
    peaked = strengths > FLAT
    flat = (axes[:, ~peaked] ** 2).sum(axis=1) > 0.01
    return np.where(flat | flat[:, None], np.nan, axes[:, peaked] / strengths[peaked] @ axes[:, peaked].T)


def polished(objective: Objective, optimum: Optimum, bounds: Bounds) -> Optimum:
    """One Newton step by central differences. A climb's forward ones leave rounding in the sixth digit."""
    point = optimum.point
    steps = CENTRAL_STEP * np.eye(len(bounds))
    if not len(bounds) or np.abs(point[:, None] - bounds).min() < 2 * CENTRAL_STEP:
        return optimum
    up, down = objective(np.vstack([point + steps, point - steps])).reshape(2, -1)
    step = inverse_curvature(objective, point) @ (up - down) / (2 * CENTRAL_STEP)
    return optimum._replace(point=point + step) if np.abs(step).max() < CENTRAL_STEP else optimum
