"""Totals of long periods that stand on the rows of short ones: on one row each, or repeated on every row."""

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.reading import STOCKS
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.errors import DateWarning, InputError
from tsdisagg2py.tables.frequencies import holders, longer_than, regular_periods, thinned
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import warn

OWN_VALUES = "if each is that row's own value, give its first and last day in columns named start and end"


def on_their_own_periods(y: SeriesTable, type: str) -> SeriesTable:
    """A stock on December's row is December's. A flow there, with the other rows empty, is the year's."""
    if y.dates is None or type in STOCKS or len(y) < 4:
        return y
    y = y if all(isinstance(own, np.ndarray) and own.dtype == float for own in y.cells) else y.as_floats("y")
    filled = y.filled()
    if filled.sum() > (len(y) + 1) / 2 or not (grid := regular_periods(y.dates)):
        return y
    if coarser := thinned(y, filled):
        assert coarser.dates
        text = f"most rows of y are empty, so its values are taken as {coarser.dates.frequency}"
        warn(f"{text}; {OWN_VALUES}", DateWarning)
        return coarser
    steps = np.diff(np.flatnonzero(filled[y.order]))
    apart = int(np.gcd.reduce(steps)) if len(steps) else 1
    days = apart * grid.mean_seconds / 86_400
    if apart > 1 and (apart * grid.months in (3, 6, 12) or days in (1, 7)):
        warn(
            f"y has a value only every {apart} {grid.frequency}, and each is taken as that row's own; if they are "
            "totals of years, quarters or weeks, keep only their rows, and date them by those periods",
            DateWarning,
        )
    return y


def check_repeats(values: Floats, y: Dates | None, x: Dates | None, type: str) -> None:
    """y never changes within longer periods, but does between them, as after a merge on the year."""
    changes = values[1:] != values[:-1]
    if not 0 < np.count_nonzero(changes) < len(values) / 2.5 or not (periods := regular_periods(y)):
        return
    for frequency in longer_than(periods):
        if np.array_equal(np.diff(holders(periods, frequency)[1:-1]) > 0, changes):
            text = (
                f"y's {periods.frequency} repeat the same value within each of its {frequency}; if that is the figure "
                f"for the whole {str(frequency).removesuffix('s')}, keep one row for each, under that period"
            )
            if (high := regular_periods(x)) and high.frequency == periods.frequency:
                raise InputError(text)
            if type == "sum":
                warn(text, DateWarning)
            return
