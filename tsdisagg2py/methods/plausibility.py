"""A last look at an estimate: does it swing, within y's periods, far more than the data give reason for?"""

from collections.abc import Sequence

import numpy as np

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Bools, Floats, binary_unit
from tsdisagg2py.errors import IdentificationWarning
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.warning import warn

TOO_WIDE = 1.5  # times y's step from period to period; a straight line swings by 0.29 of its step
CLOSE_FIT = 0.5  # an indicator that leaves this share of y's changes shows its slope
REFUTED = 2.0  # one that, in proportion, misses y's steps by this many times their size does not move with y
FEWEST_TOTALS = 5


def _size(values: Floats) -> Floats:
    return np.sqrt(np.einsum("si,si->s", values, values) / values.shape[1])


def _swing(C: Aggregation, series: Floats) -> Floats:
    """The root mean square distance of each series from its own totals, spread evenly."""
    owner, rows = C.owner, np.arange(C.n)
    distances = series - (C.along(series) / C.row_sums)[:, owner]
    return _size(distances[:, (rows >= C.starts[owner]) & (rows < C.stops[owner])])


def _indicators(problem: Problem) -> list[Floats]:
    """In a joint model, the other series, with their gaps bridged."""
    rows = np.arange(len(problem.x))
    others = [np.interp(rows, own.aggregation.centres, own.totals / own.aggregation.row_sums) for own in problem.others]
    return [series[None] for series in (*problem.x.T, *others)]


def _justified(C: Aggregation, levels: Floats, x: Floats, swing: Floats) -> Floats:
    """The swing that an indicator gives y: at the slope that their totals show, or else in proportion to it."""
    x = x / binary_unit(x.T)[:, None]
    steps, own_steps = np.diff(levels), np.diff(C.along(x) / C.row_sums)
    moves, own_moves = (own - own.mean(axis=1, keepdims=True) for own in (steps, own_steps))
    slope = np.mean(moves * own_moves, axis=1) / (_size(own_moves) ** 2 + 1e-300)
    shown = np.abs(slope) * (_size(moves - slope[:, None] * own_moves) <= CLOSE_FIT * _size(moves))
    proportion = np.abs(levels).mean(axis=1) / np.where(x.any(axis=1), np.abs(x).mean(axis=1), 1.0)
    miss = _size(steps - proportion[:, None] * own_steps)
    refuted = (miss > REFUTED * _size(steps)) & (miss > swing / 5)
    return np.maximum(shown, proportion * ~refuted) * _swing(C, x)


def swings(
    C: Aggregation, Y: Floats, values: Floats, indicators: Sequence[Floats], allowance: float
) -> tuple[Bools, Floats, Floats]:
    """For series × period: which swing too far, each one's swing, and its step from one total to the next.

    `allowance` is how many times the swing that an indicator justifies may pass.
    """
    if C.N < FEWEST_TOTALS:
        return np.zeros(len(Y), bool), Y[:, 0], Y[:, 0]
    unit = binary_unit(Y.T)[:, None]
    levels = Y / unit / C.row_sums
    swing, step = _swing(C, values / unit), _size(np.diff(levels))
    is_wide = swing > np.maximum(TOO_WIDE * step, 1e-6)
    for x in indicators:
        if is_wide.any():
            is_wide &= swing > allowance * _justified(C, levels, x, swing)
    return is_wide, swing * unit[:, 0], step * unit[:, 0]


def report_swings(problem: Problem, values: Floats, allowance: float = 3.0) -> list[str]:
    (is_wide,), (swing,), (step,) = swings(
        problem.aggregation, problem.totals[None], values[None], _indicators(problem), allowance
    )
    if not is_wide:
        return []
    text = (
        f"the estimate swings within y's periods by {swing:.3g}, while y moves by only {step:.3g} from "
        "one to the next, and no indicator accounts for that; check the options and x's scale, or use auto"
    )
    return [warn(text, IdentificationWarning)]
