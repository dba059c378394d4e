"""Step 0: which indicators the totals can weigh, which are profiles to follow, and which say nothing."""

from typing import NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats, binary_unit
from tsdisagg2py.methods.auto.layout import SampleLayout

FEWEST_TOTALS = 3  # to weigh an indicator: one for the level, one for its slope and one for the residual
STILL = 0.03  # a profile's totals change by less than this share of its swings within them
EXACT = 1e-3  # a miss of this share of a series' movement counts as none
ROUNDING = 1e-9


class IndicatorRoles(NamedTuple):
    weighed: list[int]
    profiles: list[int]
    left_out: dict[int, str]  # with the reason


def _size(values: Floats) -> float:
    return float(np.sqrt(values @ values / max(len(values), 1)))


def _left(values: Floats, *regressors: Floats) -> float:
    """The size of what a constant and the regressors leave."""
    X = np.column_stack([np.ones(len(values)), *regressors])
    return _size(values - X @ np.linalg.lstsq(X, values, rcond=None)[0])


def _stands_still(y: Floats, x: Floats, frame: SampleLayout, share: float) -> bool:
    """Whether x's totals are too steady to tell its slope. They may still do so, if y's follow them exactly."""
    means = frame.means(x)
    swing = _size(x - means[frame.owner])
    change = min(_size(np.diff(means)), _size(np.diff(means * frame.sizes)) / frame.sizes.mean())
    return change <= share * swing and not (len(y) > FEWEST_TOTALS and _left(y, means) < EXACT * (y.std() - ROUNDING))


def _repeats(y: Floats, x: Floats, frame: SampleLayout) -> bool:
    """Whether x is the same in every cycle, and the totals do not speak against that pattern."""
    cycle = frame.cycle
    if len(x) < 2 * cycle or np.abs(x[cycle:] - x[:-cycle]).max() > ROUNDING:
        return False
    means = frame.means(x)
    plain, divided = _size(np.diff(y)), _size(np.diff(y * means.mean() / means))
    return frame.per_year == 1 or plain <= ROUNDING or divided <= plain


def _is_multiple(one: Floats, other: Floats) -> bool:
    return _size(one - other * (one @ other) / (other @ other)) <= ROUNDING


def roles(y: Floats, x: Floats, frame: SampleLayout) -> IndicatorRoles:
    """y is the totals' means."""
    found = IndicatorRoles([], [], {})
    y, x, line = y / binary_unit(y), x / binary_unit(x), np.linspace(0, 1, len(x))
    few = len(y) < FEWEST_TOTALS
    for j, own in enumerate(x.T):
        # Beside other indicators, one with zeros is a dummy, and y is not zero where it is.
        divides = own.min() > 0 or (own.min() == 0 and x.shape[1] == 1 and frame.means(own).min() > 0)
        if np.ptp(own) <= ROUNDING:
            found.left_out[j] = "it is constant"
        elif divides and (few or _stands_still(y, own, frame, STILL) or _repeats(y, own, frame)):
            found.profiles.append(j)
        elif few:
            found.left_out[j] = f"it takes {FEWEST_TOTALS} totals to weigh an indicator that is not all positive"
        elif _stands_still(y, own, frame, EXACT):
            found.left_out[j] = "its totals do not move, and it is not all positive, as a profile would be"
        elif _left(own, line) <= ROUNDING or any(_is_multiple(own, x[:, i]) for i in found.weighed):
            found.left_out[j] = "it only repeats a straight line or an earlier indicator"
        else:
            found.weighed.append(j)
    return found
