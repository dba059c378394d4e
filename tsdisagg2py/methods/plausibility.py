"""A last look at an estimate: does it swing, within y's periods, far more than the data give reason for?"""

import numpy as np

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats, binary_unit
from tsdisagg2py.errors import IdentificationWarning
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.warning import warn

TOO_WIDE = 1.5  # times y's step from period to period; a straight line swings by 0.29 of its step
CLOSE_FIT = 0.5  # an indicator that leaves this share of y's changes shows its slope
REFUTED = 2.0  # one that, in proportion, misses y's steps by this many times their size does not move with y
FEWEST_TOTALS = 5


def _swing(C: Aggregation, series: Floats) -> float:
    """The root mean square distance of a series from its own totals, spread evenly."""
    return _size((series - C.repeat(C.apply(series) / C.row_sums))[C.repeat(np.ones(C.N)) > 0])


def _indicators(problem: Problem) -> list[Floats]:
    """In a joint model, the other series, with their gaps bridged."""
    rows = np.arange(len(problem.x))
    others = [np.interp(rows, own.aggregation.centres, own.totals / own.aggregation.row_sums) for own in problem.others]
    return [series / binary_unit(series) for series in (*problem.x.T, *others)]


def _size(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _justified(C: Aggregation, levels: Floats, x: Floats, swing: float) -> float:
    """The swing that an indicator gives y: at the slope that their totals show, or else in proportion to it."""
    steps, own_steps = np.diff(levels), np.diff(C.apply(x) / C.row_sums)
    moves, own_moves = steps - steps.mean(), own_steps - own_steps.mean()
    slope = moves @ own_moves / (own_moves @ own_moves or 1.0)
    shown = abs(slope) if _size(moves - slope * own_moves) <= CLOSE_FIT * _size(moves) else 0.0
    proportion = np.abs(levels).mean() / (np.abs(x).mean() or 1.0)
    miss = _size(steps - proportion * own_steps)
    refuted = miss > REFUTED * _size(steps) and miss > swing / 5
    return max(shown, 0.0 if refuted else proportion) * _swing(C, x)


def report_swings(problem: Problem, values: Floats, allowance: float = 3.0) -> list[str]:
    """`allowance` is how many times the swing that an indicator justifies may pass without a warning."""
    C, unit = problem.aggregation, binary_unit(problem.totals)
    if C.N < FEWEST_TOTALS:
        return []
    levels = problem.totals / unit / C.row_sums
    swing, step = _swing(C, values / unit), _size(np.diff(levels))
    if swing <= max(TOO_WIDE * step, 1e-6) or any(
        swing <= allowance * _justified(C, levels, x, swing) for x in _indicators(problem)
    ):
        return []
    text = (
        f"the estimate swings within y's periods by {swing * unit:.3g}, while y moves by only {step * unit:.3g} from "
        "one to the next, and no indicator accounts for that; check the options and x's scale, or use auto"
    )
    return [warn(text, IdentificationWarning)]
