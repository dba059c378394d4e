"""Soft thresholds. A choice that could go either way is made both ways, and the results are averaged.

Each choice has a degree from 0 to 1, and is taken where that exceeds a level. Averaging over all levels makes the
estimate continuous in the data. Most data leave no choice in doubt, and take a single pass.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

_Outcome = TypeVar("_Outcome")


def degree(value: Any, none: float, full: float) -> Any:
    """0 where the value is at `none` or beyond, 1 where it is at `full` or beyond, and a straight line between."""
    return np.minimum(np.maximum((value - none) / (full - none), 0.0), 1.0)


class Choices:
    """Degrees have an axis of series first, if there are several."""

    def __init__(self, level: float = 0.0, series: int = 1) -> None:
        self.level, self.next_levels = level, np.ones(series)

    def take(self, degrees: Any) -> Any:
        taken = degrees > self.level
        if (open_choices := taken & (degrees < 1)).any():
            least = np.where(open_choices, degrees, 1.0).reshape(len(self.next_levels), -1).min(axis=1)
            self.next_levels = np.minimum(self.next_levels, least)
        return taken


def each_way(choose: Callable[[Choices], _Outcome]) -> Iterator[tuple[float, _Outcome]]:
    """Each outcome, with its share of the levels."""
    level = 0.0
    while level < 1:
        choices = Choices(level)
        outcome = choose(choices)
        yield choices.next_levels[0] - level, outcome
        level = choices.next_levels[0]
