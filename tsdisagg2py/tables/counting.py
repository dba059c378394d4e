"""Periods that are counted from a given first one, in place of a table's own labels."""

from dataclasses import replace

import numpy as np

from tsdisagg2py.dates.spelling import DateOptions, counted_from
from tsdisagg2py.errors import FileReadingWarning
from tsdisagg2py.tables.clues import is_no_period
from tsdisagg2py.tables.plain import PlainColumn
from tsdisagg2py.tables.row_periods import RowPeriods
from tsdisagg2py.warning import warn


def _own_labels(columns: list[PlainColumn], found: RowPeriods | None) -> list[PlainColumn]:
    """Those that were found, or else a first column of text, or of whole numbers that count."""
    if found or len(columns) < 2:
        return found.columns if found else []
    first = columns[0]
    if first.kind == "text" or first.is_mostly_text or first.is_label:
        return [first]
    steps = np.diff([int(cell) for cell in first.sample[:100] if cell.isdecimal()])
    counts = (
        first.is_whole
        and len(steps) > 1
        and ((steps == 1).all() or set(steps.tolist()) <= {*range(28, 32), *range(89, 93), 365, 366})
    )
    return [first] if counts else []  # the steps of a spreadsheet's day numbers are months, quarters or years


def counted_periods(columns: list[PlainColumn], found: RowPeriods | None, options: DateOptions) -> RowPeriods:
    """A period for each row but those of totals. A long table whose labels can be read keeps its repeats."""
    owner, labels = columns[0].owner, _own_labels(columns, found)
    given = np.ones(len(columns[0]), bool)
    if labels:
        texts, codes = labels[0].coded
        given = np.array([not text or not is_no_period(text) for text in texts])[codes]
        if not any(own.texts(np.array([-1]))[0] for own in labels) and "" not in labels[-1].texts(
            np.arange(len(given) - 1)
        ):
            given[-1] = False  # perhaps a total without a label
    positions = np.where(given, np.cumsum(given) - 1, -1)
    dates = counted_from(owner, options, int(given.sum()))
    own = found and found.dates
    if own and len(own) == len(dates):
        distinct, ranks = np.unique(own.stamps, return_inverse=True)
        if len(distinct) < len(own) and (own.frequency or dates.frequency) == dates.frequency:
            positions[given], dates = ranks, dates.take(np.arange(len(distinct)))
        elif (np.diff(ranks) < 0).any():
            warn(
                f"{owner}'s own labels are not in the order of time, but its rows are counted as they stand",
                FileReadingWarning,
            )
    return RowPeriods(labels, lambda: (dates, positions), replace(options, zone=None))
