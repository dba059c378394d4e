"""What a table of plain columns means: its periods, its keys, its series, and what is left out."""

import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from tsdisagg2py.advice import in_read, option
from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.dates.spelling import DateOptions
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.dates.words import bare, role_in, role_of, side_of
from tsdisagg2py.errors import DateWarning, DisaggregationWarning, InputError
from tsdisagg2py.options import shown
from tsdisagg2py.tables.clues import is_no_period
from tsdisagg2py.tables.counting import counted_periods
from tsdisagg2py.tables.frequencies import Stack, stacks
from tsdisagg2py.tables.names import is_total
from tsdisagg2py.tables.periods import OTHER_DATES, PeriodFinder
from tsdisagg2py.tables.pivot import Pivoted, pivot
from tsdisagg2py.tables.plain import PlainColumn, PlainTable
from tsdisagg2py.tables.row_periods import RowPeriods
from tsdisagg2py.tables.series import EMPTY, assign, is_named_as_code, is_named_as_flag
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import warn

_FISCAL = re.compile(r"fiscal|financial|^fy|taxyear|budgetyear|schoolyear|academic|wirtschaftsjahr|exercice")


class Interpretation:
    """Each step is taken when it is first needed. `keys` names the key columns of a long table, if they are known."""

    def __init__(
        self,
        owner: str,
        columns: Sequence[PlainColumn],
        options: DateOptions | None = None,
        keys: Sequence[Hashable] = (),
    ) -> None:
        self.owner, self.columns, self.options = owner, list(columns), options or DateOptions()
        self.keys = [next(own for own in columns if own.name == key) for key in keys]
        self.notes: list[DisaggregationWarning] = []  # those of its layout, for whoever uses the series
        self._finder = PeriodFinder([own for own in columns if own not in self.keys], self.options)

    @cached_property
    def periods(self) -> RowPeriods | None:
        found = self._finder.periods()
        return counted_periods(self.columns, found, self.options) if self.options.start else found

    @cached_property
    def other_dates(self) -> dict[PlainColumn, str]:
        """The columns that say when, but do not give the periods, each with the reason."""
        return self._finder.left_out(self.periods)

    @cached_property
    def tables(self) -> list[Pivoted]:
        """The series of each frequency, the coarsest first."""
        periods, everything = self.periods, np.arange(len(self.columns[0]))
        dated = {*(periods.columns if periods else ()), *self.other_dates}
        rest = [own for own in self.columns if own not in dated]
        for key in self.keys:
            if "" in key.coded[0]:
                row = int(np.argmax(key.coded[1] == key.coded[0].index("")))
                raise InputError(f"{self.owner} has no {shown(key.name)} in {key.where(row)}")
        if periods:
            self._check_one_table(periods)
            self._leave_out_totals(periods, rest)
        found = stacks(self.owner, periods) if periods else [Stack("", None, None, everything, everything.copy())]
        tables = [table for stack in found if (table := self._pivoted(stack, rest)).series]
        if not tables:
            remedy = f"; if it should, name its {option('delimiter')}" if self.options.from_file else ""
            raise InputError(f"{self.owner} has no column of values{' beside its dates' if periods else ''}{remedy}")
        if periods and not self.options.start:
            self._warn_of_calendar(periods, tables[0].stack.dates)
        return tables

    def _pivoted(self, stack: Stack, columns: list[PlainColumn]) -> Pivoted:
        is_whole = len(stack.rows) == len(self.columns[0])
        parts = {own: own if is_whole else own.take(stack.rows) for own in columns}
        is_counted = self.periods is None or (self.options.start and stack.periods.max() + 1 == len(stack.rows))
        roles = assign(list(parts.values()), None if is_counted else stack.periods, [parts[key] for key in self.keys])
        if not self.options.from_file and not roles.keys:  # a series without values is an error, and not a blank margin
            empty = {own for own, reason in roles.left_out.items() if reason == EMPTY and not own.is_label}
            empty = {own for own in empty if own.heading or not any(other.heading for other in roles.values)}
            kept = {*roles.values, *empty}
            left_out = {own: reason for own, reason in roles.left_out.items() if own not in empty}
            roles = roles._replace(values=[own for own in parts.values() if own in kept], left_out=left_out)
        return pivot(stack, list(parts.values()), roles, keys_are_given=bool(self.keys))

    def _check_one_table(self, periods: RowPeriods) -> None:
        """A second column of periods, between two of values, starts another table."""
        dated = [*periods.columns[:1], *self.other_dates]
        if len(dated) < 2:
            return
        values = [j for j, own in enumerate(self.columns) if own.kind == "numbers" and not own.is_label]
        values = [j for j in values if self.columns[j] not in (*periods.columns, *dated)]
        headed = [own for own in dated if role_of(own.heading.partition(".")[0])]  # pandas calls a second one Year.1
        later = [own for own in headed if values and values[0] < self.columns.index(own) < values[-1]]
        differ = any(self.other_dates.get(own) == OTHER_DATES and not own.is_constant for own in headed)
        if later and len(headed) > 1 and differ:
            raise InputError(
                f"{self.owner} holds tables side by side, as {shown(later[0].name)} has periods of its own; "
                "pass one at a time"
            )

    def _leave_out_totals(self, periods: RowPeriods, rest: list[PlainColumn]) -> None:
        """A row without a period must be empty, be labelled as a total, or close the table with a sum or a mean."""
        positions = periods.coded[1]
        rows, dated = np.flatnonzero(positions < 0), np.flatnonzero(positions >= 0)
        numeric, totals = [own for own in rest if own.kind == "numbers" and not own.is_label], []
        for row in rows.tolist():
            at = np.array([row])
            labels = [own.texts(at)[0] for own in (*periods.columns, *rest[:2])]
            if word := next(filter(is_total, labels), None):
                totals.append(f"the row {word!r}")
            elif all(is_no_period(own.texts(at)[0]) for own in numeric):
                continue
            elif len(dated) > 1 and row > dated[-1] and any(_is_total_of(own, row, dated) for own in numeric):
                totals.append(periods.columns[0].where(row))
            else:
                label = periods.columns[0]
                raise InputError(f"{self.owner} has no date in {label.where(row)}; add it, or {label.how_to_drop(row)}")
        if not len(dated):
            raise InputError(f"{self.owner} has no row with a date")
        if totals:
            named = ", ".join(list(dict.fromkeys(totals))[:4])
            warn(f"{self.owner}: left out as totals: {named}", self.columns[0].warning)

    def _warn_of_calendar(self, periods: RowPeriods, dates: Dates | None) -> None:
        """Fiscal years and numbered weeks do not say on which day they start."""
        first, options = periods.columns[0], self.options
        if dates is None or not dates.as_periods or first.kind == "dates":
            return
        is_fiscal = _FISCAL.search(bare(first.heading)) or re.match(r"fy(?![a-z])", first.sample[0].lower())
        if is_fiscal and dates.stamps.dtype == "M8[M]" and (options.fiscal_start is None or len(periods.columns) > 1):
            remedy = "date each period by its last day"
            if options.from_file and len(periods.columns) == 1:
                remedy += (
                    f", or use {in_read(option('fiscal_start', 4))} for years that start in April of the year named"
                )
            text = f"{self.owner}'s fiscal years do not say in which month they start, and are taken as calendar years"
            warn(f"{text}; otherwise {remedy}", DateWarning)
        is_weekly = dates.frequency and dates.frequency.step == 7 and dates.frequency.unit == "day"
        headings = bare("".join(own.heading for own in periods.columns))
        is_spelt = len(periods.columns) > 1 or re.search("[a-z]", first.sample[0].lower())
        if is_weekly and "iso" not in headings and (re.search("epi|mmwr|cdc", headings) or not is_spelt):
            text = f"{self.owner}'s week numbers are taken as ISO weeks, so the first starts on Monday {dates.days[0]}"
            warn(f"{text}; for other weeks give each its last day", DateWarning)


def _is_total_of(column: PlainColumn, row: int, rows: Ints) -> bool:
    """Whether that row holds the sum or the mean of these, to within the rounding of published figures."""
    with suppress(InputError):
        *values, total = column.numbers(np.append(rows, row), column.name)
        given = np.array(values)[~np.isnan(values)]
        return len(given) > 1 and bool(np.isclose(total, [given.sum(), given.mean()], rtol=2e-3, atol=0).any())
    return False


def _may_be_no_series(name: Hashable, cells: Floats) -> bool:
    """Only whole numbers, constants and decimal years can be anything but a series. The first cells tell."""
    first, second = float(cells[0]), float(cells[min(len(cells) - 1, 1)])
    may_be_years = 1600 < first < 2200 and abs(second - first) < 1.01
    if not isinstance(name, str) or (first % 1 > 0 and first != second and not may_be_years):
        return False
    is_telling = role_in(name) or is_named_as_code(name) or is_named_as_flag(name) or name.startswith("Unnamed: ")
    return may_be_years or bool(is_telling)


def plainly_series(table: PlainTable) -> SeriesTable | None:
    """The short cut for the usual cases: numbers without any names, or floats under an index of dates."""
    if not table.index:
        if any(name is not None for name in table.names) or isinstance(table.cells[0], Dates):
            return None
        are_numbers = all(isinstance(own, np.ndarray) and own.dtype.kind in "biuf" for own in table.cells)
        return SeriesTable(table.names, table.cells) if are_numbers or len(table.cells) == 1 else None
    (name, dates), *further = table.index
    if further or not isinstance(dates, Dates) or (name and side_of(name)):
        return None
    if not (dates.at_midnight or dates.instants is not None or dates.frequency):
        return None
    if not all(type(cells) is np.ndarray and cells.dtype == np.float64 for cells in table.cells):
        return None
    if len(table.cells) > 1 and any(map(_may_be_no_series, table.names, table.cells)):
        return None
    return SeriesTable(table.names, table.cells, dates)
