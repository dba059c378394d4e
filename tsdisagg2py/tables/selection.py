"""Taking series out of an interpreted table: by name, by frequency, as totals or as indicators."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from tsdisagg2py.advice import for_caller
from tsdisagg2py.dates.reading import likeliest
from tsdisagg2py.dates.targets import read_target
from tsdisagg2py.errors import DateColumnWarning, InputError
from tsdisagg2py.options import check_size, listed, shown
from tsdisagg2py.tables.frequencies import thinned
from tsdisagg2py.tables.interpretation import Interpretation
from tsdisagg2py.tables.names import pick
from tsdisagg2py.tables.periods import COUNTS, OTHER_DATES, REPEATS
from tsdisagg2py.tables.pivot import Pivoted, Series
from tsdisagg2py.tables.plain import PlainColumn
from tsdisagg2py.tables.series import EMPTY, FLAGS, METADATA, TEXT, Roles, describing, is_bookkeeping, is_named_as_code
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import warn

FREQUENCY_CODES = {
    "years": "Y",
    "half-years": "H",
    "quarters": "Q",
    "months": "M",
    "weeks": "W",
    "days": "D",
    "business days": "D",
}


@dataclass(frozen=True, eq=False)
class Selection:
    """A table's series at some of its frequencies. `names` are those that the caller has picked."""

    meaning: Interpretation
    tables: list[Pivoted]
    names: Sequence[Hashable] = ()

    @classmethod
    def of(cls, meaning: Interpretation) -> "Selection":
        for note in meaning.notes:
            warn(str(note), type(note))
        return cls(meaning, meaning.tables)

    @property
    def owner(self) -> str:
        return self.meaning.owner

    def at(self, frequency: str) -> "Selection":
        wanted = FREQUENCY_CODES.get(str(read_target(frequency, "frequency")))
        held = {table.stack.code or _frequency_code(table): table for table in self.tables}
        if wanted not in held:
            codes = ", ".join(filter(None, held)) or "none of Y, H, Q, M, W and D"
            raise InputError(f"{self.owner} has no frequency {frequency!r}; it has {codes}")
        return replace(self, tables=[held[wanted]])

    def only(self, names: Sequence[Hashable]) -> "Selection":
        return replace(self, names=names)

    def find(self, wanted: str) -> str:
        """The name of the one series that has these words in its name, or else in its code or its other labels."""
        if any(wanted in table.by_name for table in self.tables):
            return wanted
        return pick(self.owner, wanted, {str(own.name): own.aliases for table in self.tables for own in table.series})

    def pivoted(self, coarsest: bool) -> Pivoted:
        """Totals come from the coarsest frequency, and indicators from the finest, of those that have the series."""
        tables = [table for table in self.tables if not table.stack.is_subtotal] or self.tables
        tables = [table for table in tables if not self.names or self.names[0] in table.by_name] or tables
        return tables[0 if coarsest else -1]

    def series(self, coarsest: bool) -> list[Series]:
        table = self.pivoted(coarsest)
        if absent := [name for name in self.names if name not in table.by_name]:
            beside = f" at the frequency of {self.names[0]!r}" if absent[0] != self.names[0] else ""
            raise InputError(f"{self.owner} has no series {absent[0]!r}{beside}")
        return [table.by_name[name] for name in self.names] or table.series

    def left_out(self, coarsest: bool) -> dict[PlainColumn, str]:
        found = self.meaning.other_dates | self.pivoted(coarsest).roles.left_out
        return {own: reason for own, reason in found.items() if not own.is_label}

    def warn_of_left_out(self, coarsest: bool, harmless: Sequence[str] = ()) -> None:
        if self.names:
            return
        for own, reason in self.left_out(coarsest).items():
            if reason not in harmless and self._is_worth_a_word(own, reason, self.pivoted(coarsest).roles):
                is_dated = reason in (REPEATS, OTHER_DATES) and not self.meaning.options.from_file
                text = f"{self.owner}: column {shown(own.name)} {reason}, and was left out"
                warn(text, DateColumnWarning if is_dated else own.warning)

    def _is_worth_a_word(self, column: PlainColumn, reason: str, roles: Roles) -> bool:
        """A container's columns are the caller's choice. A file comes with codes and flags, which its repr shows."""
        if reason == EMPTY and not column.heading:
            return False
        if self.meaning.keys and reason == TEXT:  # a unit or a name only describes each series
            return not (column.is_constant or describing([column], roles.keys))
        if not self.meaning.options.from_file:
            return True
        if roles.is_long:
            is_code = column.is_whole or column.is_constant or is_named_as_code(column.heading)
            return reason == METADATA and not is_code and not column.is_mostly_text
        return reason not in (REPEATS, COUNTS, FLAGS)

    def table(
        self, coarsest: bool, trim: bool = False, series: Sequence[Series] = (), pivoted: Pivoted | None = None
    ) -> SeriesTable:
        """`trim` drops the ends at which the series of a file have not started yet, or have stopped."""
        pivoted, series = pivoted or self.pivoted(coarsest), series or self.series(coarsest)
        check_size(self.owner, pivoted.length, len(series))
        table = pivoted.table(series)
        if not self.meaning.options.from_file or (filled := table.filled()).all():
            return table
        if coarser := thinned(table, filled):
            assert coarser.dates
            text = f"{self.owner}: most rows of {shown(series[0].name)} are empty, so its values are taken as"
            warn(f"{text} {coarser.dates.frequency}", series[0].column.warning)
            return coarser
        if not trim or table.dates is None or not filled.any():
            return table
        first, last = np.flatnonzero(filled[table.dates.order])[[0, -1]]
        return pivoted.table(series, table.dates.order[first : last + 1])

    def last_series(self, coarsest: bool = True) -> Series:
        """The one that stands for the table as y. Of a long table's, none does."""
        series, keys = self.series(coarsest), self.pivoted(coarsest).roles.keys
        if (
            not self.names
            and len({own.key for own in series}) > 1
            and not any(key.is_label and self.meaning.options.from_file for key in keys)
        ):
            raise InputError(self._several_series(series, keys))
        while not self.names and len(series) > 1 and is_bookkeeping(series[-1].column):
            *series, skipped = series
            warn(f"{self.owner}: column {shown(skipped.name)} {METADATA}, and was left out", skipped.column.warning)
        last = series[-1]
        if not self.names and len(series) > 1 and last.column.is_constant and not series[-2].column.is_constant:
            text = f"{self.owner}: the last column, {shown(last.name)}, is used, although it never changes"
            warn(f"{text}; pass the series alone", last.column.warning)
        return last

    def _several_series(self, series: list[Series], keys: list[PlainColumn]) -> str:
        names, first = [key.name for key in keys], series[0]
        by = names[0] if len(names) == 1 else names
        if self.meaning.options.from_file:
            remedy = for_caller(
                f"pick one, as in table[{first.name!r}], or use models.panel",
                f"pick one, as in --y {shown(first.name)}, or use --all",
            )
        else:
            remedy = f"pick the rows of one, as those where {by!r} is {first.key!r}, or use models.panel with by={by!r}"
        table = self.pivoted(coarsest=True)
        counts = np.bincount(table.stack.periods)
        rows = f", with more than one row for {table.label(int(np.argmax(counts > 1)))}" if counts.max() > 1 else ""
        some = listed([own.name for own in series], 3)
        return f"{self.owner} is a long table of several series ({some}){rows}; {remedy}"


def _frequency_code(pivoted: Pivoted) -> str:
    with suppress(InputError):
        table = pivoted.table(pivoted.series[:1])
        dates = (thinned(table, table.filled()) or table).dates
        found = likeliest(dates) if dates else []
        if found and found[0].periods.spans is None:
            return FREQUENCY_CODES.get(str(found[0].periods.frequency), "")
    return ""


def span_of(table: SeriesTable) -> str:
    """The frequency and the span of the rows that have values, in words."""
    if table.bands is not None:
        return f"{len(table):,} bands from {table.bands.min()} to {table.bands.max() - 1}"
    if table.dates is None:
        return f"{len(table):,} values without dates"
    filled = np.flatnonzero(table.filled()[table.dates.order])
    found = likeliest(table.dates)
    if not len(filled) or not found:
        return f"{len(filled):,} values, with dates from {table.dates.days[0]} to {table.dates.days[-1]}"
    return str(found[0].periods.part(filled[0], filled[-1] + 1))
