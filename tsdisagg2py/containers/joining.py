"""The entries of a dict or a list as one table, side by side on their dates."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py.containers.date_cells import typed
from tsdisagg2py.dates.periods import Periods
from tsdisagg2py.dates.reading import first_reading
from tsdisagg2py.dates.stamps import Dates, dates_of_periods
from tsdisagg2py.errors import InputError
from tsdisagg2py.tables.cells import Unreadable
from tsdisagg2py.tables.interpretation import Interpretation
from tsdisagg2py.tables.plain import PlainTable
from tsdisagg2py.tables.selection import Selection
from tsdisagg2py.tables.series_table import SeriesTable


def with_dates_typed(owner: str, table: PlainTable) -> PlainTable:
    cells = [typed(owner, *pair) for pair in zip(table.names, table.cells, strict=True)]
    return PlainTable(table.names, cells, tuple((name, typed(owner, name, own)) for name, own in table.index))


def as_plain(table: SeriesTable) -> PlainTable:
    return PlainTable(table.names, table.cells, ((table.dates.name, table.dates),) if table.dates else ())


def joined(owner: str, parts: list[PlainTable]) -> PlainTable:
    """As in a DataFrame, a period that one series lacks is NaN, and an entry without labels goes by position."""
    parts = [with_dates_typed(owner, part) for part in parts]
    indexes = [part.index for part in parts if part.index]
    has_own_dates = any(len(part.names) > 1 for part in parts) and len(parts) > 1
    if has_own_dates or not all(_same_index(index, indexes[0]) for index in indexes[1:]):
        tables = [_interpreted(owner, part) for part in parts]
        if any(table.dates for table in tables):
            return _on_all_dates(owner, tables)
    names, cells = [name for part in parts for name in part.names], [own for part in parts for own in part.cells]
    return PlainTable(names, cells, max(indexes, key=len, default=()))


def _interpreted(owner: str, part: PlainTable) -> SeriesTable:
    if part.index or len(part.names) > 1:
        part.check_shape(owner)
        meaning = Interpretation(owner, part.columns(owner))
        if meaning.periods:
            selection = Selection.of(meaning)
            selection.warn_of_left_out(coarsest=False)
            return selection.table(coarsest=False)
    return SeriesTable(part.names, part.cells)


def _same_index(one: tuple[Any, ...], other: tuple[Any, ...]) -> bool:
    return len(one) == len(other) and all(_same(a, b) for (_, a), (_, b) in zip(one, other, strict=True))


def _same(one: Any, other: Any) -> bool:
    if not isinstance(one, Dates | Unreadable) and not isinstance(other, Dates | Unreadable):
        return np.array_equal(one, other)
    if not isinstance(one, Dates) or not isinstance(other, Dates):
        return False
    arrays = all(np.array_equal(getattr(one, name), getattr(other, name)) for name in ("stamps", "stops", "instants"))
    return arrays and (one.frequency == other.frequency or None in (one.frequency, other.frequency))


def _on_all_dates(owner: str, parts: list[SeriesTable]) -> PlainTable:
    known, names = [part.dates for part in parts if part.dates], [name for part in parts for name in part.names]
    if all(_same(dates, known[0]) for dates in known[1:]):
        return as_plain(SeriesTable(names, [own for part in parts for own in part.cells], known[0]))
    dates, periods = _union(owner, known)
    if any(part.dates is None and len(part) != len(dates) for part in parts):
        raise InputError(f"{owner}'s series differ in their dates, and one has none; give it dates too")
    cells = [_placed(owner, part, j, dates, periods) for part in parts for j in range(len(part.names))]
    return as_plain(SeriesTable(names, cells, dates))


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


def _placed(owner: str, part: SeriesTable, column: int, dates: Dates, periods: Periods) -> Any:
    if part.dates is None:
        return part.cells[column]
    start = (first_reading(part.dates).first - periods.first) // periods.frequency.step
    numbers = np.full(periods.count, np.nan)
    numbers[dates.order[start : start + len(part)]] = part.numbers(column, owner)
    return numbers
