"""The rows of each frequency, where a table stacks several or writes long periods on the rows of short ones."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsdisagg2py.advice import option
from tsdisagg2py.arrays import Bools, Ints
from tsdisagg2py.dates.clock_changes import on_local_clock
from tsdisagg2py.dates.labels import Label
from tsdisagg2py.dates.periods import DAYS, Frequency, Periods, seconds
from tsdisagg2py.dates.reading import likeliest
from tsdisagg2py.dates.spelling import DateOptions, dates_of, read_labels
from tsdisagg2py.dates.stamps import Dates, dates_of_periods
from tsdisagg2py.errors import InputError
from tsdisagg2py.options import shown
from tsdisagg2py.tables.cells import Unreadable, combined, first_rows
from tsdisagg2py.tables.names import is_total
from tsdisagg2py.tables.row_periods import RowPeriods
from tsdisagg2py.tables.series_table import SeriesTable

CODES = {"span": "Y", "year": "Y", "half": "H", "quarter": "Q", "month": "M", "week": "W", "day": "D", "either": "D"}
_MONTHS = {"year": 12, "half": 6, "quarter": 3, "month": 1}
CALENDAR = (*(Frequency("month", months) for months in _MONTHS.values()), DAYS)  # the longest first


class Stack(NamedTuple):
    """The rows of one frequency."""

    code: str  # "Y", "Q" and so on; empty if the table has no other, or for years that quarters follow
    dates: Dates | None  # one for each distinct period
    bands: Ints | None  # or else one of these
    rows: Ints
    periods: Ints  # of those rows, as positions in `dates` or `bands`
    is_subtotal: bool = False


def _stack(code: str, dates: Dates, rows: Ints, positions: Ints, options: DateOptions) -> Stack:
    """2019 and 2019* are one period, and the two passes of a repeated hour are two."""
    if options.zone or not (dates.at_midnight or dates.instants is not None):
        dates, positions = on_local_clock(dates.take(positions), options.zone), np.arange(len(rows))
    keys = [seconds(times) for times in (dates.stamps, dates.instants, dates.stops) if times is not None]
    if dates.stamps.dtype in ("M8[ms]", "M8[us]", "M8[ns]"):
        keys[0] = dates.stamps.astype(np.int64)
    first, same = first_rows(combined([np.unique(key, return_inverse=True)[1] for key in keys], len(dates)))
    return Stack(code, dates if len(first) == len(dates) else dates.take(first), None, rows, same[positions])


def _overlap(labels: list[Label]) -> bool:
    if not {label.kind for label in labels} <= {*_MONTHS}:
        return True
    spans = sorted({(12 * own.year + (own.part - 1) * _MONTHS[own.kind], _MONTHS[own.kind]) for own in labels})
    return any(start + length > later for (start, length), (later, _) in zip(spans, spans[1:], strict=False))


def _on_the_calendar(owner: str, texts: list[str], labels: list[Label], options: DateOptions) -> list[Label]:
    """April to March under one year's name are the months of a fiscal year."""
    months = [label for label in labels if label.kind == "month"]
    pairs = list(zip(months, months[1:], strict=False))
    wraps = [later for label, later in pairs if later.year == label.year and later.part < label.part]
    if not wraps or any((later.part - label.part) % 12 != 1 for label, later in pairs):
        return labels
    if (first := options.fiscal_start) is None:
        remedy = f"use {option('fiscal_start', months[0].part)}, or " if options.from_file else ""
        raise InputError(
            f"{owner} has {shown(texts[labels.index(wraps[0])])} after that year's December; if each year runs on into "
            f"the next, {remedy}write each month with its calendar year"
        )
    return [own._replace(year=own.year + (own.kind == "month" and own.part < first)) for own in labels]


def stacks(owner: str, found: RowPeriods) -> list[Stack]:
    """The coarsest first."""
    (texts, positions), options = found.coded, found.options
    given = np.flatnonzero(positions >= 0)
    if isinstance(texts, np.ndarray):
        first, same = first_rows(combined(list(texts.T - texts.min()), len(texts)))
        return [Stack("", None, texts[first], given, same[positions[given]])]
    if isinstance(texts, Dates):
        dates = replace(texts, hint=found.hint) if found.hint and not (texts.as_periods and texts.frequency) else texts
        return [_stack("", dates, given, positions[given], options)]
    labels = _on_the_calendar(owner, texts, read_labels(owner, texts, options), options)
    kinds = np.array([CODES.get(label.kind, "") for label in labels])
    name = found.columns[0].name if len(found.columns) == 1 and not options.from_file else None

    def of(code: str, chosen: Ints) -> Stack:
        dates = dates_of(owner, [texts[i] for i in chosen], [labels[i] for i in chosen], options)
        rows = np.flatnonzero(np.isin(positions, chosen))
        dates = replace(dates, hint=found.hint, name=name, from_file=options.from_file)
        return _stack(code, dates, rows, np.searchsorted(chosen, positions[rows]), options)

    present = [code for code in "YHQMWD" if code in kinds]
    if len(present) < 2:
        return [of("", np.arange(len(texts)))]
    found_stacks = [of(code, np.flatnonzero(kinds == code)) for code in present]
    if not _overlap(labels):
        return [of("", np.arange(len(texts))), *found_stacks]
    years = [texts[i] for i in np.flatnonzero(kinds == "Y")]
    # A plain year after, or before, each year's parts is their total. One with a code is a period in its own right.
    plain = all(
        is_total(word) or len(word) < 2 or word.lower() in ("year", "annual")
        for text in years
        for word in re.findall(r"[^\W\d_]{2,}", text)
    ) and not any(re.search(r"[A-Z]\d", text) for text in years)
    among_parts = np.count_nonzero(np.diff((kinds == "Y").astype(int))) >= max(len(years), 3)
    found_stacks[0] = found_stacks[0]._replace(is_subtotal=bool(years) and plain and bool(among_parts))
    if found_stacks[0].is_subtotal or not {label.kind for label in labels} <= {*_MONTHS}:
        return found_stacks
    # An agency's file has the whole series at each frequency. Some quarters among years are totals beside them.
    months = [sum(_MONTHS[labels[i].kind] for i in np.flatnonzero(kinds == code)) for code in present]
    if options.from_file and max(months[1:]) > months[0] / 2:
        return found_stacks
    mixed = of("", np.arange(len(texts)))
    assert mixed.dates
    return [mixed._replace(dates=replace(mixed.dates, is_stacked=True)), *found_stacks]


def regular_periods(dates: Dates | None) -> Periods | None:
    found = likeliest(dates) if dates else []
    return found[0].periods if found and found[0].periods.spans is None and not found[0].stretched else None


def holders(grid: Periods, frequency: Frequency) -> Ints:
    """The number of the longer period that holds each of the grid's, from the one before its first to the one after."""
    return frequency.ticks(grid.part(-1, grid.count + 1).starts()) // frequency.step


def longer_than(grid: Periods) -> list[Frequency]:
    return [own for own in CALENDAR if Periods(own, 0, 0).mean_seconds > 1.5 * grid.mean_seconds]


def thinned(table: SeriesTable, filled: Bools) -> SeriesTable | None:
    """Years, quarters, months or days that are written on their first or their last row of a finer grid."""
    if not 2 < filled.sum() <= (len(filled) + 1) / 2 or not table.dates or not (grid := regular_periods(table.dates)):
        return None
    rows = np.flatnonzero(filled[table.dates.order])
    for frequency in longer_than(grid):
        holder = holders(grid, frequency)
        own = holder[rows + 1]
        at_an_edge = (holder[rows] < own).all() or (own < holder[rows + 2]).all()
        if at_an_edge and np.median(np.diff(own)) == 1:
            periods = Periods(frequency, int(own[0]) * frequency.step, int(own[-1] - own[0]) + 1, zone=grid.zone)
            cells = [np.full(periods.count, np.nan) for _ in table.cells]
            for j, column in enumerate(table.cells):
                if isinstance(column, Unreadable):
                    cells[j] = Unreadable(column.error, periods.count)  # type: ignore[call-overload]
                else:
                    cells[j][own - own[0]] = column[table.dates.order[rows]]
            return SeriesTable(table.names, cells, dates_of_periods(table.dates.owner, periods))
    return None
