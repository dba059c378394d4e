"""Step 2: each row's period, and the rows of each frequency where a file stacks several."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.columns import PeriodColumns, parse_periods
from tsdisagg2py.dates.labels import Label
from tsdisagg2py.dates.periods import month_numbers, seconds
from tsdisagg2py.dates.spelling import DateOptions, dates_of, read_labels
from tsdisagg2py.dates.stamps import Dates, named_periods
from tsdisagg2py.errors import InputError
from tsdisagg2py.files.names import combined, is_total
from tsdisagg2py.files.sheet import codes
from tsdisagg2py.inputs.columns import Columns
from tsdisagg2py.options import shown

CODES = {"span": "Y", "year": "Y", "half": "H", "quarter": "Q", "month": "M", "week": "W", "day": "D", "either": "D"}
_MONTHS = {"year": 12, "half": 6, "quarter": 3, "month": 1}


class Stack(NamedTuple):
    """The rows of one frequency."""

    code: str  # "Y", "Q" and so on; empty if the file has no other, or for years that quarters follow
    dates: Dates  # one for each distinct period
    rows: Ints
    periods: Ints  # of those rows, as positions in `dates`
    is_subtotal: bool = False


def _stack(code: str, dates: Dates, rows: Ints, positions: Ints) -> Stack:
    """2019 and 2019* are one period."""
    keys = [seconds(times) for times in (dates.stamps, dates.instants, dates.stops) if times is not None]
    same = combined([np.unique(key, return_inverse=True)[1] for key in keys], len(dates))
    first = np.sort(np.unique(same, return_index=True)[1])
    return Stack(code, dates.take(first), rows, np.argsort(same[first])[same][positions])


def _overlap(labels: list[Label]) -> bool:
    if not {label.kind for label in labels} <= {*_MONTHS}:
        return True
    spans = sorted({(12 * own.year + (own.part - 1) * _MONTHS[own.kind], _MONTHS[own.kind]) for own in labels})
    return any(start + length > later for (start, length), (later, _) in zip(spans, spans[1:], strict=False))


def _on_the_calendar(owner: str, texts: list[str], labels: list[Label], fiscal_start: int | None) -> list[Label]:
    """April to March under one year's name are the months of a fiscal year."""
    months = [label for label in labels if label.kind == "month"]
    pairs = list(zip(months, months[1:], strict=False))
    wraps = [later for label, later in pairs if later.year == label.year and later.part < label.part]
    if not wraps or any((later.part - label.part) % 12 != 1 for label, later in pairs):
        return labels
    if fiscal_start is None:
        raise InputError(
            f"{owner} has {shown(texts[labels.index(wraps[0])])} after that year's December; if each year runs on into "
            f"the next, use --fiscal-start {months[0].part}, and otherwise write each month with its calendar year"
        )
    return [own._replace(year=own.year + (own.kind == "month" and own.part < fiscal_start)) for own in labels]


def stacks(owner: str, found: PeriodColumns, options: DateOptions) -> list[Stack]:
    """The coarsest first."""
    assert found.texts is not None
    everything = np.arange(len(found.texts))
    if found.ends is not None:
        dates = parse_periods(owner, found, options)
        assert dates is not None
        return [_stack("", dates, everything, everything)]
    texts, positions = codes(np.asarray(found.texts, object))
    labels = read_labels(owner, texts)
    labels = _on_the_calendar(owner, texts, labels, options.fiscal_start)
    kinds = np.array([CODES.get(label.kind, "") for label in labels])

    def of(code: str, chosen: Ints) -> Stack:
        dates = dates_of(owner, [texts[i] for i in chosen], [labels[i] for i in chosen], options)
        rows = np.flatnonzero(np.isin(positions, chosen))
        return _stack(code, replace(dates, hint=found.hint), rows, np.searchsorted(chosen, positions[rows]))

    present = [code for code in "YHQMWD" if code in kinds]
    if len(present) < 2:
        return [of("", np.arange(len(texts)))]
    if not _overlap(labels):
        return [of("", np.arange(len(texts))), *(of(code, np.flatnonzero(kinds == code)) for code in present)]
    found_stacks = [of(code, np.flatnonzero(kinds == code)) for code in present]
    years = [texts[i] for i in np.flatnonzero(kinds == "Y")]
    # A plain year after, or before, each year's parts is their total. One with a code is a period in its own right.
    plain = all(
        is_total(word) or len(word) < 2 or word.lower() in ("year", "annual")
        for text in years
        for word in re.findall(r"[^\W\d_]{2,}", text)
    ) and not any(re.search(r"[A-Z]\d", text) for text in years)
    among_parts = np.count_nonzero(np.diff((kinds == "Y").astype(int))) >= max(len(years), 3)
    found_stacks[0] = found_stacks[0]._replace(is_subtotal=bool(years) and plain and bool(among_parts))
    return found_stacks


def thinned(table: Columns) -> Columns | None:
    """Years or quarters that are written on the first or the last row of a finer grid, with the other rows empty."""
    dates = table.dates
    if dates is None or dates.stops is not None:
        return None
    rows = dates.order[np.logical_or.reduce(~np.isnan(table.cells))[dates.order]]
    grid, months = np.diff(month_numbers(dates.days)), month_numbers(dates.stamps[rows])
    steps = np.diff(months)
    if len(steps) < 2 or np.ptp(grid) or not grid[0]:
        return None
    step = int(np.gcd.reduce(steps))
    if step not in (3, 6, 12) or step <= grid[0] or steps.min() != step:
        return None
    position = int(months[0]) % step
    if grid[0] <= position < step - grid[0]:
        return None
    return (
        Columns(
            table.names, [cells[rows] for cells in table.cells], named_periods(dates.owner, months - position, step)
        )
        if not np.ptp(steps)
        else None
    )
