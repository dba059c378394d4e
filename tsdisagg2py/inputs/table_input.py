"""One argument that holds series, from a file, a container or an earlier result."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tsdisagg2py.containers.unpacking import is_plain, unpack, unpacked
from tsdisagg2py.dates.labels import looks_like_date, part_kind
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.dates.words import role_of
from tsdisagg2py.errors import DateColumnWarning, DateWarning, InputError
from tsdisagg2py.files.file_table import FileTable, selection_of
from tsdisagg2py.files.reader import from_headings
from tsdisagg2py.options import shown
from tsdisagg2py.tables.cells import as_text
from tsdisagg2py.tables.interpretation import Interpretation, plainly_series
from tsdisagg2py.tables.periods import REPEATS
from tsdisagg2py.tables.plain import PlainTable
from tsdisagg2py.tables.selection import Selection
from tsdisagg2py.tables.series import TEXT
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import collecting, warn


@unpack.register
def _as_entry(table: FileTable, owner: str, least: int | None = None) -> SeriesTable:
    """A file's table within a dict or a list."""
    return TableInput(table, owner).indicators()


class TableInput:
    """The caller decides whether whole numbers, such as a column of years, are dates: R takes them for data."""

    def __init__(self, data: Any, owner: str, least: int | None = None, keys: Sequence[Hashable] = ()) -> None:
        """`least` is the number of rows needed, where that is known. `keys` are those of a long table."""
        self.owner, self._keys = owner, keys
        self._file = selection_of(data) if isinstance(data, FileTable) else None
        self._ready: SeriesTable | None = None
        self._plain: PlainTable | None = None
        if not self._file:
            table = unpacked(data, owner, least)
            self._ready = table if isinstance(table, SeriesTable) else plainly_series(table)
            self._plain = None if isinstance(table, SeriesTable) else table

    def __len__(self) -> int:
        if self._file:
            return self._file.pivoted(coarsest=self.owner == "y").length
        return len(self._ready or self._plain.cells[0])  # type: ignore[union-attr]

    @cached_property
    def meaning(self) -> Interpretation:
        if self._file:
            known = self._file.meaning
            return Interpretation(known.owner, known.columns, known.options, self._keys) if self._keys else known
        assert self._plain
        meaning = Interpretation(self.owner, self._plain.columns(self.owner), keys=self._keys)
        return meaning if self._keys else self._from_headings(meaning) or meaning

    def _from_headings(self, meaning: Interpretation) -> Interpretation | None:
        """A frame whose headings are periods, or the parts of its years, is laid out as a file can be."""
        names = [as_text(own.name) for own in meaning.columns]
        if meaning.periods:
            is_laid_out = len(meaning.periods.columns) == 1 and sum(bool(part_kind(name)) for name in names[:60]) > 1
        else:
            has_names = len(self) == 1 or any(own.kind == "text" for own in meaning.columns[:10])
            is_laid_out = has_names and sum(map(looks_like_date, names[:60])) > 1
        return from_headings(self.owner, names, meaning.columns) if is_laid_out else None

    @property
    def column_names(self) -> list[Hashable]:
        """Of the index levels and the columns, before any is interpreted."""
        if self._file:
            return [own.name for own in self._file.meaning.columns]
        return [*(name for name, _ in self._plain.index), *self._plain.names] if self._plain else []

    @property
    def has_dates(self) -> bool:
        """Whether its rows have periods, or bands, that R could not have been given."""
        if self._ready:
            return self._ready.dates is not None or self._ready.bands is not None
        periods = self.meaning.periods
        return periods is not None and bool(self._file or not periods.is_label_in_r)

    @property
    def has_labels(self) -> bool:
        return self.has_dates or bool(self._file or (self._plain and (self._plain.index or len(self._plain.names) > 1)))

    @property
    def labels(self) -> Dates | None:
        """The periods that whole numbers give the rows."""
        if self._ready:
            return self._ready.labels
        with collecting():
            return self.meaning.periods.dates if self.meaning.periods else None

    def selection(self) -> Selection:
        return self._file if self._file and not self._keys else Selection.of(self.meaning)

    def totals(self, coarsest: bool = True) -> SeriesTable:
        """The one series that it stands for as y."""
        if self._ready:
            return self._ready.only([-1]) if len(self._ready.names) > 1 else self._ready
        selection = self.selection()
        last = selection.last_series(coarsest)
        selection.warn_of_left_out(coarsest, harmless=[REPEATS])
        return selection.table(coarsest, series=[last])

    def indicators(self, coarsest: bool = False, trim: bool = True) -> SeriesTable:
        """All its series."""
        if self._ready:
            return self._ready
        selection = self.selection()
        selection.warn_of_left_out(coarsest)
        return self._numbered(selection.table(coarsest, trim))

    def as_in_r(self, last_only: bool) -> SeriesTable:
        """Its rows as they stand, and every column of numbers as a series. Text, which stops R, is left out."""
        if self._ready or self._file:
            return self.totals() if last_only else self.indicators()
        assert self._plain
        columns = self._plain.columns(self.owner)[len(self._plain.index) :]
        kept = [j for j, own in enumerate(columns) if own.kind in ("numbers", "empty")] or [len(columns) - 1]
        kept = kept[-1:] if last_only else kept
        for j, own in enumerate(columns):
            if j not in kept and (j > kept[0] or not last_only):
                reason = TEXT if own.kind == "text" else "holds dates"
                warn(f"{self.owner}: column {shown(own.name)} {reason}, and was left out", own.warning)
        if last_only and len(columns) > 1:
            self._check_last(columns[kept[0]].name)
        rows = np.arange(len(self))
        cells = [
            self._plain.cells[j] if columns[j].kind != "numbers" else columns[j].numbers(rows, columns[j].name)
            for j in kept
        ]
        return self._numbered(SeriesTable([columns[j].name for j in kept], cells))

    def _check_last(self, name: Hashable) -> None:
        """R's y is the last column, even where that is plainly no series."""
        try:
            with collecting():
                meant = self.selection().last_series().column
        except InputError:
            return
        if meant.name != name and meant.kind == "numbers":
            text = f"{self.owner}'s last column, {shown(name)}, is used as in R, although it seems to be no series"
            warn(f"{text}; pass the series alone", DateColumnWarning if role_of(name) else meant.warning)

    def _numbered(self, table: SeriesTable) -> SeriesTable:
        """With the number of its first row, where an index counts the rows."""
        if table.dates or not self._plain or len(self._plain.index) != 1:
            return table
        numbers = np.asarray(self._plain.index[0][1])
        if numbers.dtype.kind == "m" and len(set(np.diff(numbers))) > 1:
            raise InputError(f"{self.owner}'s index holds durations in uneven steps; add them to a starting date")
        counts = numbers.dtype.kind in "iu" and (np.diff(numbers) == 1).all()
        return replace(table, first_number=int(numbers[0])) if counts else table


def stacks_frequencies(y: Any) -> bool:
    """Whether y is from a file that has years and also their quarters or months."""
    dates = TableInput(y, "y").totals().dates if isinstance(y, FileTable | SeriesTable) else None
    return bool(dates and dates.from_file and dates.is_stacked)


def read_one(data: Any, owner: str, by_date: bool) -> SeriesTable:
    """One series. `by_date` says that the call has dates, so that whole numbers may be dates too."""
    table = TableInput(data, owner)
    return table.totals(coarsest=False) if by_date or table.has_dates else table.as_in_r(last_only=True)


def read_totals_of_many(y: Any, x: Any) -> SeriesTable:
    """y's series. If only whole numbers date them, they are not sorted beside an x that has no dates to follow."""
    given = TableInput(y, "y", 2)
    table = given.indicators(coarsest=True, trim=False)
    if x is None or given.has_dates or table.dates is None or (np.diff(table.dates.order) == 1).all():
        return table
    with collecting():
        parts = [
            TableInput(own, "x", 2)
            for own in (x.values() if isinstance(x, Mapping) and not all(map(is_plain, x.values())) else [x])
        ]
        if all(own.has_dates or own.labels for own in parts):
            return table
    warn(
        "y's labels are not in the order of time, but its rows are taken to follow each other, as x's do; sort both",
        DateWarning,
    )
    return replace(table, dates=None)


def read_many(data: Any, owner: str) -> SeriesTable:
    """A column for each series. One named year or the like is a date."""
    return TableInput(data, owner, 2).indicators(coarsest=owner == "y", trim=owner == "x")
