"""The entries of a dict or a list as one table, side by side on their dates."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py.dates.periods import Periods
from tsdisagg2py.dates.reading import first_reading
from tsdisagg2py.dates.stamps import Dates, dates_of_periods
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.columns import Columns
from tsdisagg2py.inputs.row_labels import Years, numbered_dates, own_dates


def joined(owner: str, parts: list[Columns]) -> Columns:
    """As in a DataFrame, a period that one series lacks is NaN, and an entry without labels goes by position."""
    parts = [own_dates(owner, part) for part in parts]
    labels = [part.dates or _year_labels(owner, part) for part in parts]
    known = [dates for dates in labels if dates]
    cells: list[Any] = [column for part in parts for column in part.cells]
    names = [name for part in parts for name in part.names]
    if all(_same(dates, known[0]) for dates in known[1:]):
        dated = [part for part, dates in zip(parts, labels, strict=True) if dates]
        lead = max(dated or parts, key=lambda part: (part.dates is not None, len(part.index)), default=Columns([], []))
        return replace(lead, names=names, cells=cells)
    dates, periods = _union(owner, known)
    cells = []
    for part, own in zip(parts, labels, strict=True):
        if own is None and len(part) != len(dates):
            raise InputError(f"{owner}'s series differ in their dates, and one has none; give it dates too")
        cells += [_placed(owner, replace(part, dates=own), j, dates, periods) for j in range(len(part.names))]
    if any(part.dates for part in parts):
        return Columns(names, cells, dates)
    return Columns(names, cells, index=((None, Years(dates)),))


def _year_labels(owner: str, part: Columns) -> Dates | None:
    with suppress(InputError):
        return numbered_dates(owner, replace(part, names=[None] * len(part.names)))[0]
    return None


def _same(one: Dates, other: Dates) -> bool:
    arrays = all(np.array_equal(getattr(one, name), getattr(other, name)) for name in ("stamps", "stops", "instants"))
    return arrays and (one.frequency == other.frequency or None in (one.frequency, other.frequency))


def _union(owner: str, known: list[Dates]) -> tuple[Dates, Periods]:
    periods = [first_reading(dates) for dates in known]
    for other in periods:
        frequency = periods[0].frequency
        if other.frequency != frequency or other.spans is not None or (other.first - periods[0].first) % frequency.step:
            raise InputError(f"{owner} holds {periods[0]} and {other}; give its series the same periods")
    first = min(own.first for own in periods)
    stop = max(int(own.closes()[-1]) for own in periods)
    whole = replace(periods[0], first=first, count=(stop - first) // periods[0].frequency.step)
    return next((dates for dates in known if len(dates) == whole.count), dates_of_periods(owner, whole)), whole


def _placed(owner: str, part: Columns, column: int, dates: Dates, periods: Periods) -> Any:
    if part.dates is None:
        return part.cells[column]
    start = (first_reading(part.dates).first - periods.first) // periods.frequency.step
    numbers = np.full(periods.count, np.nan)
    numbers[dates.order[start : start + len(part)]] = part.numbers(column, owner)
    return numbers
