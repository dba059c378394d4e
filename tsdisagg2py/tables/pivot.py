"""From rows to series: the one pivot, on the keys that the caller gives or on those that are found."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.dates.month_stamps import place_in_month
from tsdisagg2py.dates.periods import Periods
from tsdisagg2py.dates.reading import repeated
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.errors import InputError
from tsdisagg2py.tables.cells import Unreadable, combined, first_rows
from tsdisagg2py.tables.frequencies import Stack, regular_periods
from tsdisagg2py.tables.names import names_from_labels
from tsdisagg2py.tables.plain import PlainColumn
from tsdisagg2py.tables.series import Roles, describing
from tsdisagg2py.tables.series_table import SeriesTable


class Series(NamedTuple):
    """Where a series is in its table."""

    name: Hashable
    key: Hashable  # its cell of the key column, or a tuple of them; None in a wide table
    column: PlainColumn
    rows: Ints
    periods: Ints  # of those rows
    aliases: tuple[str, ...] = ()


@dataclass(eq=False)
class Pivoted:
    """The series of one frequency. They become numbers only when they are used."""

    stack: Stack
    roles: Roles
    series: list[Series]
    _shared_dates: dict[bytes, Dates] = field(default_factory=dict)

    @property
    def length(self) -> int:
        return int(self.stack.periods.max()) + 1

    @cached_property
    def by_name(self) -> dict[Hashable, Series]:
        """In a wide table, a column that was left out can still be asked for."""
        rows, spare = np.arange(len(self.stack.rows)), {} if self.roles.keys else self.roles.left_out
        left_out = {own.name: Series(own.name, None, own, rows, self.stack.periods) for own in spare}
        return left_out | {own.name: own for own in self.series}

    def table(self, series: Sequence[Series], periods: Ints | None = None) -> SeriesTable:
        """These series, on some of the periods or on all. Those on the same periods share their dates."""
        dates, bands = self.stack.dates, self.stack.bands
        cells: list[Any] = [self._numbers(own, slice(None) if periods is None else periods) for own in series]
        if periods is not None:
            bands = None if bands is None else bands[periods]
            if dates and periods.tobytes() not in self._shared_dates:
                self._shared_dates[periods.tobytes()] = dates.take(periods)
            dates = dates and self._shared_dates[periods.tobytes()]
        return SeriesTable([own.name for own in series], cells, dates, bands)

    def _numbers(self, series: Series, periods: Ints | slice) -> Floats | Unreadable:
        numbers = np.full(self.length, np.nan)
        try:
            if series.key is not None and np.bincount(series.periods).max() > 1:
                raise self.repeat_in(series.column, series.rows, series.periods)
            numbers[series.periods] = series.column.numbers(series.rows, series.name)
        except InputError as error:
            return Unreadable(error, len(numbers[periods]))
        return numbers[periods]

    def repeat_in(self, column: PlainColumn, rows: Ints, periods: Ints) -> InputError:
        """The error for a series that has several rows for one period."""
        twice = int(np.argmax(np.bincount(periods) > 1))
        values = column.texts(rows[periods == twice])
        is_one_value = len(values) > 2 and len(set(values)) == 1
        return repeated(column.owner, self.label(twice), self.stack.dates, is_one_value)

    def label(self, period: int) -> str:
        if not (dates := self.stack.dates):
            return "a band"
        known = regular_periods(dates) or (dates.frequency and Periods(dates.frequency, 0, 0))
        if known and known.months:
            return known.label(int(known.holding(known.frequency.ticks(dates.stamps[[period]]))[0]))
        return str(dates.stamps[period])[:19]

    @cached_property
    def _ranks(self) -> Ints:
        """Each period's place in the order of time."""
        return np.argsort(self.stack.dates.order) if self.stack.dates else np.arange(self.length)

    @cached_property
    def _is_one_calendar(self) -> bool:
        dates = self.stack.dates
        if dates is None or dates.stops is not None:
            return False
        return regular_periods(dates) is not None or place_in_month(np.unique(dates.days)) is not None

    def own_periods(self, series: Series, may_be_coarser: bool) -> Ints:
        """Those from a series' first row to its last, where the table has one calendar. Otherwise its own rows."""
        ranks = np.unique(self._ranks[series.periods])
        if self._is_one_calendar and not (may_be_coarser and np.diff(ranks).min(initial=2) > 1):
            ranks = np.arange(ranks[0], ranks[-1] + 1)
        return self.stack.dates.order[ranks] if self.stack.dates else ranks


def _groups(keys: list[PlainColumn], rows: int) -> tuple[Ints, list[Ints]]:
    """The first row of each series and all its rows, in order of appearance."""
    first, series = first_rows(combined([key.coded[1] for key in keys], rows))
    return first, np.split(np.argsort(series, kind="stable"), np.cumsum(np.bincount(series))[:-1])


def pivot(stack: Stack, columns: list[PlainColumn], roles: Roles, keys_are_given: bool) -> Pivoted:
    """Keys that were found must give each series one row for a period. Under given ones, only that series fails."""
    pivoted, keys, values = Pivoted(stack, roles, []), roles.keys, roles.values
    first, groups = _groups(keys, len(stack.rows))
    if stack.dates is None and stack.bands is None:  # each series counts its own rows
        for rows in groups:
            stack.periods[rows] = np.arange(len(rows))
    if values and not keys_are_given:
        for rows in groups:
            if np.bincount(stack.periods[rows]).max() > 1:
                raise pivoted.repeat_in(values[-1], rows, stack.periods[rows])
    if not keys:
        pivoted.series += [Series(own.name, None, own, groups[0], stack.periods, own.aliases) for own in values]
        return pivoted
    cells = [[key.distinct[0][i] for i in key.distinct[1][first].tolist()] for key in keys]
    labels = keys if keys_are_given else describing(columns, keys)
    texts = [own.texts(first) for own in labels]
    names = [""] * len(first) if keys_are_given else names_from_labels([own.heading for own in labels], texts)
    for name, key, aliases, rows in zip(names, zip(*cells, strict=True), zip(*texts, strict=True), groups, strict=True):
        for own in values:
            full = ", ".join(filter(None, [name, str(own.name) if len(values) > 1 else ""])) if name else own.name
            pivoted.series.append(
                Series(full, key if len(key) > 1 else key[0], own, rows, stack.periods[rows], aliases)
            )
    return pivoted
